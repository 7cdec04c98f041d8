"""Real lasers: when their beams were taken, what they give for nothing in range, and what is masked."""

from dataclasses import replace
from math import inf, nan, pi, tau

import numpy as np
import pytest
import rig
import yaml
from pydantic import ValidationError
from sights import PLANT, task, walls
from support import box

from benchmarks.common import SCENARIOS, load
from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.perception.cloud import Cloud
from mm_lmpc_ros.perception.map_of_dynamics import MapOfDynamics
from mm_lmpc_ros.perception.obstacle_layer import ObstacleLayer
from mm_lmpc_ros.robot.driver import Driver
from mm_lmpc_ros.robot.laser_drivers import DRIVERS
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.sweep import Sweep

ROOM = (-2.3, -1.9, 3.1, 2.2)
SCENARIO = load(task(obstacles=walls(*np.add(ROOM, (-0.05, -0.05, 0.05, 0.05)).tolist()), length=1.0))
# Whether the stamp is the sweep's end, and whether the array runs against time, as each driver's source has it.
FACTS = dict.fromkeys(("lds01", "lds02", "lds03", "ld06", "ld19"), (True, True))
FACTS |= {"rplidar": (False, True), "hokuyo": (False, False), "rep117": (False, False)}
PERIOD = 0.2


def motion_at(seconds):
    """It weaves on the spot, at up to 1.5 rad/s."""
    return Motion(seconds, (0.3, -0.2, 1.5 / 1.1 * np.sin(1.1 * seconds)), 0.0, 1.5 * np.cos(1.1 * seconds))


def spun(end, driver, random):
    """A sweep of the room that ends at `end`, with each beam cast from the pose of its own moment."""
    is_stamped_at_the_end, is_reversed = FACTS[driver]
    step = PERIOD / 360
    times = end - step * np.arange(360)[:: 1 if is_reversed else -1]
    x, y, yaw = motion_at(times).pose
    ways = np.exp(1j * (yaw + tau / 360 * np.arange(360)))
    across = np.maximum((ROOM[0] - x) / ways.real, (ROOM[2] - x) / ways.real)
    ranges = np.minimum(across, np.maximum((ROOM[1] - y) / ways.imag, (ROOM[3] - y) / ways.imag))
    stamp = times.max() if is_stamped_at_the_end else times.min()
    return Sweep(stamp, "base", 0.0, tau / 360, step, 0.12, 8.0, ranges + random.normal(0, 0.01, 360))


def watched(real, declared, sweeps=50, behind=0.0):
    """Yields the driver and the time after each sweep. Our clock is `behind` the robot's."""
    driver, random = (
        Driver(SCENARIO, RobotSettings(scan_topic="scan", scan_driver=declared), False),
        np.random.default_rng(5),
    )
    for tick in range(1, 6 * sweeps + 7):
        now = Now(tick * PERIOD / 6, tick * PERIOD / 6 - behind)
        driver.localizer.on_odometry(motion_at(now.steady), "map", "base", now)
        if tick % 6 == 0 and tick > 6:
            driver.laser.on_sweep(spun(now.steady - 0.004, real, random), now)
            yield driver, now


def wall_error(real, declared):
    points = np.concatenate([driver.laser.scan(now).returns for driver, now in watched(real, declared)])
    to_walls = np.abs(np.column_stack([points.real, points.imag] * 2) - ROOM).min(axis=1)
    return np.percentile(to_walls, 95)


@pytest.mark.parametrize("name", DRIVERS)
def test_a_named_drivers_returns_lie_on_the_walls_while_the_robot_turns_and_draw_no_remark(name):
    assert wall_error(name, name) < 0.035
    assert not any(driver.laser.timing_check.mismatch for driver, _ in watched(name, name))


@pytest.mark.parametrize(
    ("real", "declared"),
    [("lds02", "rep117"), ("rplidar", "rep117"), ("rplidar", "lds01"), ("lds01", "rplidar"), ("hokuyo", "ld19")],
)
def test_a_wrong_driver_bends_the_walls_and_the_right_one_is_named(real, declared):
    said = [driver.laser.timing_check.mismatch for driver, _ in watched(real, declared)]
    assert wall_error(real, declared) > 0.15
    assert all(f"scan_driver '{declared}'" in words and real in words.partition("as with")[2] for words in said[25:])


def test_an_empty_room_shows_no_movers_to_a_turtlebots_laser():
    def share_with_tracks(declared):
        perception, seen = ObstacleLayer(SCENARIO.world, Cloud(), MapOfDynamics(), 1, 10.0), []
        for driver, now in watched("lds02", declared):
            perception.take(driver.laser.scan(now))
            seen.append(bool(perception.tracker.now))
        return np.mean(seen)

    assert share_with_tracks("lds02") == 0 < share_with_tracks("rep117")


def test_scans_that_come_before_their_sweep_could_be_over_are_named_while_the_robot_stands():
    driver = Driver(SCENARIO, RobotSettings(scan_topic="scan"), False)
    for seconds in PERIOD * np.arange(1, 12):
        now = Now(seconds, seconds)
        driver.localizer.on_odometry(Motion(seconds, (0, 0, 0), 0, 0), "map", "base", now)
        driver.laser.on_sweep(Sweep(seconds - 0.01, "base", 0, 0.1, 0.003, 0.1, 8, np.full(60, 2.0)), now)
    assert "stamped at its end, as with lds01" in driver.laser.timing_check.mismatch


def test_a_clock_that_is_ahead_is_not_taken_for_another_driver_once_the_turns_have_spoken():
    *_, (driver, _) = watched("rplidar", "rplidar", behind=0.15)
    assert not driver.laser.timing_check.mismatch


def test_a_negative_time_increment_says_that_the_last_range_came_first():
    (driver, now), *_ = watched("lds01", "lds01", sweeps=1)
    (other, _), *_ = watched("lds01", "rep117", sweeps=1)
    other.laser._sweep = replace(other.laser._sweep, time_increment=-PERIOD / 360)
    assert other.laser.scan(now).returns == pytest.approx(driver.laser.scan(now).returns)


READINGS = np.array([0.0, nan, 0.001, 0.004, 9.0, 20.0, 21.0, 65.533], dtype=np.float32).astype(float)


@pytest.mark.parametrize(
    ("settings", "clear"),
    [
        ({}, [20.0]),
        ({"scan_above_max_is_clear": True}, [20.0, 21.0, 65.533]),
        ({"scan_zero_is_clear": True}, [0.0, nan, 20.0]),
        ({"scan_driver": "Hokuyo"}, [0.001, 20.0, 65.533]),
        ({"scan_driver": "lds01"}, [0.0, 20.0]),
        ({"scan_driver": "lds02"}, [nan, 9.0, 20.0]),
        ({"scan_driver": "rplidar"}, [20.0]),
    ],
)
def test_only_the_drivers_own_code_for_no_return_is_free_space(settings, clear):
    lengths = Sweep(0.0, "base", 0.0, 0.1, 0.0, 0.05, 20.0, READINGS).lengths(RobotSettings(**settings))
    assert READINGS[lengths == inf] == pytest.approx(clear, nan_ok=True)
    assert set(lengths[np.isfinite(lengths)]) <= {9.0}


@pytest.mark.parametrize(
    ("sectors", "blind"),
    [([2.3, -2.3], [0, 1, 7]), ([2.3, 4.0], [0, 1, 7]), ([-0.1, 0.1, 1.5, 1.6], [4, 6]), ([], [])],
)
def test_a_blind_sector_is_unseen_whatever_the_laser_reports(sectors, blind):
    sweep = Sweep(0.0, "base", -pi, pi / 4, 0.0, 0.05, 20.0, np.array([inf, 2, inf, 0, -inf, 2, 0, nan]))
    lengths = sweep.lengths(RobotSettings(scan_blind_sectors=sectors, scan_zero_is_clear=True))
    assert np.flatnonzero(np.isnan(lengths)).tolist() == blind


@pytest.mark.parametrize(("sectors", "words"), [([1.0], "two angles"), ([135, 225], "in rad")])
def test_bad_sectors_are_refused(sectors, words):
    with pytest.raises(ValidationError, match=words):
        RobotSettings(scan_blind_sectors=sectors)


@pytest.mark.parametrize(("mask", "settings"), [(7.3, {}), (nan, {}), (inf, {"scan_blind_sectors": [2.0, -2.0]})])
def test_a_robot_does_not_back_into_a_box_that_its_masked_beams_hide(tmp_path, monkeypatch, mask, settings):
    pytest.importorskip("mujoco")
    whole = rig.sweep_of

    def masked(*arguments):
        sweep = whole(*arguments)
        angles = sweep.angle_min + sweep.angle_increment * np.arange(len(sweep.ranges))
        return replace(sweep, ranges=np.where(np.cos(angles) < np.cos(2.0), mask, sweep.ranges))

    monkeypatch.setattr(rig, "sweep_of", masked)
    content = task(box(-1.0, -0.2, -0.7, 0.2), plant=PLANT, goal={"x": -1.9, "y": 0, "yaw": 0, "v": 0})
    with rig.Rig(tmp_path, content, lag=0.0, scan_topic="scan", **settings) as robot:
        robot.until(lambda: robot.runs, seconds=60)
    x, y = np.array(robot.states)[:, :2].T
    assert robot.runs[0].success and min(command[0] for command in robot.commands) >= 0
    assert np.hypot(np.maximum(np.abs(x + 0.85) - 0.15, 0), np.maximum(np.abs(y) - 0.2, 0)).min() > 0.21


@pytest.mark.parametrize(("config", "name"), [("turtlebot3_burger", "lds02"), ("f1tenth", "hokuyo")])
def test_the_shipped_configs_name_their_lasers(config, name):
    settings = RobotSettings(
        **yaml.safe_load((SCENARIOS.parent / f"{config}.yaml").read_text())["/**"]["ros__parameters"]
    )
    assert (settings.scan_topic, settings.scan_driver) == ("scan", name)
    assert not Driver(load(task(model=rig.CAR)), settings, False).laser.needs_tf
