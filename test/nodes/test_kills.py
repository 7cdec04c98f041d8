"""SIGKILL at random moments. `make soak` sets SOAK_KILLS to 50."""

import os
import signal
import subprocess
import time

import numpy as np
import pytest
from live import Robot, System, next_result, stored_runs, wait_until
from support import CLI, PAPER, cli, story

from benchmarks.common import child_processes
from mm_lmpc_ros import learn
from mm_lmpc_ros.nodes.bringup.graph import robot_graph, simulation_graph
from mm_lmpc_ros.nodes.ros import topics

KILLS = int(os.environ.get("SOAK_KILLS", "6"))
ROBOT_KILLS = KILLS // 3
NODES = ["trajectory_store", "vehicle_sim", "meta_controller", "lmpc"]


def test_killing_a_simulation_node_loses_and_doubles_nothing_and_the_bandit_resumes(tmp_path):
    random, kept = np.random.default_rng(0), []
    arguments = ["sim", PAPER, "--store", tmp_path / "store", "--policy", "lcb", "--iterations"]
    for kill in range(KILLS - ROBOT_KILLS):
        victim = NODES[kill % len(NODES)]
        with subprocess.Popen([*CLI, *arguments, "5000"], stderr=subprocess.PIPE, text=True) as sim:
            try:
                wait_until(lambda: len(child_processes(sim.pid)) == len(NODES), "the nodes")
                if kill % 5 < 4:  # and otherwise while they are starting
                    assert next_result(sim).startswith("iteration")
                time.sleep(random.uniform(0, 0.5))
                os.kill(child_processes(sim.pid)[victim], signal.SIGKILL)
                errors = sim.communicate(timeout=30)[1]
            finally:
                sim.kill()
        assert (
            sim.returncode == 1 and f"the node {victim} was killed by SIGKILL" in errors and "Traceback" not in errors
        )
        unsent = [path.stem.split("-")[-1] for path in (tmp_path / "store").glob("outbox/*.rollout")]
        kept += [run.uid for run in stored_runs(tmp_path / "store")] + unsent

    total = len(stored_runs(tmp_path / "store")) + 3
    cli(*arguments, total)
    runs = stored_runs(tmp_path / "store")
    assert set(kept) <= {run.uid for run in runs}
    assert story(runs) == story(learn(PAPER, tmp_path / "unbroken", policy="lcb", iterations=total)[2:])


def test_a_run_that_finished_while_the_store_was_dead_outlives_the_vehicle_too(tmp_path):
    with System(tmp_path) as system:
        states = system.listen(topics.STATE)
        parameters = {"scenario": str(PAPER), "store": str(system.store), "pace": 8.0}
        system.start_in_sight(simulation_graph(parameters, False))
        wait_until(lambda: any(state.step for state in states), "a run")
        system.children["trajectory_store"].kill()
        wait_until(lambda: list(system.store.glob("outbox/*.rollout")), "the run to finish")
        system.children["vehicle_sim"].kill()
        assert system.runs() == []
    cli("sim", PAPER, "--store", system.store, "--iterations", 1)
    assert [run.uid for run in system.runs()] == [states[0].run_id]


@pytest.mark.real_time
def test_killing_a_robots_node_stops_the_robot_and_keeps_its_runs(tmp_path):
    random, victims = (
        np.random.default_rng(0),
        ["robot_interface", "lmpc", "trajectory_store", "meta_controller", "stop_guard"],
    )
    kept = set()
    for kill in range(ROBOT_KILLS):
        with Robot(tmp_path) as robot:
            robot.start_base()
            robot.start_nodes()
            robot.under_way()
            time.sleep(random.uniform(0, 4))
            robot.children[victims[kill % len(victims)]].kill()
            # Nobody ends the other nodes here, as a launch file would, so they must cope alone.
            wait_until(lambda: robot.commands[-1]["v"] == robot.commands[-1]["w"] == 0, "the robot to stop")
            time.sleep(1.3)
            assert robot.commands[-1]["v"] == robot.commands[-1]["w"] == 0
        kept |= {run.uid for run in robot.runs()} | {
            path.stem.split("-")[-1] for path in robot.store.glob("outbox/*.rollout")
        }

    with Robot(tmp_path) as robot:
        robot.start(robot_graph(robot.parameters))
        assert kept and sorted(run.uid for run in robot.runs(len(kept))) == sorted(kept)
