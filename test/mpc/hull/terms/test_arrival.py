import numpy as np
import pytest
from predictions import ROBOTS, Guess
from support import shipped

from benchmarks.common import load
from mm_lmpc_ros.mpc.hull.terms.arrival import Arrival, Target
from mm_lmpc_ros.mpc.hull.terms.limits import Limits
from mm_lmpc_ros.mpc.hull.terms.progress import Progress
from mm_lmpc_ros.mpc.hull.terms.proximal import ARRIVING, ProximalTerm


@pytest.mark.parametrize("name", ROBOTS)
@pytest.mark.parametrize("step", [41, 33.6])
def test_slopes_are_derivatives(name, step, monkeypatch):
    guess = Guess(name)
    monkeypatch.setattr("mm_lmpc_ros.mpc.hull.terms.arrival._direction", lambda *_: np.array([0.96, -0.28]))
    guess.assert_slopes(lambda prediction: Arrival(prediction, guess.setup.target, step).at_least_zero)


@pytest.mark.parametrize("goal", [{"x": 6, "y": 0, "v": 0, "yaw": 3.1}, {"y": 1, "yaw_rate": 0.3}])
def test_every_state_in_the_target_is_in_the_goal(goal):
    scenario = load(shipped("rover_disc", goal=goal))
    target = Target.within(scenario.goal, scenario.robot.noise)
    if scenario.goal.position is not None:
        target = target.facing(np.array([0.83, -0.29]), scenario.system.position)
    states = scenario.goal.state + np.random.default_rng(0).uniform(-0.12, 0.12, (2000, 5))
    inside = [state for state in states if (target.normals @ scenario.goal.offset(state) <= target.extents).all()]
    assert len(inside) > 200 and all(map(scenario.goal.contains, inside))


def test_the_target_of_a_halt_holds_no_state_that_turns():
    target = Guess("rover_disc").setup.target
    assert [target.holds(target.goal.state + np.array([0, 0, 2.0, 0, rate])) for rate in (0.05, -0.2)] == [True, False]


@pytest.mark.parametrize("bearing", [0.257, -1.41, 2.93])
def test_a_step_aside_brings_the_target_no_nearer(bearing):
    scenario = load(shipped("rover_disc"))
    direction = np.array([np.cos(bearing), np.sin(bearing)])
    target = Target.within(scenario.goal, scenario.robot.noise).facing(0.31 * direction, scenario.system.position)
    ways_out = -target.normals[:, :2] @ direction
    assert ways_out.max() == pytest.approx(np.linalg.norm(target.normals[0, :2]))


def land(goal_x, step):
    guess = Guess("rover_disc", goal={"x": goal_x, "y": 0.05, "v": 0}, simulation={"position_noise": 0.01})

    def terms(prediction):
        progress = Progress(prediction, guess.scales, int(step))
        return [
            Arrival(prediction, guess.setup.target, step),
            Limits(prediction),
            progress,
            ProximalTerm(prediction, ARRIVING),
        ]

    prediction, (arrival, *_), solution = guess.settle(terms, 30)
    return guess.scenario.goal, prediction, arrival.miss(solution)


def test_with_time_to_spare_the_plan_stops_in_the_near_half_and_never_backs_up():
    goal, prediction, miss = land(0.63, 47.4)
    end = prediction.state_at(47.4).value
    assert miss < 0.01 and goal.contains(end) and end[0] < 0.635 and prediction.states.value[38:48, 3].min() > -1e-3


def test_a_goal_out_of_reach_is_missed_by_as_much_as_it_is():
    goal, prediction, miss = land(0.84, 47)
    assert miss > 0.1 and miss == pytest.approx(
        np.hypot(*goal.offset(prediction.states.value[47])[:2]) / 0.1 - 0.85, abs=0.05
    )
