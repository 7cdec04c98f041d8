"""When the driver lets a robot move."""

import numpy as np
import pytest
import yaml
from bench import Bench
from support import shipped, without_a_stop

from benchmarks.common import SCENARIOS, load
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.robot.driver import Driver, Permission
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings


@pytest.mark.parametrize("name", ["racecar_chicane", "rover_disc"])
def test_a_robot_reverses_to_the_start_along_its_route_and_runs_again(name):
    bench = Bench(name, drive_back=True)
    first, second = bench.run(999, until=lambda: len(bench.driver.finished) == 2).driver.finished
    assert first.success and second.success and second.cost == pytest.approx(first.cost, rel=0.05)
    assert bench.scenario.world.clearance(np.array(bench.states)[:, :2]).min() > 0.01


def test_a_car_that_cannot_get_nearer_to_the_start_than_it_began_runs_again():
    bench = Bench("racecar_chicane", changes={"goal": {"x": 1, "y": 0, "v": 0}, "obstacles": []}, drive_back=True)
    bench.put(0.0, 0.12)
    bench.run(400, until=lambda: len(bench.driver.finished) == 2)
    assert [run.success for run in bench.driver.finished] == [True, True]


def test_without_answers_the_verified_stop_is_carried_out_and_then_the_run_fails():
    bench = Bench("racecar_chicane").run(50).run(6, answers=False)
    assert bench.speeds[50] > 2.5 and bench.driver.status.endswith("stopping, limited by interlock")
    bench.run(99, answers=False, until=lambda: bench.driver.finished)
    falls = -np.diff(bench.speeds[50:])
    assert 0 <= falls.min() <= falls.max() <= 0.05 * bench.scenario.robot.model.max_deceleration + 1e-9
    assert bench.driver.finished[0].failure == "the controller is dead or frozen" and abs(bench.states[-1][3]) < 0.01
    assert bench.scenario.world.clearance(np.array(bench.states)[:, :2]).min() > 0


def test_a_plan_without_a_stop_is_followed_only_while_its_controller_is_heard():
    bench = Bench("rover_disc").run(20)
    episode = bench.run(1, answers=False).driver.outing.episode
    bench.driver.on_plan(episode.outing, episode.observation.step, without_a_stop([[0.3, 0.0]] * 20), False, bench.now)
    assert bench.run(4, answers=False).speeds[-4:] == [0.3, 0.0, 0.0, 0.0]


def test_a_short_dropout_of_odometry_stops_the_robot_and_its_time_counts():
    bench = Bench("rover_disc")
    began = bench.run(99, until=lambda: bench.speeds[-1]).now.ros
    assert [bool(speed) for speed in bench.run(40).run(5, heard=False).speeds[-4:]] == [True, False, False, False]
    run = bench.finish()
    assert run.success and run.cost == pytest.approx(bench.now.ros - began)


def test_after_a_pause_nothing_is_sent_until_there_is_a_new_plan():
    bench = Bench("racecar_chicane").run(40)
    bench.driver.pause()
    bench.run(40).driver.start()
    bench.driver.watch(bench.now)
    assert not bench.driver.command.any() and 0 < bench.run(1).speeds[-1] < 0.2
    assert bench.finish().failure == "paused" and bench.driver.permission is Permission.GO


def test_a_collision_after_a_pause_still_ends_all_motion():
    bench = Bench("rover_disc", drive_back=True).run(30)
    bench.driver.pause()
    bench.run(10).driver.start()
    bench.run(99, until=lambda: bench.states[-1][0] > 2.9)
    bench.put(bench.states[-1][0], bench.states[-1][1] + 0.15)
    assert bench.finish().failure == "collision" and bench.stays_put()


def test_a_robot_that_was_moved_during_a_pause_does_not_go_on():
    bench = Bench("rover_disc").run(40)
    bench.driver.pause()
    for x in np.linspace(bench.states[-1][0], 0, 20):
        bench.run(1).put(x, -0.2)
    bench.run(3).driver.start()
    assert bench.stays_put() and bench.driver.finished[0].failure == "the robot was moved during the pause"


def test_a_robot_that_was_carried_off_does_not_drive_back_from_there():
    bench = Bench("rover_disc", drive_back=True)
    bench.finish()
    bench.driver.pause()
    bench.put(0.0, 0.2)
    bench.run(3).driver.start()
    assert bench.stays_put() and "must stand at the start" in bench.driver.status


def test_odometry_that_restarts_at_zero_between_runs_begins_no_run():
    bench = Bench("rover_disc")
    bench.finish()
    bench.run(5).put(0.0, 0.0)
    assert bench.stays_put() and "pose jump" in bench.driver.status


@pytest.mark.parametrize(
    ("steady", "ros", "reason"), [(0, 1e7, "jumped forward"), (0, -3, "jumped back"), (60, 60, "frozen for 60")]
)
def test_a_break_in_time_ends_the_run(steady, ros, reason):
    bench = Bench("rover_disc").run(40)
    bench.now = Now(bench.now.steady + steady, bench.now.ros + ros)
    assert bench.stays_put() and reason in bench.driver.finished[0].failure


def test_a_small_offset_between_the_clocks_does_not_shift_the_pose():
    exact, skewed = Bench("racecar_chicane"), Bench("racecar_chicane")
    exact.now = skewed.now = Now(0.0, 10.0)
    skewed.skew = 0.2
    assert skewed.finish().states == pytest.approx(exact.finish().states, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (shipped("paper"), "needs a unicycle, bicycle or omni"),
        (shipped("rover_disc", start={"v": 0.2}), "starts at rest"),
        (shipped("rover_disc", goal={"x": 6, "y": 0}), "ends at rest"),
    ],
)
def test_a_scenario_that_no_robot_can_run_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        Driver(load(content), RobotSettings(), False)


@pytest.mark.parametrize(
    ("config", "scenario"), [("turtlebot3_burger", "turtlebot3_room"), ("f1tenth", "racecar_chicane")]
)
def test_the_shipped_robot_configs_name_real_parameters_and_fit_their_scenarios(config, scenario):
    values = yaml.safe_load((SCENARIOS.parent / f"{config}.yaml").read_text())["/**"]["ros__parameters"]
    assert Driver(load(SCENARIOS / f"{scenario}.yaml"), RobotSettings(**values), False).status.startswith("idle")
