"""Coasting: how far a robot still moves once a drive is over and zero is sent."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.models.robot import BRISK_TURN
from mm_lmpc_ros.dynamics.pacing import stoppable_speed
from mm_lmpc_ros.dynamics.response.response import USUAL_DELAY
from mm_lmpc_ros.task.goal import Goal
from mm_lmpc_ros.task.robot import Robot
from mm_lmpc_ros.task.scenario import Scenario


def assumed_delay(robot: Robot, real: bool) -> float:
    """The command delay, s: as declared, but at least the usual one for a vehicle that is not its model."""
    return max(robot.command_delay, USUAL_DELAY * robot.is_unknown(real))


def commanded(scenario: Scenario, state: Array, command: Array) -> Array:
    """`state` with each axis at the set-point that `command` gives it."""
    system, result = scenario.system, state.copy()
    result[[system.states.index(system.model.set_points[name]) for name in system.inputs]] = command
    return result


def coasted(scenario: Scenario, state: Array, delay: float) -> Array:
    """`state` with the pose in which a slow robot comes to rest.

    Its twist goes on for the reaction time T, and then falls at the rate a. So it moves by twist · (T + |twist| / 2a).
    """
    system, robot = scenario.system, scenario.system.model.robot
    assert robot is not None
    named, reaction = system.named(state), delay + robot.lag
    velocity, yaw_rate = system.velocity(state), float(robot.twist(named).yaw_rate)
    way = velocity * (reaction + abs(velocity) / (2 * robot.max_deceleration)) * np.exp(1j * named["yaw"])
    result = state.copy()
    result[system.position] += way.real, way.imag
    result[system.angles] += yaw_rate * (reaction + abs(yaw_rate) / (2 * BRISK_TURN))
    return result


def goal_to_aim_at(scenario: Scenario) -> Goal:
    """The goal for plans. Of a halt, it is the part at rest, slow enough not to coast out from the middle."""
    system, robot, goal = scenario.system, scenario.system.model.robot, scenario.goal.at_rest
    if not (robot and goal.is_a_halt and goal.position is not None):
        return goal
    reaction = assumed_delay(scenario.robot, real=False) + robot.lag
    fastest = float(stoppable_speed(goal.tolerance[system.position[0]], reaction, robot.max_deceleration))
    return goal.narrowed(system.speeds, fastest) if fastest < system.speed(goal.tolerance) else goal
