"""The driver with the real controllers, on a clock that the test turns."""

import numpy as np
import pytest
from support import shipped

from benchmarks.common import load
from mm_lmpc_ros.control.controllers import Controllers
from mm_lmpc_ros.control.safe_set import SafeSet
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.modes.selector import Selection
from mm_lmpc_ros.robot.driver import Driver
from mm_lmpc_ros.robot.localizer import Motion, Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.seeds.sources import all_seeds


def drive(name, steps, answers=lambda step: True, heard=lambda step: True, **settings):
    """Yields the driver and the plant's state after each control period."""
    scenario = load(shipped(name, simulation=None), routes=1)
    system, seed = scenario.system, all_seeds(scenario)[0].trajectory
    driver, controllers, by_run = Driver(scenario, RobotSettings(**settings), False), Controllers(scenario), {}
    driver.start()
    state = scenario.start
    for step in range(steps):
        now = Now(step * system.dt, step * system.dt)
        if heard(step):
            driver.localizer.on_odometry(
                Motion(now.ros, tuple(state[:3]), state[3], system.model.yaw_rate(*state[3:])), "odom", "base", now
            )
        leg = driver.tick(now, Selection(len(driver.finished) + 1, 0, 999, {}))
        if leg and answers(step):
            if leg.episode.uid not in by_run:
                by_run[leg.episode.uid] = (controllers.for_homing if leg.homing else controllers.for_run)(
                    SafeSet((seed,), seed)
                )
            observation = leg.episode.observation
            driver.on_plan(
                leg.episode.uid, observation.step, by_run[leg.episode.uid].plan(observation).inputs, 0.0, False, now
            )
        driver.watch(now)
        state = system.step(state, system.model.actuate(state, driver.command, 1.0))
        yield driver, state


@pytest.mark.parametrize(("name", "steps"), [("racecar_chicane", 700), ("rover_disc", 680)])
def test_a_robot_reverses_to_the_start_along_its_route_and_runs_again(name, steps):
    drivers, states = zip(*drive(name, steps, drive_back=True), strict=True)
    first, second = drivers[-1].finished
    assert first.success and second.success and second.cost == pytest.approx(first.cost, rel=0.05)
    assert load(shipped(name)).world.clearance(np.array(states)[:, :2]).min() > 0.01


def test_without_answers_the_last_plan_is_followed_briefly_then_zero_is_sent_and_the_run_fails():
    speeds, failures = zip(
        *(
            (driver.command[0], len(driver.finished))
            for driver, _ in drive("racecar_chicane", 90, lambda step: step <= 50)
        ),
        strict=True,
    )
    assert min(speeds[50:53]) > 2.5 and not any(speeds[53:]) and (failures[65], failures[75]) == (0, 1)


def test_a_short_dropout_of_odometry_stops_the_robot_and_its_time_counts():
    driven = [
        (driver, driver.command[0], bool(driver.leg and driver.leg.under_way))
        for driver, _ in drive("rover_disc", 160, heard=lambda step: not 50 <= step < 54)
    ]
    drivers, speeds, moving = zip(*driven, strict=True)
    (run,) = drivers[0].finished
    assert speeds[50] > 0.4 and not any(speeds[51:54]) and run.success and run.cost == pytest.approx(0.1 * sum(moving))


@pytest.mark.parametrize(
    ("content", "message"),
    [(shipped("paper"), "needs a unicycle or bicycle"), (shipped("rover_disc", start={"v": 0.2}), "starts at rest")],
)
def test_a_scenario_that_no_robot_can_run_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        Driver(load(content), RobotSettings(), False)
