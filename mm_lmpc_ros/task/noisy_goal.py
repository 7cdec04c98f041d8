"""The check for a goal tolerance so tight that the sensors cannot tell when the robot is in it."""

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.task.goal import Goal

_ADVISED = 3  # standard deviations


def tolerance_below_noise(system: System, goal: Goal, noise: Array) -> str:
    """In words, the first tolerance that is below the noise of its states; or nothing."""
    kinds = {"position": system.position, "yaw": system.angles}
    for indices, tolerance in goal.groups:
        noisiest = max(indices, key=lambda index: noise[index])
        if tolerance < (spread := noise[noisiest]):
            kind = next((kind for kind, members in kinds.items() if noisiest in members), "speed")
            return (
                f"the {kind} tolerance {tolerance:g} is below {kind}_noise {spread:g}, and a run ends only when it "
                f"is measured in the goal; set goal_tolerance.{kind} to {_ADVISED * spread:.3g} or more"
            )
    return ""
