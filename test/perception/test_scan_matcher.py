"""The correction of a pose by its scan."""

import logging

import numpy as np
import pytest
from sights import Sights, walls
from support import box, circle

from mm_lmpc_ros.perception.obstacle_memory import ObstacleMemory
from mm_lmpc_ros.perception.scan_matcher import ScanMatcher

ROOM = [*walls(-1.3, -1.9, 5.7, 2.3), circle(2.9, 1.1, 0.31)]
TRUE = np.array([1.13, -0.21, 0.37, 0.0, 0.0])


def matched(sights, error, steps=5, spread=0.05):
    """The last match of a robot that stands at TRUE, and whose localiser is off by `error`."""
    matcher, measured = ScanMatcher(sights.scenario), TRUE + np.pad(error, (0, 2))
    for step in range(steps):
        match = matcher.match(measured, sights.surroundings.scan(measured, TRUE, 0.1 * step), spread)
    return match, matcher


@pytest.mark.parametrize("seed", range(8))
def test_the_error_of_a_localiser_is_removed_whatever_else_stands_about(seed):
    error = np.random.default_rng(seed).uniform(-1, 1, 3) * [0.11, 0.11, 0.06]
    match, _ = matched(Sights(box(1.9, -1.7, 2.6, -1.1), circle(0.1, 0.9, 0.4), obstacles=ROOM), error, steps=2)
    assert match.fits and np.abs(match.state - TRUE).max() < 0.006 and np.sqrt(match.covariance.max()) < 0.01
    assert match.scan.origin == pytest.approx(complex(*match.state[:2]))


def test_along_a_corridor_the_localiser_and_its_error_remain():
    match, _ = matched(Sights(obstacles=[box(-30, 0.9, 30, 1), box(-30, -1, 30, -0.9)]), [0.07, 0.07, 0.0])
    assert (match.state - TRUE)[:2] == pytest.approx([0.07, 0.0], abs=0.005)
    assert np.sqrt(match.covariance.diagonal()) == pytest.approx([0.05, 0.003], abs=0.003)


def test_an_error_that_nobody_declared_is_found_too():
    match, _ = matched(Sights(obstacles=ROOM), [0.08, -0.06, 0.0], steps=20, spread=0.0)
    assert np.abs(match.state - TRUE).max() < 0.01


def test_pose_error_is_not_remembered_as_obstacles():
    sights = Sights(obstacles=ROOM)
    matcher, raw, corrected = ScanMatcher(sights.scenario), [], []
    for step, error in enumerate(np.linspace([0.03, 0.05, 0.0], [0.13, 0.11, 0.01], 12)):
        measured = TRUE + np.pad(error, (0, 2))
        raw.append(sights.surroundings.scan(measured, TRUE, 0.3 * step))
        corrected.append(matcher.match(measured, raw[-1], 0.06).scan)
    before, after = (len(ObstacleMemory().after(sights.scenario.world, scans, 1).cloud) for scans in (raw, corrected))
    assert before > 20 and after == 0


def test_scans_that_do_not_fit_the_map_change_nothing_and_are_reported_once(caplog):
    with caplog.at_level(logging.WARNING):
        match, matcher = matched(Sights(obstacles=ROOM), [0.45, 0.4, 0.5], steps=40)
    assert not match.fits and matcher.is_lost and match.state[:3] == pytest.approx(np.add(TRUE[:3], [0.45, 0.4, 0.5]))
    assert [record.message.count("the scans do not fit the map") for record in caplog.records] == [1]


def test_without_a_map_or_when_it_is_switched_off_the_pose_is_the_localisers():
    for sights in Sights(box(2, -1, 3, 1)), Sights(obstacles=ROOM, learning={"scan_matching": False}):
        match, matcher = matched(sights, [0.05, 0.05, 0.02], steps=30)
        assert match.state[:3] == pytest.approx(np.add(TRUE[:3], [0.05, 0.05, 0.02])) and not matcher.is_lost
