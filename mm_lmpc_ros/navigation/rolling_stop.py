"""The commands for a robot that has no plan: it is handed over on the move, or its drive has ended abruptly."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.task.coasting import assumed_delay
from mm_lmpc_ros.task.scenario import Scenario


def braked(scenario: Scenario, last_sent: Array, state: Array, scan: Scan | None) -> Array:
    """The next command of a stop on the curve of the one before: at `max_deceleration` if there is room, else at once.

    It is never faster than the one before, so no wrong measurement can set a robot in motion.
    """
    system, model = scenario.system, scenario.robot.model
    speed, measured = float(np.linalg.norm(last_sent[system.speed_inputs])), abs(system.velocity(state))
    reaction = assumed_delay(scenario.robot, real=True) + system.dt
    has_room = measured <= stoppable_speed(_room(scenario, state, scan), reaction, model.max_deceleration)
    slower = min(speed - model.max_deceleration * system.dt, measured) if has_room else 0.0
    share = max(slower, 0.0) / max(speed, 1e-9)
    return np.array(last_sent * [1.0 if name == model.steering_input else share for name in system.inputs])


def _room(scenario: Scenario, state: Array, scan: Scan | None) -> float:
    """The distance, m, from the robot's outline to the nearest thing in any direction, mapped or seen."""
    world = scenario.world
    mapped = np.inf if world.is_empty else world.clearance(scenario.poses(np.array([state, state])))[0]
    ranges = np.abs(scan.returns - complex(*state[:YAW])) if scan else np.zeros(0)
    return float(min(mapped, ranges.min(initial=np.inf) - world.body.outer_radius))
