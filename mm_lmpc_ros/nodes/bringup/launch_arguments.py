"""The arguments of the launch files. This needs the standard library alone."""

from dataclasses import dataclass

DEFAULT_STORE = "runs/dubins_sim"


@dataclass(frozen=True)
class Argument:
    """The declaration of one launch argument."""

    name: str
    default: str | None  # None if it is required
    description: str
    choices: tuple[str, ...] = ()


_COMMON = (
    Argument("iterations", "", "Runs in all; by default the scenario's"),
    Argument("like", "", "Another store, whose identified physics and site a new store begins with"),
    Argument("namespace", "", "ROS namespace of every node"),
    Argument("params_file", "", "Further parameters for the nodes"),
    Argument("use_rviz", "false", "Open RViz 2"),
)
_SCENARIO, _STORE = "Scenario file, or a shipped one's name", "Folder for the rollouts; resumed if it exists"
SIMULATION_ARGUMENTS = (
    Argument("scenario", "paper", _SCENARIO),
    Argument("store", DEFAULT_STORE, f"{_STORE}. If the default holds another task, one beside it is taken"),
    *_COMMON,
)
ROBOT_ARGUMENTS = (
    Argument("scenario", None, _SCENARIO),
    Argument("store", None, _STORE),
    *_COMMON,
    Argument("use_sim_time", "false", "Follow /clock"),
    Argument("side", "both", "Which nodes run here", ("both", "robot", "learning")),
)
