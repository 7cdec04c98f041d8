"""A base that slides, over real topics."""

from pathlib import Path

import pytest
import yaml
from live import PhysicalRobot

from mm_lmpc_ros.nodes.ros import topics


@pytest.mark.real_time
def test_a_mecanum_base_is_sent_linear_y_and_slides_into_a_slot_in_which_it_cannot_turn(tmp_path):
    content = yaml.safe_load((Path(__file__).parents[1] / "cases/manoeuvres/omni_sideways.yaml").read_text())
    plant = {"class": "Mecanum", "parameters": {"delay": 0.07, "pose_noise": 0.004}}
    content |= {"start": {"x": 3.3, "y": 0.3}, "simulation": {"plant": plant}, "learning": {"routes": 1}}
    with PhysicalRobot(tmp_path, content) as robot:
        robot.start_nodes()
        robot.call(topics.START)
        (run,) = robot.runs(1)
        robot.stands()
    last = robot.states[-1]
    assert run.success and robot.least_gap() > 0 and max(state["v_lateral"] for state in robot.states) > 0.2
    assert (last["x"], last["y"], last["yaw"]) == pytest.approx((4, 1.5, 0), abs=0.11)
