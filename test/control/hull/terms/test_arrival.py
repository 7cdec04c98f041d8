import numpy as np
import pytest
from predictions import ROBOTS, Guess
from support import shipped

from benchmarks.common import load
from mm_lmpc_ros.control.hull.terms.arrival import Arrival, Target
from mm_lmpc_ros.control.hull.terms.limits import Limits
from mm_lmpc_ros.control.hull.terms.progress import Progress
from mm_lmpc_ros.control.hull.terms.steadiness import ARRIVING, Steadiness


@pytest.mark.parametrize("name", ROBOTS)
@pytest.mark.parametrize("step", [41, 33.6])
def test_slopes_are_derivatives(name, step):
    guess = Guess(name)
    # The last row is along the direction of approach, which is taken as fixed.
    guess.assert_slopes(lambda prediction: Arrival(prediction, guess.setup.target, step).at_least_zero[:-1])


@pytest.mark.parametrize("goal", [{"x": 6, "y": 0, "v": 0, "yaw": 3.1}, {"y": 1, "yaw_rate": 0.3}])
def test_every_state_in_the_target_is_in_the_goal(goal):
    scenario = load(shipped("rover_disc", goal=goal))
    target = Target.within(scenario.goal, scenario.noise)
    states = scenario.goal.state + np.random.default_rng(0).uniform(-0.12, 0.12, (2000, 5))
    inside = [state for state in states if (target.normals @ scenario.goal.offset(state) <= target.extents).all()]
    assert len(inside) > 200 and all(map(scenario.goal.contains, inside))


def land(goal_x, step):
    guess = Guess("rover_disc", goal={"x": goal_x, "y": 0.05, "v": 0}, simulation={"position_noise": 0.01})

    def terms(prediction):
        progress = Progress(prediction, guess.scales, int(step))
        return [
            Arrival(prediction, guess.setup.target, step),
            Limits(prediction),
            progress,
            Steadiness(prediction, ARRIVING),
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
