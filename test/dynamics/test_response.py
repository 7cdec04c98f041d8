"""The responses' steps, against their differential equations solved in small ones."""

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import shipped

from benchmarks.common import load
from mm_lmpc_ros.dynamics.response.actuator import Actuator
from mm_lmpc_ros.dynamics.response.drive_limits import DriveLimits
from mm_lmpc_ros.dynamics.response.planning_model import PlanningModel


def response_of(name, **parameters):
    response = load(shipped(name)).system.model.response(0.0)
    return response, {name: unknown.guess for name, unknown in response.unknowns.items()} | parameters


def advanced(response, state, commands, parameters, seconds, steps):
    state = dict.fromkeys(response.states, 0.0) | state
    for _ in range(steps):
        after = response.advance(state, response.ramped(state, commands, parameters, seconds), parameters, seconds)
        state = {name: float(ca.evalf(ca.SX(value))) for name, value in after.items()}
    return state


@pytest.mark.parametrize(("lag", "ramp"), [(0.005, 0.031), (0.071, 0.013), (0.23, 0.113)])
def test_an_actuator_follows_a_ramp_as_its_equation_says(lag, ramp):
    def rates(time, values):
        return [(np.interp(time, [0, ramp], [0.31, -0.47]) - values[0]) / lag, values[0] / 0.113]

    expected = solve_ivp(rates, (0, 0.113), [0.19, 0.0], rtol=1e-9, atol=1e-11).y[:, -1]
    found = Actuator("w", 1.0, 1.0, 0.0).follow(0.19, (0.31, -0.47), ramp, {"w_lag": lag}, 0.113)
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ["rover_disc", "racecar_chicane"])
def test_the_length_of_a_step_hardly_matters(name):
    response, parameters = response_of(name)
    commands = dict(zip(response.robot.inputs, [response.robot.max_speed, 0.113], strict=True))
    coarse, fine = (advanced(response, {}, commands, parameters, 1.2 / steps, steps) for steps in (17, 240))
    assert coarse == pytest.approx(fine, abs=0.01) and fine["yaw"] > 0.1


def test_a_car_understeers_and_slips_as_the_textbook_says():
    response, parameters = response_of("racecar_chicane", compliance=0.021, balance=1.37, scrub=0.0)
    end = advanced(
        response, {"v": 4.3, "v_set_point": 4.3}, {"v_command": 4.3, "steering_command": 0.071}, parameters, 0.05, 60
    )
    assert end["steering"] == pytest.approx(0.071 / (1 + 0.021 * 0.37 * 4.3**2 / 0.33), rel=1e-3)
    assert end["slip"] == pytest.approx(0.021 * 4.3**2 * end["steering"] / 0.33, rel=1e-3)


def test_a_car_may_brake_less_the_faster_it_is():
    response, parameters = response_of("racecar_chicane", compliance=0.02, balance=1.0, transfer=0.045)
    slow, fast = (response.steady_braking(speed, parameters) for speed in (3.1, 7.9))
    oversteer = 0.02 * 2 * np.sinh(0.045 * fast) * 7.9**2
    assert slow > 10 > 3 > fast and 0.8 * 0.33 < oversteer < 0.33


def test_a_plan_does_not_count_on_losing_speed_in_a_slide():
    response, known = response_of("rover_disc", scrub=2.3)
    limits = dict.fromkeys(["v", "v_rate", "yaw_rate", "yaw_rate_rate", "braking", "grip", "cornering"], 1.3)
    model = PlanningModel(response, known, dict.fromkeys(known, 0.0), limits, DriveLimits())
    sliding = dict.fromkeys(response.states, 0.0) | {"v": 0.47, "v_set_point": 0.47, "slip": 0.41}
    command = {"v_command": 0.47, "yaw_rate_command": 0.0}
    assert float(response.advance(sliding, command, known, 0.1)["v"]) < 0.41
    assert float(model.step(sliding, command, known)["v"]) == pytest.approx(0.47)


def test_a_slippery_floor_delays_a_turn_and_a_better_one_does_not_hasten_it():
    response, known = response_of("rover_disc", sluggishness=0.31)
    rest, command = dict.fromkeys(response.states, 0.0), {"v_command": 0.0, "yaw_rate_command": 0.23}
    better, usual, slippery = (
        float(response.advance(rest, command, known | {"slipperiness": value}, 0.1)["yaw_rate"])
        for value in (-0.83, 0.0, 0.83)
    )
    assert slippery < 0.5 * usual and better == pytest.approx(usual, rel=0.06)


@pytest.mark.parametrize("gear", [1, -1])
def test_a_base_turns_less_while_it_speeds_up_and_no_more_while_it_brakes(gear):
    response, known = response_of("rover_disc", understeer=0.23, oversteer=0.0, yaw_rate_lag=0.005, sluggishness=0.0)
    turning = {"v": gear * 0.47, "v_set_point": gear * 0.47, "yaw_rate": 0.83, "yaw_rate_set_point": 0.83}
    state = dict.fromkeys(response.states, 0.0) | turning

    def yaw_rate(push):
        command = {"v_command": gear * (0.47 + 0.1 * push), "yaw_rate_command": 0.83}
        return float(response.advance(state, command, known, 0.1)["yaw_rate"])

    assert [yaw_rate(push) for push in (-1.7, 0.0, 1.7)] == pytest.approx([0.83, 0.83, 0.83 / 1.391], rel=0.01)
