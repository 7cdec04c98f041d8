"""The estimate of a drive's remaining time, against times that can be worked out by hand."""

from itertools import pairwise

import numpy as np
import pytest

from mm_lmpc_ros.navigation.time_left import TimeLeft

LIMITS = {"v": 0.9, "v_rate": 0.7, "braking": 1.3, "yaw_rate": 1.1, "cornering": 0.8}
RAMPS = 0.9 / (2 * 0.7) + 0.9 / (2 * 1.3)  # s that setting out and stopping add to a drive that reaches the top speed


def line(start, end, count=400):
    return np.linspace(start, end, count)


def circle(radius):
    angles = np.linspace(0, 2 * np.pi, 400)
    return np.column_stack([radius * np.sin(angles), radius * (1 - np.cos(angles)), np.angle(np.exp(1j * angles))])


@pytest.mark.parametrize(
    ("states", "limits", "cruising"),
    [
        (line([0, 0, 0], [5.3, 0, 0]), LIMITS, 5.3 / 0.9),
        (line([7, -3, 0.2], [7, -3, -2.9]), LIMITS, 3.1 / 1.1),
        (circle(0.2), LIMITS, 2 * np.pi / 1.1),
        (circle(0.6), LIMITS | {"yaw_rate": 9.0}, 2 * np.pi * np.sqrt(0.6 / 0.8)),
    ],
    ids=["speed", "turn on the spot", "yaw rate", "lateral acceleration"],
)
def test_a_guide_takes_the_time_of_the_limit_that_binds_with_a_start_and_a_stop(states, limits, cruising):
    assert TimeLeft.of_guide(states, limits).at(states[0], 0.0) == pytest.approx(cruising + RAMPS, rel=0.02)


def test_a_guide_that_is_followed_a_state_a_step_takes_its_own_time():
    states = line([0, 0, 0], [2, 0, 0], 101)
    assert TimeLeft.of_guide(states, LIMITS, min_duration=0.2).at(states[0], 0.0) == pytest.approx(20.0)


def test_turns_on_the_spot_at_both_ends_count_down_like_the_way_between():
    corners = [[0, 0, 3.0], [0, 0, 0], [2, 0, 0], [2, 0, -2.5]]
    states = np.vstack([line(start, end, 31)[:-1] for start, end in pairwise(corners)])
    estimate = TimeLeft.of_run(states, 0.1)
    left = [estimate.at(state, 0.1 * step) for step, state in enumerate(states)]
    assert left == pytest.approx(0.1 * np.arange(len(states))[::-1])


def test_a_best_run_is_shortened_only_if_more_speed_is_allowed_than_it_reached():
    states = line([0, 0, 0], [30, 0, 0], 1001)  # 100 s at 0.3 m/s
    assert TimeLeft.of_best_run(states, 0.1, LIMITS | {"v": 0.25}).at(states[0], 0.0) == pytest.approx(100)
    assert TimeLeft.of_best_run(states, 0.1, LIMITS).at(states[0], 0.0) == pytest.approx(30 / 0.9 + RAMPS, rel=0.02)


def test_a_robot_that_has_been_slow_is_given_longer():
    states = line([0, 0, 0], [1, 0, 0], 101)
    on_time, late = (TimeLeft.of_run(states, 0.1).at(states[50], elapsed) for elapsed in (5.0, 10.0))
    assert on_time == pytest.approx(5.0) and 6.0 < late < 10.0


@pytest.mark.parametrize("count", [1, 5])
def test_a_drive_without_motion_has_no_time_left(count):
    states = np.ones((count, 3))
    assert TimeLeft.of_guide(states, LIMITS).at(states[0], 0.0) == 0
