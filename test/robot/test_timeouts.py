"""Timeouts follow the rates that are seen, unless they are given."""

import numpy as np
import pytest
from sights import task

from benchmarks.common import load
from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.robot.driver import Driver
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.sweep import Sweep

SCENARIO = load(task())


def silence_allowed(stream, periods, **settings):
    """Seconds after the last of some messages, `periods` apart, until the stream is stale."""
    driver, stamps = Driver(SCENARIO, RobotSettings(scan_topic="scan", **settings), False), np.cumsum(periods)
    for stamp in stamps:
        now = Now(stamp, stamp)
        driver.localizer.on_odometry(Motion(stamp, (0, 0, 0), 0, 0), "map", "base", now)
        driver.laser.on_sweep(Sweep(stamp, "base", 0, 0.1, 0, 0.1, 8, np.full(60, 2.0)), now)
    fault = getattr(driver, stream).fault
    return next(age for age in np.arange(0, 2, 0.001) if "stale" in fault(Now(stamp + age, stamp + age), False))


@pytest.mark.parametrize(
    ("stream", "periods", "settings", "seconds"),
    [
        ("localizer", [0.02] * 9, {}, 0.12),
        ("localizer", [0.1] * 9, {}, 0.25),
        ("localizer", [0.1, 0.1, 0.2, 0.1, 0.9, 0.1, 0.2], {}, 0.3),
        ("localizer", [0.1] * 5 + [0.9, 0.2], {}, 0.25),
        ("localizer", [1.0] * 9, {}, 0.3),
        ("localizer", [0.1] * 9, {"state_timeout": 0.12}, 0.12),
        ("localizer", [0.1] * 9, {"state_timeout": 0.9}, 0.9),
        ("laser", [0.025] * 9, {}, 0.4),
        ("laser", [0.2] * 9, {}, 0.5),
        ("laser", [1.0] * 9, {}, 0.75),
        ("laser", [0.2] * 9, {"scan_timeout": 0.3}, 0.3),
    ],
)
def test_one_lost_message_is_allowed_for(stream, periods, settings, seconds):
    assert silence_allowed(stream, periods, **settings) == pytest.approx(seconds, abs=0.002)


def test_a_simulators_clock_that_comes_in_slow_steps_is_not_taken_for_paused_until_it_stops():
    clock, paused = Driver(SCENARIO, RobotSettings(), True).clock, []
    for look in range(200):
        now = Now(0.02 * look, 0.1 * (min(look, 150) // 10))  # 10 Hz, at half of real time
        clock.look(now)
        paused.append(clock.is_paused(now))
    assert not any(paused[20:160]) and all(paused[170:])
