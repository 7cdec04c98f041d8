"""The driver behind sensors that behave as the sources of TurtleBot3, F1TENTH and Nav2 do."""

from dataclasses import replace
from math import cos, dist, pi, remainder, sin, tau

import numpy as np
import pytest
import yaml
from bench import Bench
from builtin_interfaces.msg import Time
from support import without_a_stop

from benchmarks.common import SCENARIOS
from mm_lmpc_ros.dynamics.models.robot import Twist
from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.nodes.ros.convert import to_transform
from mm_lmpc_ros.robot.direction_check import DirectionCheck
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.tf_poses import TfPoses
from mm_lmpc_ros.world.frames import FrameTree

F1TENTH = yaml.safe_load((SCENARIOS.parent / "f1tenth.yaml").read_text())["/**"]["ros__parameters"]
F1TENTH |= {"scan_topic": ""}  # the bench has no laser


def least_clearance(bench):
    return bench.scenario.world.clearance(np.array(bench.states)[:, :2]).min()


def laser_pose(pose):
    x, y, yaw = pose
    return x + 0.27 * cos(yaw), y + 0.27 * sin(yaw), yaw


def particle_filter(localizer, motion, now):
    localizer.on_odometry(motion, "odom", "base_link", now)
    localizer.on_pose(motion.stamp, laser_pose(motion.pose), "map")


def test_the_shipped_f1tenth_config_allows_for_a_pose_that_is_the_lasers():
    exact, bench = Bench("racecar_chicane"), Bench("racecar_chicane", particle_filter, **F1TENTH)
    assert bench.finish().states == pytest.approx(exact.finish().states, abs=1e-6) and least_clearance(bench) > 0.01
    unaware = Bench("racecar_chicane", particle_filter, **F1TENTH | {"pose_offset_x": 0.0})
    assert np.hypot(*(unaware.finish().states[-1, :2] - unaware.states[-1][:2])) > 0.2  # where it believes it ends


@pytest.mark.parametrize("settings", [{"pose_source": "tf"}, {"pose_source": "pose", "pose_frame": "laser"}])
def test_the_lasers_mount_can_come_from_tf_in_which_it_has_two_parents(settings):
    tree, poses = FrameTree(200), []

    def sensors(localizer, motion, now):
        stamp = Time(sec=int(motion.stamp), nanosec=int(motion.stamp % 1 * 1e9))
        odometry = replace(motion, pose=(3 - motion.pose[1], motion.pose[0], motion.pose[2] + pi / 2))
        localizer.on_odometry(odometry, "odom", "base_link", now)
        tree.add(to_transform(stamp, "odom", "base_link", odometry.pose), static=False)
        tree.add(to_transform(stamp, "/map", "/laser", laser_pose(motion.pose)), static=False)
        poses[:] = poses or [TfPoses(RobotSettings(**settings), localizer, [tree])]
        poses[0].update(now.ros)
        if settings["pose_source"] == "pose":
            localizer.on_pose(motion.stamp, laser_pose(motion.pose), "map")

    bench = Bench("racecar_chicane", sensors, **settings)
    assert bench.stays_put() and ("from TF" in bench.driver.status or "to pose_frame 'laser'" in bench.driver.status)
    tree.add(to_transform(Time(), "base_link", "laser", (0.27, 0.0, 0.0)), static=True)
    assert bench.finish().states == pytest.approx(Bench("racecar_chicane").finish().states, abs=1e-4)


@pytest.mark.parametrize("heading", [pi, pi + 0.21, pi - 0.17])
def test_an_imu_heading_that_crosses_pi_changes_nothing(heading):
    headings = [remainder(heading, tau)]

    def turtlebot(localizer, motion, now):
        headings.append(remainder(heading + motion.pose[2], tau))
        localizer.on_odometry(replace(motion, yaw_rate=(headings[-1] - headings[-2]) / 0.1), "odom", "base", now)

    bench = Bench("rover_disc", turtlebot)
    run = bench.finish()
    assert bench.driver.localizer.gated and run.success and np.abs(run.states[:, 4]).max() < 1.6
    assert run.cost == pytest.approx(Bench("rover_disc").finish().cost, abs=0.11)


def test_one_late_pose_from_amcl_holds_up_neither_the_run_nor_the_next():
    sent, queue = [], []

    def amcl(localizer, motion, now):
        localizer.on_odometry(motion, "odom", "base", now)
        if not sent or dist(sent[-1][:2], motion.pose[:2]) > 0.25:
            sent.append(motion.pose)
            queue.append((now.ros + 0.8 * (len(sent) == 5), motion))
        while queue and queue[0][0] <= now.ros + 1e-9:
            seen = queue.pop(0)[1]
            localizer.on_pose(seen.stamp, seen.pose, "map")

    bench = Bench("rover_disc", amcl, pose_source="pose", drive_back=True)
    runs = bench.run(999, until=lambda: len(bench.driver.finished) == 2).driver.finished
    assert [run.failure for run in runs] == ["", ""]
    assert runs[0].cost == pytest.approx(Bench("rover_disc").finish().cost, abs=0.11)


def vesc_reversed(motion):
    """A wrong speed_to_erpm_gain: the speed and the yaw rate change sign, and the pose is their sum."""
    x, y, yaw = motion.pose
    return Motion(motion.stamp, (-x, y, -yaw), -motion.speed * (abs(motion.speed) >= 0.05), -motion.yaw_rate)


@pytest.mark.parametrize(
    ("name", "wrong", "words"),
    [
        ("racecar_chicane", vesc_reversed, "speed has the wrong sign, or the motors have: told to drive forwards, it"),
        ("rover_disc", lambda motion: replace(motion, speed=-motion.speed), "twist.linear.x runs against both"),
        ("rover_disc", lambda motion: replace(motion, yaw_rate=-motion.yaw_rate), "twist.angular.z runs against both"),
        ("rover_disc", lambda motion: replace(motion, pose=(-motion.pose[0], *motion.pose[1:])), "pose has the wrong"),
    ],
)
def test_odometry_of_the_wrong_sign_is_named_before_the_robot_has_gone_far(name, wrong, words):
    turned = {"start": {"x": 0, "y": 0, "yaw": 1.1}} if "angular" in words else {}
    bench = Bench(
        name, lambda localizer, motion, now: localizer.on_odometry(wrong(motion), "odom", "base", now), turned
    )
    assert words in bench.finish().failure and words in bench.driver.status
    assert bench.stays_put() and np.hypot(*bench.states[-1][:2]) < 0.6


@pytest.mark.parametrize("seed", range(40))
def test_a_sound_robot_is_never_accused_however_late_slow_and_noisy(seed):
    random, dt = np.random.default_rng(seed), 0.047
    delay, lag, gain = random.integers(0, 13), random.uniform(0.01, 0.6), random.uniform(0.3, 1.3, 2)
    commands = np.repeat(
        random.uniform(-1, 1, (30, 2)) * random.uniform(0.05, 3, 2), random.integers(1, 20, 30), axis=0
    )
    twist, pose = np.zeros(2), np.zeros(3)
    check = DirectionCheck(RobotSettings(), Motion(0.0, (0.0, 0.0, 0.0), 0.0, 0.0))
    for step, command in enumerate(commands):
        twist += (1 - np.exp(-dt / lag)) * (gain * commands[step - delay] * (step >= delay) - twist)
        pose += dt * np.array([twist[0] * cos(pose[2]), twist[0] * sin(pose[2]), twist[1]])
        measured = Motion(
            dt * (step + 1), tuple(pose + random.normal(0, 0.02, 3)), *(twist + random.normal(0, 0.02, 2))
        )
        assert check.fault(Twist(command[0], 0.0, command[1]), measured) == ""


@pytest.mark.parametrize("paused", [False, True])
def test_a_robot_that_rolls_on_against_new_commands_is_not_accused(paused):
    """It has overshot, and is told to come back while its momentum still carries it away."""
    bench = Bench("rover_disc").run(8)
    driver, now, leg = bench.driver, bench.now, bench.driver.outing
    if paused:
        driver.pause()
        driver.start()
    else:
        leg.episode.purpose = Purpose.HOMING
    x, y, yaw = bench.states[-1][:3]
    for step in range(1, 12):
        now = Now(now.steady + 0.1, now.ros + 0.1)
        driver.localizer.on_odometry(Motion(now.ros, (x + 0.02 * step, y, yaw), 0.2, 0.0), "odom", "base", now)
        assert driver.tick(now, leg.episode.selection) is leg
        driver.on_plan(leg.episode.uid, leg.episode.observation.step, without_a_stop([[-0.4, 0.0]] * 5), False, now)
        driver.watch(now)
    assert driver.command[0] < 0


def test_the_tf_of_the_robots_namespace_is_believed_before_the_global_one():
    own, shared, settings = FrameTree(200), FrameTree(200), {"pose_source": "tf"}
    bench = Bench("rover_disc", **settings).run(1)
    localizer = bench.driver.localizer
    for tree, x in ((shared, 0.07), (own, -0.04)):
        tree.add(to_transform(Time(), "map", "odom", (x, 0.0, 0.0)), static=True)
        TfPoses(RobotSettings(**settings), localizer, [own, shared]).update(bench.run(1, answers=False).now.ros)
        assert localizer.motion(bench.now).pose == pytest.approx((x, 0.0, 0.0))


def test_a_base_is_woken_only_once_it_is_started_and_only_while_it_is_silent():
    bench = Bench("racecar_chicane")
    bench.driver.abort()
    assert not bench.run(60, heard=False).driver.must_wake_base(bench.now)
    bench.driver.start()
    assert not bench.run(10, heard=False).driver.must_wake_base(bench.now)
    assert bench.run(15, heard=False).driver.must_wake_base(bench.now) and not any(bench.speeds)
    assert not bench.run(1).driver.must_wake_base(Now(bench.now.steady + 0.5, bench.now.ros))


def test_a_sideways_speed_of_the_wrong_sign_is_named():
    check, faults = DirectionCheck(RobotSettings(), Motion(0.0, (0.0, 0.0, 0.0), 0.0, 0.0)), []
    for step in range(1, 12):
        faults.append(check.fault(Twist(0.0, 0.3, 0.0), Motion(0.1 * step, (0.0, 0.03 * step, 0.0), 0.0, 0.0, -0.3)))
    assert not faults[0] and "twist.linear.y runs against both" in faults[-1]
