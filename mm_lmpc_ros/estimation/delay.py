"""The command delay: the dead time from sending a command until it acts."""

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.task.robot import Robot


class Delay:
    """The declared delay, as (steps + fraction) · dt. Each `sent` holds the latest commands, oldest first."""

    def __init__(self, robot: Robot) -> None:
        steps, self.fraction = divmod(round(robot.command_delay / robot.system.dt, 6), 1)
        self.steps = int(steps)
        self.memory = self.steps + 2  # how many of the latest commands matter

    def begun(self, sent: Array) -> Array:
        """The newest command that has begun to act, by the end of the period of the last one."""
        return sent[-1 - self.steps]

    def acting(self, sent: Array) -> Array:
        """The mean input that acts in the period of the last command."""
        return (1 - self.fraction) * self.begun(sent) + self.fraction * sent[-2 - self.steps]
