"""Real node processes, and a real node of the test's own to watch them."""

import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from uuid import uuid4

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from support import circle

from benchmarks import standin_interfaces
from benchmarks.common import load
from benchmarks.layouts import write_scenario
from mm_lmpc_ros import MmLmpcError, read_rollouts
from mm_lmpc_ros.nodes.bringup.graph import robot_graph
from mm_lmpc_ros.nodes.bringup.processes import node_command
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.base import LATCHED

PACE = 2.0  # simulated seconds a second, of a base with physics
SHORT_TASK = {
    "model": {
        "type": "unicycle",
        "dt": 0.1,
        "radius": 0.1,
        "max_speed": 0.8,
        "max_acceleration": 1.5,
        "max_yaw_rate": 2.0,
    },
    "start": {"x": 0, "y": 0, "yaw": 0},
    "goal": {"x": 2.0, "y": 0, "v": 0},
    "obstacles": [circle(1.0, 0.15, 0.2)],
    "learning": {"routes": 1, "iterations": 1000, "margin": 0.08},
}


def wait_until(condition, what, timeout=60, period=0.01):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what() if callable(what) else what}"
        time.sleep(period)
    return result


def next_result(command):
    """The next line of its standard error, but for those that only say that it is still busy."""
    return next((line for line in iter(command.stderr.readline, "") if not line.startswith("still ")), "")


def stored_runs(store):
    try:
        return [rollout for rollout in read_rollouts(store) if rollout.iteration]
    except MmLmpcError as error:
        assert "no store here" in str(error)
        return []


class System:
    """Processes in a ROS namespace of their own."""

    def __init__(self, folder):
        self.folder, self.store, self.namespace = folder, folder / "store", f"test_{uuid4().hex[:8]}"
        self.children, self._clients = {}, {}
        self._context = None
        self.environment = None  # of the processes, if it is not the test's own
        folder.mkdir(exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children.values():
            child.send_signal(signal.SIGCONT)
            child.terminate()
        for name, child in self.children.items():
            try:
                child.wait(5)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
            print(f"--- {name}\n{self.log(name)}")
        if self._context:
            self._spinning = False
            self._thread.join()
            self._node.destroy_node()
            self._context.shutdown()

    def spawn(self, name, command, **options):
        with (self.folder / f"{name}.log").open("a") as log:
            self.children[name] = subprocess.Popen(
                command, stderr=log, **({"stdout": log, "env": self.environment} | options)
            )
        return self.children[name]

    def start(self, graph, prefix=(), suffix=()):
        for process in graph:
            self.spawn(process.executable, [*prefix, *node_command(process, self.namespace, self.folder), *suffix])

    def wait_for_nodes(self, *names):
        wanted = {(name, f"/{self.namespace}") for name in names}
        wait_until(lambda: wanted <= set(self.node.get_node_names_and_namespaces()), f"the nodes {names}")

    def start_in_sight(self, graph):
        """Discovery can take longer than a run. Nothing moves without the meta-controller, so that comes last."""
        others = [process for process in graph if process.executable != "meta_controller"]
        self.start(others)
        self.wait_for_nodes(*(process.executable for process in others))
        self.start([process for process in graph if process not in others])

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def runs(self, count=0, timeout=60):
        wait_until(lambda: len(stored_runs(self.store)) >= count, f"{count} runs", timeout, period=0.2)
        return stored_runs(self.store)

    @property
    def node(self):
        if not self._context:
            self._context = rclpy.Context()
            self._context.init(args=[])
            self._node = rclpy.create_node("watcher", namespace=self.namespace, context=self._context)
            executor, self._spinning = SingleThreadedExecutor(context=self._context), True
            executor.add_node(self._node)

            def spin():
                while self._spinning:
                    executor.spin_once(0.05)

            self._thread = threading.Thread(target=spin)
            self._thread.start()
        return self._node

    def send(self, request, *arguments):
        """Makes an action request from the thread that spins, and returns the future of its answer.

        rclpy's action client records a request only after it has sent it, and holds no lock meanwhile. Sent from
        another thread, a request can be answered before it is recorded, and then the answer is dropped.
        """
        task = self.node.executor.create_task(request, *arguments)
        wait_until(task.done, "the request to be sent")
        return task.result()

    def listen(self, channel):
        """A list that fills with the channel's messages."""
        messages = []
        self.node.create_subscription(
            channel.interface, channel.name, messages.append, LATCHED if channel.latched else 1000
        )
        return messages

    def call(self, channel, **request):
        if channel not in self._clients:
            self._clients[channel] = self.node.create_client(channel.interface, channel.name)
        client = self._clients[channel]
        assert client.wait_for_service(60), channel.name
        future = client.call_async(channel.interface.Request(**request))
        wait_until(future.done, channel.name)
        return future.result()


class Robot(System):
    """The robot's nodes, driving the stand-in."""

    def __init__(self, folder, task=SHORT_TASK, **parameters):
        super().__init__(folder)
        self.parameters = {"scenario": str(write_scenario(folder, task)), "store": str(self.store)} | parameters
        self.commands = []

    def start_base(self, rate=50, quality="reliable", prefix=(), habits=(), remappings=()):
        arguments = [*habits, "--ros-args", "-r", f"__ns:=/{self.namespace}", "--disable-external-lib-logs"]
        arguments += [word for rule in remappings for word in ("-r", rule)]
        arguments += ["-p", "use_sim_time:=true"] * self.parameters.get("use_sim_time", False)
        command = [
            *prefix,
            sys.executable,
            Path(__file__).with_name("standin_robot.py"),
            str(rate),
            quality,
            *arguments,
        ]
        base = self.spawn("base", command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        threading.Thread(
            target=lambda: [self.commands.append(json.loads(line)) for line in base.stdout], daemon=True
        ).start()

    def start_nodes(self, without=("visualizer",), wait=True):
        self.start([process for process in robot_graph(self.parameters) if process.executable not in without])
        if wait:
            self.wait_for_interface()

    def wait_for_interface(self):
        self.statuses = self.listen(topics.ROBOT_STATUS)
        wait_until(lambda: self.statuses, "the robot interface")

    @property
    def status(self):
        return self.statuses[-1].data

    @property
    def was_told_to_move(self):
        """Zeros do not count: a started robot sends them to wake its base, if discovery holds up the odometry."""
        return any(item["v"] or item["w"] for item in self.commands)

    def diagnosed(self, words):
        """Waits until a fault with these words is on /diagnostics and in the log."""
        arrays = self.listen(topics.DIAGNOSTICS)
        wait_until(
            lambda: any(
                words in item.message and item.level != item.OK and self.namespace in item.name
                for array in arrays
                for item in array.status
            ),
            words,
        )
        wait_until(lambda: words in self.log("robot_interface"), f"{words} in the log")

    def order(self, order):
        print(order, file=self.children["base"].stdin, flush=True)

    def carry_to_start(self):
        """As the docs tell a person to."""
        self.call(topics.PAUSE)
        self.order("normal")
        self.order("carry_to_start")
        time.sleep(0.4)
        assert self.call(topics.START).success

    def under_way(self):
        """From the start, until it is driving at some speed."""
        seen = len(self.commands)
        self.carry_to_start()
        wait_until(
            lambda: any(item["v"] > 0.2 and item["x"] > 0.1 for item in self.commands[seen:]),
            lambda: f"motion: {self.status}",
        )

    def seconds_to_stop(self, cause, watched=0.7):
        """From doing `cause` until the first command of zero that no motion follows."""
        wait_until(lambda: self.commands[-1]["v"] > 0, "motion")
        began = time.monotonic()
        cause()
        time.sleep(watched)
        moving = max(index for index, item in enumerate(self.commands) if item["v"] or item["w"])
        assert moving < len(self.commands) - 1, "the last command is not zero"
        return self.commands[moving + 1]["time"] - began


class PhysicalRobot(Robot):
    """The base keeps the clock, so a stall of the machine stops both. The timeouts go by the wall, and allow for it."""

    def __init__(self, folder, task, habits=(), **parameters):
        """With `habits`, all processes have tf2_msgs and ackermann_msgs."""
        super().__init__(folder, task, use_sim_time=True, state_timeout=0.6, controller_timeout=0.6, **parameters)
        self.environment = standin_interfaces.environment() if habits else None
        self.states, self._world = [], load(task).world
        command = [sys.executable, Path(__file__).with_name("standin_physics.py"), self.parameters["scenario"]]
        command += [str(PACE), *habits, "--ros-args", "-r", f"__ns:=/{self.namespace}", "--disable-external-lib-logs"]
        base = self.spawn("base", command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        threading.Thread(
            target=lambda: [self.states.append(json.loads(line)) for line in base.stdout], daemon=True
        ).start()

    def says(self, words):
        wait_until(lambda: words in self.status, lambda: f"'{words}': {self.status}")

    def kill_and_restart(self, *names):
        for name in names:
            self.children[name].kill()
            self.children[name].wait()
        self.stands()
        self.start_nodes(without={"visualizer", *self.children} - set(names))

    def stands(self):
        seen = len(self.states)
        wait_until(
            lambda: self.states[seen + 20 :] and all(abs(state["v"]) < 0.02 for state in self.states[-20:]), "rest"
        )

    def least_gap(self):
        return self._world.clearance(np.array([(state["x"], state["y"], state["yaw"]) for state in self.states])).min()
