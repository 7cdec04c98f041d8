"""A laser over real topics."""

import numpy as np
import pytest
from live import PhysicalRobot, wait_until
from sights import PLANT, task, walker, walls
from support import circle, cli, side, story

from benchmarks.layouts import write_scenario
from mm_lmpc_ros import learn, read_rollouts
from mm_lmpc_ros.nodes.ros import topics


def test_sim_and_learn_see_the_same(tmp_path):
    path = write_scenario(tmp_path, task(circle(1.4, 0.04, 0.27), walker((2.3, 1), (2.3, 3), 0.7), length=3.1))
    cli("sim", path, "--store", tmp_path / "nodes", "--iterations=2")
    through_nodes, direct = read_rollouts(tmp_path / "nodes"), learn(path, tmp_path / "direct", iterations=2)
    assert story(through_nodes) == story(direct) and len({one.mode for one in direct}) == 3
    assert all(np.array_equal(one.states, other.states) for one, other in zip(through_nodes, direct, strict=True))


@pytest.mark.real_time
def test_a_robot_goes_round_a_barrel_that_appears_on_its_learned_route_and_stops_when_its_laser_does(tmp_path):
    pytest.importorskip("mujoco")
    barrel = circle(1.9, 0.03, 0.25) | {"from_run": 2}
    content = task(
        barrel, plant=PLANT, laser={"beams": 1080, "field_of_view": 4.71}, obstacles=walls(-1, -1.5, 4.9, 1.5)
    )
    content |= {"goal": None, "tour": [{"name": "far", "x": 3.7, "y": 0.0}], "learning": {"routes": 2}}
    laser = {"scan_topic": "scan", "scan_offset_yaw": np.pi / 2, "scan_upside_down": True, "scan_timeout": 0.6}
    with PhysicalRobot(tmp_path, content, **laser) as robot:
        robot.start_nodes(without=())
        markers = robot.listen(topics.WORLD_MARKERS)
        robot.call(topics.START)
        robot.says("iteration 3")
        robot.order("2")
        appeared = len(robot.states)
        runs = robot.runs(3)
        wait_until(lambda: any(marker.ns == "seen" for marker in markers[-1].markers), "the barrel in RViz")
        wait_until(lambda: robot.states[-1]["v"] > 0.3, "the way back")
        robot.order("dark")
        robot.says("stale scan")
        robot.stands()
    assert all(run.success for run in runs) and abs(side(runs[0], 1.9)) < 0.2 and abs(side(runs[2], 1.9)) > 0.4
    assert min(np.hypot(state["x"] - 1.9, state["y"] - 0.03) for state in robot.states[appeared:]) > 0.25 + 0.21
