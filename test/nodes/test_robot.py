"""The robot interface in real time, against a stand-in robot in a process of its own."""

import signal
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped
from live import SHORT_TASK, Robot, wait_until
from rosgraph_msgs.msg import Clock
from support import CLI, circle, side

from benchmarks.common import load
from mm_lmpc_ros.experience.store.store import Store
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.base import LATCHED
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.views.snapshot import stored_model

pytestmark = pytest.mark.real_time
A_WHOLE_STOP = 3.0  # s
LONG_TASK = SHORT_TASK | {"goal": {"x": 5.0, "y": 0, "v": 0}, "obstacles": [circle(4.0, 0.15, 0.2)]}


def test_the_robot_waits_to_be_started_and_carried_back_and_gets_faster_over_three_runs(tmp_path):
    with Robot(tmp_path, iterations=3) as robot:
        robot.start_base(rate=500, quality="best_effort")
        robot.start_nodes()
        selections, diagnostics = robot.listen(topics.SELECTION), robot.listen(topics.DIAGNOSTICS)
        wait_until(lambda: selections, "all to be ready")
        time.sleep(1.0)
        assert robot.commands == []
        robot.call(topics.START)
        for count in (1, 2):
            robot.runs(count)
            time.sleep(1.2)
            assert "must stand at the start" in robot.status and robot.commands[-1]["v"] == 0
            robot.carry_to_start()
        runs = robot.runs(3)
        wait_until(lambda: "learning is over" in robot.status, "the end")
    assert [(run.source, run.failure) for run in runs] == [("trial", ""), ("robot", ""), ("robot", "")]
    assert max(runs[1].cost, runs[2].cost) < 0.75 * runs[0].cost and runs[0].states[:, 3].max() < 0.6
    assert min(np.hypot(item["x"] - 1.0, item["y"] - 0.15) for item in robot.commands) > 0.3
    statuses = {status.data for status in robot.statuses}
    assert "running iteration 1 in mode 0; following, limited by reference_pace" in statuses
    values = [{one.key: one.value for one in item.values} for array in diagnostics for item in array.status]
    assert any(one.get("activity") and one["limit"] in runs[0].limits + runs[1].limits for one in values)
    assert "optimising" in runs[2].activities and len(runs[2].limits) == len(runs[2].inputs)
    assert np.median([item["age"] for item in robot.commands]) < 0.05


def test_a_worn_robot_is_learned_over_its_topics_and_still_known_after_a_restart(tmp_path):
    runs = []
    for count in (2, 3):
        with Robot(tmp_path, iterations=count) as robot:
            robot.start_base(habits=["worn"])
            robot.start_nodes()
            while len(runs) < count:
                robot.carry_to_start()
                runs = robot.runs(len(runs) + 1)
    with Store(robot.store) as store:
        known = stored_model(store).estimates
    assert [run.failure for run in runs] == [""] * 3 and runs[2].cost < 0.75 * runs[0].cost
    assert runs[0].inputs[:, 0].max() < 0.41 and runs[2].inputs[:, 0].max() > 0.75
    assert 0.15 < known["delay"] + known["v_lag"] < 0.35  # a few gentle runs hardly tell the two apart
    assert known["yaw_rate_gain"] == pytest.approx(0.6, abs=0.1)


def test_asked_to_the_robot_drives_back_by_itself(tmp_path):
    with Robot(tmp_path, iterations=2, drive_back=True) as robot:
        robot.start_base()
        robot.start_nodes()
        robot.call(topics.START)
        assert [run.failure for run in robot.runs(2)] == ["", ""]
    assert min(item["v"] for item in robot.commands) < -0.2
    assert min(np.hypot(item["x"] - 1.0, item["y"] - 0.15) for item in robot.commands) > 0.3


@pytest.fixture(scope="class")
def shared(tmp_path_factory):
    with Robot(tmp_path_factory.mktemp("robot"), LONG_TASK) as robot:
        robot.start_base()
        robot.start_nodes()
        yield robot


class TestStops:
    @pytest.fixture
    def robot(self, shared):
        shared.under_way()
        shared.before = len(shared.runs())
        yield shared
        for child in shared.children.values():
            child.send_signal(signal.SIGCONT)
        shared.call(topics.RELEASE)
        shared.call(topics.ABORT)
        shared.runs(shared.before + 1)

    @pytest.mark.parametrize(
        ("fault", "reason"), [("silent", "stale state"), ("nan", "not finite"), ("jump", "pose jump")]
    )
    def test_bad_state_stops_the_robot_until_it_is_started_again(self, robot, fault, reason):
        assert robot.seconds_to_stop(lambda: robot.order(fault)) < 0.2
        assert reason in robot.runs(robot.before + 1)[-1].failure
        robot.order("normal")
        robot.order("carry_to_start")
        time.sleep(1.0)
        assert robot.commands[-1]["v"] == 0 and robot.status.startswith("idle")

    def test_a_frozen_controller_stops_the_robot(self, robot):
        seen = len(robot.commands)
        assert robot.seconds_to_stop(lambda: robot.children["lmpc"].send_signal(signal.SIGSTOP), A_WHOLE_STOP) > 0.3
        assert len({item["v"] for item in robot.commands[seen:]}) > 3  # down a ramp, and not at once
        assert "dead or frozen" in robot.runs(robot.before + 1)[-1].failure

    def test_commands_keep_flowing_through_a_slow_solve_and_the_missed_deadline_is_named(self, robot):
        seen = len(robot.commands)
        robot.children["lmpc"].send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        during = robot.commands[seen:]
        robot.children["lmpc"].send_signal(signal.SIGCONT)
        assert len(during) >= 10 and during[-1]["v"] < max(item["v"] for item in during)
        wait_until(lambda: robot.commands[-1]["v"] > max(during[-1]["v"], 0.2), "the run to go on")
        wait_until(lambda: "missed deadlines" in robot.log("robot_interface"), "the warning")

    def test_a_frozen_robot_interface_is_stood_in_for_by_the_guard(self, robot):
        assert robot.seconds_to_stop(lambda: robot.children["robot_interface"].send_signal(signal.SIGSTOP)) < 0.2

    def test_a_paused_run_stands_still_goes_on_and_stays_out_of_the_safe_set(self, robot):
        assert robot.call(topics.PAUSE).success
        time.sleep(1.5)
        assert robot.commands[-1]["v"] == 0 and len(robot.runs()) == robot.before
        robot.call(topics.START)
        run = robot.runs(robot.before + 1)[-1]
        assert run.failure == "paused" and run.states[-1, 0] > 4.85

    def test_an_emergency_stop_is_latched(self, robot):
        assert robot.call(topics.EMERGENCY_STOP).success
        assert robot.runs(robot.before + 1)[-1].failure == "emergency stop"
        robot.order("carry_to_start")
        robot.call(topics.ABORT)
        assert not robot.call(topics.START).success
        time.sleep(1.5)
        assert (
            all(item["v"] == 0 for item in robot.commands[-50:]) and time.monotonic() - robot.commands[-1]["time"] < 0.3
        )

    def test_abort_ends_the_run(self, robot):
        robot.call(topics.ABORT)
        assert robot.runs(robot.before + 1)[-1].failure == "aborted" and robot.commands[-1]["v"] == 0


@pytest.mark.parametrize(
    ("victim", "number"),
    [("robot_interface", signal.SIGINT), ("robot_interface", signal.SIGTERM), ("lmpc", signal.SIGKILL)],
)
def test_when_a_process_ends_the_last_command_is_zero(tmp_path, victim, number):
    with Robot(tmp_path, LONG_TASK) as robot:
        robot.start_base()
        robot.start_nodes(without=("visualizer", "stop_guard"))
        robot.under_way()
        most = A_WHOLE_STOP if victim == "lmpc" else 0.2
        assert robot.seconds_to_stop(lambda: robot.children[victim].send_signal(number), most + 0.5) < most
        assert robot.children[victim].wait(10) == (-number if victim == "lmpc" else 0)


def test_the_usual_silent_mistakes_are_named_and_the_robot_stays_put(tmp_path):
    with Robot(tmp_path, command_type="twist") as robot:
        robot.start_nodes(without=("visualizer", "stop_guard", "lmpc"))
        robot.call(topics.START)
        robot.diagnosed("no odometry on 'odom'")
        robot.diagnosed("no heartbeat from the node lmpc")
        robot.start_base()
        robot.diagnosed("expects geometry_msgs/msg/TwistStamped, but Twist is sent")
        robot.order("other_clock")
        robot.diagnosed("mismatched clocks")
    assert not robot.was_told_to_move


@pytest.mark.parametrize(
    ("source", "kind"), [("pose", PoseStamped), ("pose_with_covariance", PoseWithCovarianceStamped)]
)
def test_a_pose_in_the_map_frame_corrects_the_odometry_and_another_frame_is_refused(tmp_path, source, kind):
    task = SHORT_TASK | {"start": {"x": 5, "y": 5, "yaw": 3.14}, "goal": {"x": 4, "y": 5, "v": 0}, "obstacles": []}
    with Robot(tmp_path, task, pose_source=source) as robot:
        message, publisher = kind(), robot.node.create_publisher(kind, "amcl_pose", LATCHED)
        pose = getattr(message.pose, "pose", message.pose)
        pose.position.x, pose.position.y, pose.orientation.z, pose.orientation.w = 5.0, 5.0, 1.0, 0.0
        message.header.frame_id, message.header.stamp = "world", robot.node.get_clock().now().to_msg()
        publisher.publish(message)
        robot.start_base()
        robot.start_nodes()
        robot.call(topics.START)
        robot.diagnosed("the pose is in the frame 'world'")
        assert not robot.was_told_to_move
        message.header.frame_id = "map"
        publisher.publish(message)
        (run,) = robot.runs(1)
    assert (
        run.success
        and run.states[-1, :2] == pytest.approx([4, 5], abs=0.1)
        and robot.commands[-1]["x"] == pytest.approx(1, abs=0.12)
    )


def test_simulated_time_may_pause_and_jump_back(tmp_path):
    with Robot(tmp_path, use_sim_time=True) as robot:
        clock, publisher = {"ms": 1_000_000, "step": 10}, robot.node.create_publisher(Clock, "/clock", 10)

        def tick():
            message, clock["ms"] = Clock(), clock["ms"] + clock["step"]
            message.clock.sec, message.clock.nanosec = clock["ms"] // 1000, clock["ms"] % 1000 * 10**6
            publisher.publish(message)

        robot.node.create_timer(0.01, tick)
        robot.start_base()
        robot.start_nodes(without=())
        robot.under_way()
        followers = {info.node_name for info in robot.node.get_subscriptions_info_by_topic("/clock")}
        assert followers == {"base", "robot_interface"}
        assert robot.seconds_to_stop(lambda: clock.update(step=0)) < 0.2
        time.sleep(1.0)
        clock["step"] = 10
        assert robot.runs(1)[0].success
        robot.under_way()
        assert robot.seconds_to_stop(lambda: clock.update(ms=1000)) < 0.2
        assert not robot.runs(2)[1].success
        robot.under_way()
        assert robot.runs(3)[2].success and np.median([abs(item["age"]) for item in robot.commands]) < 0.05
        robot.under_way()
        assert robot.seconds_to_stop(robot.children["robot_interface"].kill) < 0.2
        assert abs(robot.commands[-1]["age"]) < 0.2  # the guard's stamps follow the clock too


def test_two_robots_in_different_namespaces_do_not_interfere(tmp_path):
    mirrored = SHORT_TASK | {"obstacles": [circle(1.0, -0.15, 0.2)]}
    with Robot(tmp_path / "one") as one, Robot(tmp_path / "other", mirrored) as other:
        for robot in (one, other):
            robot.start_base()
            robot.start_nodes(without=("visualizer", "stop_guard"))
        one.under_way()
        assert other.commands == []
        other.under_way()
        (first,), (second,) = one.runs(1), other.runs(1)
    assert first.success and second.success and side(first, 1) < -0.1 and side(second, 1) > 0.1


def test_a_drive_by_joystick_is_recorded_as_a_seed(tmp_path):
    with Robot(tmp_path) as robot:
        robot.start_base(remappings=["odom:=wheel_odom"])
        shown, parameters = tmp_path / "my: drive.csv", tmp_path / "robot.yaml"
        parameters.write_text("/**/robot_interface: {ros__parameters: {odom_topic: wheel_odom, a.b: [1], c/d: 2}}")
        options = ["--namespace", robot.namespace, "--params-file", parameters]
        recorder = robot.spawn("recorder", [*CLI, "record", shown, *options])
        joystick, message = robot.node.create_publisher(TwistStamped, "cmd_vel", 1), TwistStamped()
        wait_until(
            lambda: "recording; drive" in robot.log("recorder") and joystick.get_subscription_count(), "the recorder"
        )
        message.twist.linear.x = 0.8
        wait_until(lambda: joystick.publish(message) or (robot.commands and robot.commands[-1]["x"] > 2), "the goal")
        joystick.publish(TwistStamped())
        recorder.send_signal(signal.SIGINT)
        assert recorder.wait(10) == 0
    (seed,) = all_seeds(load(SHORT_TASK | {"obstacles": [], "seeds": str(shown)}))
    assert np.abs(seed.states[:, 1]).max() < 0.01 and seed.states[-1, 0] > 1.9
