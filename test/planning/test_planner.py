import numpy as np
import pytest
import shapely
from support import box, circle, shipped

from benchmarks.common import load
from benchmarks.layouts import write_map
from mm_lmpc_ros.arrays import arc_length
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.planning.planner import plan_routes, plan_seeds
from mm_lmpc_ros.task.verify import first_fault
from mm_lmpc_ros.world.winding import signature


def classes(scenario, paths):
    return {tuple(signature(scenario.route(path), scenario.world.anchors)) for path in paths}


def on_map(folder, blocked, **changes):
    start, goal = {"x": 0.5, "y": 2}, {"x": 5.5, "y": 2, "v": 0}
    return load(
        shipped("rover_disc", obstacles=None, map=str(write_map(folder, blocked)), start=start, goal=goal) | changes
    )


def test_one_obstacle_has_two_routes_and_no_loop_however_many_are_asked_for():
    lengths = [
        arc_length(route)[-1]
        for route in plan_routes(load(shipped("rover_disc", obstacles=[circle(3, 0, 1.35)]), margin=0.004, routes=20))
    ]
    assert lengths == pytest.approx([2 * np.sqrt(9 - 2.25) + 1.5 * np.pi / 3] * 2, abs=0.01)


def test_three_obstacles_give_their_routes_shortest_first():
    scenario = load(shipped("three_ellipses"), routes=8)
    routes = plan_routes(scenario)
    lengths = [arc_length(route)[-1] for route in routes]
    assert len(classes(scenario, routes)) == 8 and lengths == sorted(lengths)
    assert all(shapely.LineString(route).is_simple and scenario.world.first_contact(route) is None for route in routes)


@pytest.mark.parametrize("name", ["rover_disc", "paper"])
def test_routes_stay_distinct_among_100_obstacles(name):
    size, random = shipped(name)["goal"]["x"] * (3 if name == "rover_disc" else 1), np.random.default_rng(0)
    centres = (np.mgrid[0.1:0.9:10j, -0.4:0.4:10j].reshape(2, -1).T + random.uniform(-0.012, 0.012, (100, 2))) * size
    obstacles = [circle(x, y, 0.018 * size) for x, y in centres.tolist()]
    scenario = load(
        shipped(name, obstacles=obstacles, goal={"x": size, "y": 0.1 * size, "v": 0}, seeds="auto"), routes=4
    )
    seeds = plan_seeds(scenario)
    assert len(classes(scenario, [seed.states for seed in seeds])) == 4
    assert all(first_fault(scenario, seed) is None and scenario.system.explains(seed, 1e-12) for seed in seeds)


def test_specks_are_avoided_but_make_no_routes(tmp_path):
    blocked = np.zeros((80, 120), dtype=bool)
    blocked[30:50, 50:70] = True
    blocked[[40, 38, 56, 24, 43], [25, 90, 80, 36, 100]] = True
    scenario = on_map(tmp_path, blocked)
    seeds = plan_seeds(scenario)
    assert len(seeds) == 2 and all(scenario.world.clearance(seed.states[:, :2]).min() > 0.02 for seed in seeds)


def test_a_seed_is_cautious():
    scenario = load(shipped("racecar_chicane"), routes=1)
    (seed,) = plan_seeds(scenario)
    assert (
        seed.states[:, 3].max() < 0.65 * 3.0
        and scenario.world.clearance(seed.states[:, :2]).min() > 0.9 * scenario.tuning.margin
    )


def test_a_start_within_the_margin_of_a_wall_is_planned_from():
    scenario = load(shipped("rover_disc", obstacles=[box(-1, 0.16, 1, 1)]), routes=1)
    assert first_fault(scenario, plan_seeds(scenario)[0]) is None


@pytest.mark.parametrize(
    ("gap", "message"), [(4, "cut the goal off from the start"), (7, "fits through, but not with")]
)
def test_no_route_is_said_with_its_cause(tmp_path, gap, message):
    blocked = np.zeros((80, 120), dtype=bool)
    blocked[:, 60] = True
    blocked[40 : 40 + gap, 60] = False
    with pytest.raises(InputError, match=f"seeds: no route: .*{message}"):
        plan_seeds(on_map(tmp_path, blocked))


def test_a_goal_that_the_model_cannot_reach_is_said():
    with pytest.raises(InputError, match="found no way to the goal"):
        plan_seeds(load(shipped("clqr", start={"p": 3.9, "v": 3.9})))
