"""Controller and robot in one network namespace, store and meta-controller in another, over a bad link."""

import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from live import Robot, wait_until

from mm_lmpc_ros.nodes.bringup.graph import robot_graph

# Each host has only `lo` and its end of the link. Shared memory would go round the link, so it is off.
ENVIRONMENT = ["env", "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]
CALL_START = """
import sys, rclpy, std_srvs.srv as srv
rclpy.init(args=[]); node = rclpy.create_node("operator"); client = node.create_client(srv.Trigger, sys.argv[1])
assert client.wait_for_service(60)
for _ in range(10):
    rclpy.spin_until_future_complete(node, answer := client.call_async(srv.Trigger.Request()), timeout_sec=3)
    if answer.done():
        break
assert answer.result().success
"""


@pytest.fixture
def hosts():
    """For two linked hosts, what to put before a command to run it there."""
    if (
        not (shutil.which("ip") and shutil.which("nft"))
        or subprocess.run(["unshare", "-n", "true"], capture_output=True).returncode
    ):
        pytest.skip("needs ip, nft and the right to make network namespaces")
    with ExitStack() as stack:
        command = ["unshare", "-n", "sh", "-c", "echo; read _"]
        holders = [
            stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
            for _ in range(2)
        ]
        for holder in holders:
            holder.stdout.readline()
        prefixes = [["nsenter", "-t", str(holder.pid), "-n"] for holder in holders]
        subprocess.run(
            [*prefixes[0], *f"ip link add wire type veth peer name wire netns {holders[1].pid}".split()], check=True
        )
        for number, prefix in enumerate(prefixes, 1):
            script = f"link set lo up\naddress add 10.77.0.{number}/24 dev wire\n"
            script += "link set wire up\nroute add 224.0.0.0/4 dev wire\n"
            subprocess.run([*prefix, "ip", "-batch", "-"], input=script, text=True, check=True)
        yield [[*prefix, *ENVIRONMENT] for prefix in prefixes]


def set_loss(hosts, percent):
    for number, host in enumerate(hosts):
        rule = f"ip saddr 10.77.0.{2 - number} " + (
            f"numgen random mod 100 < {percent} drop" if percent < 100 else "drop"
        )
        rules = f"flush ruleset\ntable ip wire {{ chain incoming {{ type filter hook input priority 0; {rule}; }}; }}\n"
        subprocess.run([*host, "nft", "-f", "-"], input=rules, text=True, check=True)


@pytest.mark.real_time
def test_through_loss_and_a_cut_link_the_robot_stays_safe_and_each_run_arrives_once(tmp_path, hosts):
    onboard, desk = hosts
    set_loss(hosts, 10)
    with Robot(tmp_path, iterations=2) as robot:
        outbox = tmp_path / "onboard" / "outbox"
        robot.start_base(prefix=onboard)
        robot.start(robot_graph(robot.parameters | {"store": str(outbox.parent)}, "robot"), onboard)
        robot.start(robot_graph(robot.parameters, "learning")[:2], desk)
        subprocess.run(
            [*onboard, sys.executable, "-c", CALL_START, f"/{robot.namespace}/start"], check=True, timeout=120
        )
        wait_until(lambda: any(item["v"] > 0.1 for item in robot.commands), "motion", 120)

        set_loss(hosts, 100)
        (unsent,) = wait_until(lambda: list(outbox.glob("*.rollout")), "the run to finish")
        robot.order("wheel_to_start")
        seen = len(robot.commands)
        time.sleep(22)  # longer than DDS keeps a silent peer, so the two must discover each other anew
        assert robot.runs() == [] and not any(item["v"] or item["w"] for item in robot.commands[seen + 5 :])

        robot.order("normal")
        set_loss(hosts, 10)
        runs = robot.runs(2, timeout=150)
        wait_until(lambda: not list(outbox.iterdir()), "the confirmation")
    assert [(run.iteration, run.failure) for run in robot.runs()] == [(1, ""), (2, "")] and runs[0].uid in unsent.name
