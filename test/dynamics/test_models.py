import numpy as np
import pytest
from support import shipped

from benchmarks.common import SCENARIOS, learn, load


def test_the_unicycle_drives_a_circle_of_radius_speed_over_yaw_rate():
    system = load(shipped("rover_disc", simulation=None)).system
    states = system.simulate(np.array([0, 0, 0, 0.5, 1.0]), np.tile([0.5, 1.0], (70, 1))).states
    assert np.hypot(states[:, 0], states[:, 1] - 0.5) == pytest.approx(0.5, abs=1e-3)


def test_the_bicycle_drives_a_circle_of_radius_wheelbase_over_the_tangent():
    system, radius = load(shipped("racecar_chicane")).system, 0.33 / np.tan(0.3)
    states = system.simulate(np.array([0, 0, 0, 1, 0.3]), np.tile([1, 0.3], (140, 1))).states
    assert np.hypot(states[:, 0], states[:, 1] - radius) == pytest.approx(radius, abs=1e-3)


def test_the_motors_make_63_percent_of_a_change_in_one_time_constant():
    system = load(shipped("rover_disc", simulation={"actuator_lag": 0.3})).system
    assert system.simulate(np.zeros(5), np.tile([0.1, 1.0], (3, 1))).states[-1, 3:] == pytest.approx(
        [0.0632, 0.632], rel=1e-3
    )


@pytest.mark.parametrize("name", ["rover_disc", "racecar_chicane"])
@pytest.mark.parametrize("lag", [0.0, 0.1])
@pytest.mark.parametrize("braking", [None, 0.43, 7.1])
def test_no_command_takes_the_plant_past_a_limit(name, lag, braking):
    model = shipped(name)["model"] | {"max_deceleration": braking}
    system, random = load(shipped(name, model=model, simulation={"actuator_lag": lag})).system, np.random.default_rng(0)
    state = np.zeros(5)
    for command in random.normal(0, 5, (60, 2)).repeat(25, axis=0):
        acting = system.saturate(state, command)
        assert system.excess(state, acting) < 1e-9
        state = system.step(state, acting)
        assert (system.x_low - 1e-9 <= state).all() and (state <= system.x_high + 1e-9).all()


@pytest.mark.parametrize("name", ["paper", "clqr"])
def test_whatever_random_inputs_reach_counts_as_reachable(name):
    scenario, random = load(shipped(name)), np.random.default_rng(0)
    system, ruled_out = scenario.system, 0
    for _ in range(300):
        state, steps = random.uniform(-3, 3, system.nx), int(random.integers(1, 8))
        path = system.simulate(state, system.clip(random.normal(0, (0.2, 3)[-system.nu :], (steps, system.nu)))).states
        targets, length = (
            np.array([path[-1], path[-1] + 40]),
            np.linalg.norm(np.diff(scenario.path(path), axis=0), axis=1).sum(),
        )
        reached, far = system.model.reachable(
            state, steps, targets, np.full(system.nx, 1e-9), np.full(2, length - 1e-9)
        )
        ruled_out += not far
        assert reached
    assert ruled_out == 300


def test_fourteen_steps_of_the_papers_car_cover_49_units():
    scenario = load(shipped("paper"))
    assert [scenario.system.model.least_time(length, 0.0, 0.0) for length in (49, 49.01, 56, 56.01)] == [
        14,
        15,
        15,
        16,
    ]


def test_a_goals_yaw_is_met_a_full_turn_later_and_states_left_out_are_free():
    goal = load(shipped("rover_disc", goal={"x": 6, "y": 0, "yaw": 3.1})).goal
    assert goal.contains(np.array([6.07, 0.07, -3.13, 0.5, 1.0]))
    assert not goal.contains(np.array([6.08, 0.08, 3.1, 0, 0])) and not goal.contains(np.array([6, 0, 2.9, 0, 0]))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_robot_brakes_to_rest_at_one_rate_and_speeds_up_from_there_at_the_other(direction):
    model = shipped("rover_disc")["model"] | {
        "max_deceleration": 1.7,
        "max_acceleration": 0.6,
        "max_reverse_speed": 0.5,
    }
    system, state = (
        load(shipped("rover_disc", model=model, simulation=None)).system,
        np.array([0, 0, 0, 0.4 * direction, 0]),
    )
    for _ in range(5):
        state = system.step(state, system.saturate(state, np.array([-direction, 0.0])))
    assert state[3] == pytest.approx(-direction * 0.6 * (0.5 - 0.4 / 1.7))


def test_a_users_model_may_use_any_name_for_its_own_ends(tmp_path):
    taken = ["parameters", "limits", "robot", "set_points", "saturate", "brake", "look_ahead", "uncertain"]
    source = (
        (SCENARIOS / "boat.py")
        .read_text()
        .replace("class Boat(Model):", f"class Boat(Model):\n    {' = '.join(taken)} = 3")
    )
    (tmp_path / "boat.py").write_text(source)
    content = shipped("boat", cost=None, simulation={"position_noise": 0.01}, goal_tolerance={"state": 0.3})
    content["model"]["file"] = str(tmp_path / "boat.py")
    assert learn(load(content, iterations=1, routes=1))[0].success
