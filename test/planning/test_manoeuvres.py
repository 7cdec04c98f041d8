"""Planning in position and heading."""

from itertools import product

import numpy as np
import pytest
from support import box

from benchmarks.common import load
from mm_lmpc_ros.dynamics.gears import gears_of
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.cost_lower_bound import CostLowerBound
from mm_lmpc_ros.planning.manoeuvring import Manoeuvring
from mm_lmpc_ros.planning.moves import Moves, after
from mm_lmpc_ros.planning.planner import plan_seeds
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.task.verify import first_fault

LIMITS = {"dt": 0.07, "max_speed": 1.7, "max_acceleration": 2.3}
CAR = LIMITS | {"type": "bicycle", "radius": 0.19, "wheelbase": 0.33, "max_steering_angle": 0.41}
CAR |= {"max_steering_rate": 3.2}
BASE = LIMITS | {"type": "unicycle", "radius": 0.19, "max_yaw_rate": 1.3}
OMNI = BASE | {"type": "omni", "max_lateral_speed": 0.9}
CART = BASE | {"radius": 0, "footprint": [[0.93, 0.21], [-0.13, 0.21], [-0.13, -0.21], [0.93, -0.21]]}


def task(model, x, y, yaw=None, *obstacles, **keys):
    goal = {"x": x, "y": y, "v": 0} | ({} if yaw is None else {"yaw": yaw})
    return load({"model": model, "start": {"x": 0, "y": 0}, "goal": goal, "obstacles": list(obstacles)} | keys)


def gears(scenario, seed):
    assert first_fault(scenario, seed) is None and scenario.system.explains(seed, 1e-9)
    order = gears_of(seed.states, scenario.system.model.robot.turning_radius).order
    return "".join("F" if gear > 0 else "B" for gear in order)


def planned(scenario):
    return [gears(scenario, seed) for seed in plan_seeds(scenario)]


@pytest.mark.parametrize(("model", "radius"), [(CAR, 0.83), (BASE, 0.0), (OMNI, 0.0)])
def test_every_shot_ends_on_its_target(model, radius):
    random, moves = np.random.default_rng(5), Moves(task(model, 1, 1).system.model.robot, 0.2, 3.0, radius, 1.0)
    offsets, (yaws, end_yaws) = random.normal(0, 1.7, (50, 2)) @ [1, 1j], random.uniform(-7, 7, (2, 50))
    shots = moves.shots(offsets, yaws, end_yaws)
    place, yaw, exists = 0j, yaws[:, None], np.isfinite(shots).all(axis=(2, 3))
    for part in range(3):
        place, yaw = after(place, yaw, shots[:, :, part])
    assert exists.sum(axis=1).min() >= 4 and np.abs(place - offsets[:, None])[exists].max() < 1e-5
    assert np.abs(np.exp(1j * yaw) - np.exp(1j * end_yaws[:, None]))[exists].max() < 1e-5
    assert (np.abs(shots[..., 2]) * radius <= np.abs(shots[..., 0]) + 1e-9)[exists].all()


@pytest.mark.parametrize("seed", range(6))
def test_a_cars_way_forwards_is_clear_and_never_turns_more_tightly_than_it_can(seed):
    random = np.random.default_rng(seed)
    start, goal = ({"x": x, "y": random.uniform(-0.3, 0.3), "yaw": random.uniform(-3, 3)} for x in (-2.9, 3.1))
    scenario = load({"model": CAR, "start": start, "goal": goal, "obstacles": [box(-0.01, -1.3, 0.01, 1.1)]})
    route = np.array([[start["x"], start["y"]], [0, 1.4], [goal["x"], goal["y"]]])
    (way,) = Manoeuvring(scenario, 0.07).along(route, (1,), with_others=False)
    steps, turns = np.diff(way.poses[:, :2] @ [1, 1j]), np.diff(way.poses[:, 2])
    assert (
        np.abs(scenario.system.difference(way.poses[[0, -1]], [[*one.values()] for one in (start, goal)])).max() < 1e-5
    )
    assert scenario.world.clearance(way.poses).min() > 0.02 and way.poses[np.abs(way.poses[:, 0]).argmin(), 1] > 1.1
    assert (np.abs(turns) * 0.33 / np.tan(0.41) <= np.abs(steps) + 1e-9).all()
    assert np.abs(steps - np.abs(steps) * np.exp(1j * (way.poses[1:, 2] - turns / 2))).max() < 1e-6


@pytest.mark.parametrize(("y", "yaw"), list(product((0.03, 1.1), (None, 0.07, -0.9))))
def test_a_goal_behind_a_car_is_reached_backwards_unless_that_is_forbidden(y, yaw):
    assert "B" in planned(task(CAR, -2.3, y, yaw))[0]
    scenario = task(CAR | {"max_reverse_speed": 0}, -2.3, y, yaw, simulation={"actuator_lag": 0.13})
    (seed,) = plan_seeds(scenario)
    assert gears(scenario, seed) == "F" and seed.inputs[:, 0].min() >= 0


def test_a_car_turns_in_three_points_where_the_street_is_too_narrow_for_one():
    street = box(-9, -0.9, 9, -0.4), box(-9, 1.15, 9, 2), box(-4, -0.5, -3.5, 1.2), box(3.5, -0.5, 4, 1.2)
    assert len(planned(task(CAR, 0.1, 0.7, 3.1, *street))[0]) >= 3
    with pytest.raises(InputError, match="no route: the model can follow none"):
        plan_seeds(task(CAR | {"max_reverse_speed": 0}, 0.1, 0.7, 3.1, *street))


def test_forwards_and_backwards_each_get_a_seed_and_one_route_only_the_quicker():
    assert planned(task(BASE | {"max_reverse_speed": 1.7}, -7.1, 0.1, 0.0)) == ["B", "F"]
    assert planned(task(BASE | {"max_reverse_speed": 1.7}, -7.1, 0.1, 0.0, learning={"routes": 1})) == ["B"]
    assert planned(task(BASE | {"max_reverse_speed": 0.3}, -7.1, 0.1)) == ["F"]
    assert planned(task(BASE | {"max_reverse_speed": 1.7}, 3.1, 0.1)) == ["F"]


def test_a_robot_that_is_blind_behind_is_never_planned_to_reverse():
    blind = {"simulation": {"laser": {"field_of_view": 4.7}}}
    bay = box(-0.4, 0.33, 1.5, 1), box(-0.4, -1, 1.5, -0.33), box(1.1, -1, 2, 1)
    assert planned(task(CART, -1.9, 0, 0.0, **blind)) == ["F"] and planned(task(CART, -1.9, 0, 0.0, *bay))[0] == "B"
    with pytest.raises(InputError, match="may not reverse, since its laser does not see behind it"):
        plan_seeds(task(CART, -1.9, 0, 0.0, *bay, **blind))


def test_a_cart_takes_the_bend_that_it_fits_and_not_the_shorter_that_only_its_width_does():
    narrow = [box(1.5, -1.7, 2.3, -0.3), box(1.5, 0.3, 3.4, 0.9), box(2.9, -1.7, 3.4, 0.9)]
    scenario = task(CART | {"max_reverse_speed": 0}, 2.6, -2.9, -1.57, *narrow)
    paths = [scenario.path(seed.states) for seed in plan_seeds(scenario)]
    assert paths and not any((np.hypot(*(path - [2.6, -1.0]).T) < 0.3).any() for path in paths)


def test_an_aisle_narrower_than_the_footprint_is_named():
    walls = [box(-2, -2, 2.1, -1), box(-2, 1, 2.1, 2), box(-2, -1, -1, 1), box(2, 0.2, 3, 2), box(2, -2, 3, -0.2)]
    with pytest.raises(InputError, match=r"cut the goal off from the start for a robot 0\.42 m wide"):
        plan_seeds(task(CART, 5, 0, None, *walls))


@pytest.mark.parametrize(("model", "expected"), [(CAR, "FB"), (BASE, "FB"), (CART, "FB")])
def test_a_noisy_demonstration_that_backs_up_is_retraced(tmp_path, model, expected):
    angles = np.linspace(0, np.pi / 2, 90)
    points = np.concatenate([np.linspace(0, 2.3, 110), 2.3 - 1.1 * np.sin(angles) - 1.1j * (1 - np.cos(angles))])
    rows = np.column_stack([points.real, points.imag]) + np.random.default_rng(1).normal(0, 0.004, (200, 2))
    np.savetxt(tmp_path / "demo.csv", rows, delimiter=",", header="x,y", comments="")
    scenario = task(model, 1.2, -1.1, 1.57, seeds=[str(tmp_path / "demo.csv")])
    (seed,) = all_seeds(scenario)
    assert gears(scenario, seed.trajectory) == expected and seed.states[:, 0].max() > 2.0


def test_a_demonstration_is_not_retraced_backwards_by_a_robot_that_is_blind_behind(tmp_path):
    (tmp_path / "demo.csv").write_text("x,y\n0,0\n-1.1,0\n-2.1,0\n")
    for simulation, expected in (({}, "B"), ({"laser": {"field_of_view": 4.7}}, "F")):
        scenario = task(BASE, -2.1, 0, 0.0, seeds=[str(tmp_path / "demo.csv")], simulation=simulation)
        assert gears(scenario, all_seeds(scenario)[0].trajectory) == expected


def test_the_lower_bound_knows_the_gear_and_the_footprints_width():
    scenario = task(CAR, -2.1, 0, 0.0, goal_tolerance={"state": 1e-6})
    floors, model = CostLowerBound(scenario), scenario.system.model
    assert floors.of(None, -1) == pytest.approx(2.1 / 0.85 + 0.85 / 2.3, abs=1e-3)
    assert floors.of(None, 1) == pytest.approx(model.least_time(2.1 + 2 * np.pi * model.turning_radius, 0, 0), abs=1e-3)
    wide = CART | {"footprint": [[0.9, 0.3], [-0.9, 0.3], [-0.9, -0.3], [0.9, -0.3]]}
    states = np.array([[0, 0, 0, 0, 0], [3, 2, 0, 0, 0], [6, 0, 0, 0, 0]], dtype=float)
    cart, disc = (
        CostLowerBound(task(one, 6, 0, None, box(2.5, -9, 3.5, 1))).of(states) for one in (wide, BASE | {"radius": 0.3})
    )
    assert cart == pytest.approx(disc)
