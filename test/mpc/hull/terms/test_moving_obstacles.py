import numpy as np
import pytest
from predictions import Guess
from support import box

from mm_lmpc_ros.arrays import as_complex
from mm_lmpc_ros.mpc.hull.terms.limits import Limits
from mm_lmpc_ros.mpc.hull.terms.moving_obstacles import MovingObstacles, _Zone
from mm_lmpc_ros.perception.tracked_obstacle import TrackedObstacle
from mm_lmpc_ros.world.body import Disc
from mm_lmpc_ros.world.world import World


def on_a_collision_course(guess, velocity, aside=0.0):
    step = round(0.7 * guess.setup.steps)
    meeting = as_complex(guess.prediction.states.value)[step] + aside
    return TrackedObstacle(meeting - velocity * step * guess.grid.dt, velocity, 0.13)


def settled_offsets(guess, track):
    prediction, _, _ = guess.settle(lambda one: [MovingObstacles(one, [track], guess.scenario.world), Limits(one)])
    return as_complex(prediction.states.value) - track.expected(guess.grid.dt * np.arange(guess.setup.steps + 1))


def test_slopes_are_derivatives_outside_the_zone():
    guess = Guess("racecar_chicane", obstacles=[])
    track = on_a_collision_course(guess, -0.7 + 0.1j, aside=1.1j)
    guess.assert_slopes(lambda prediction: MovingObstacles(prediction, [track], guess.scenario.world).at_least_zero)


@pytest.mark.parametrize("velocity", [-0.83, 0.91j, -0.3 - 1.1j])
def test_a_plan_through_a_mover_is_moved_out_of_its_way(velocity):
    guess = Guess("racecar_chicane", obstacles=[])
    offsets = settled_offsets(guess, on_a_collision_course(guess, velocity))
    assert np.abs(offsets).min() > guess.scenario.world.radius + 0.13 + 0.15


@pytest.mark.parametrize("side", [1, -1])
def test_it_passes_on_the_side_that_has_room(side):
    y = Guess("racecar_chicane", obstacles=[]).prediction.states.value[:, 1].tolist()
    wall = (max(y) + 0.3, max(y) + 3) if side < 0 else (min(y) - 3, min(y) - 0.3)
    guess = Guess("racecar_chicane", obstacles=[box(1.5, wall[0], 6, wall[1])], goal={"x": -2, "y": 0, "v": 0})
    offsets = settled_offsets(guess, on_a_collision_course(guess, -0.83, aside=0.03j * side))
    assert side * offsets[np.abs(offsets).argmin()].imag > 0.3


@pytest.mark.parametrize(("stopping", "passes_before"), [(0.7, False), (3.1, True)])
def test_it_goes_behind_someone_who_crosses_only_while_it_can_still_stop(stopping, passes_before):
    times = np.linspace(0, 1.3, 27)
    crossing = TrackedObstacle(2.3 - 0.83j, 0.9j, 0.23)  # 0.3 m short of the robot's line as that goes by
    normals, _ = _Zone(crossing, World([], None, Disc(0.21))).planes(3.9 * times + 0j, times, stopping)
    assert (normals[12].imag > 0) == passes_before
