"""Every node's parameters, declared once: for the nodes, the launch files and the docs."""

from typing import Annotated, Literal

from pydantic import Field

from mm_lmpc_ros.files.spec import AnyCase, NonNegative, Positive, Spec
from mm_lmpc_ros.navigation.dispatcher import DispatchSettings
from mm_lmpc_ros.robot.settings import LocalizationSettings, OutputSettings, RobotSettings

_MAP_FRAME = Field("map", description="The frame of the markers, and of the simulated vehicle's TF.")


class TaskParameters(Spec):
    scenario: str = Field(description="Scenario file, or a shipped one's name. All nodes need the same task.")
    iterations: int | None = Field(None, ge=0, description="Replaces `learning.iterations`.")
    policy: Annotated[Literal["gain", "lcb", "pooled"] | None, AnyCase] = Field(
        None, description="Replaces `learning.policy`."
    )
    preset: Annotated[Literal["default", "paper"] | None, AnyCase] = Field(
        None, description="Replaces `learning.preset`."
    )
    exhaustive: bool | None = Field(None, description="Replaces `learning.exhaustive`.")


class Stored(TaskParameters):
    store: str = Field(description="The store's folder. A vehicle keeps unconfirmed runs in `outbox/` under it.")


class MetaParameters(TaskParameters):
    repeat_best: bool = Field(False, description="After the last iteration, go on running the best mode.")


class StoreParameters(Stored):
    real_robot: bool = Field(
        False, description="Let only what a robot has driven into the safe sets. `robot_interface` insists."
    )
    like: str = Field("", description="[Another store](experience.md#a-second-robot) that a new one begins with.")


class SimParameters(DispatchSettings, Stored):
    pace: NonNegative = Field(0.0, description="Simulated seconds a second. 0 is lockstep, as fast as it goes.")
    exit_when_done: bool = Field(False, description="End the process when learning is over.")
    answer_timeout: Positive = Field(60.0, description="Seconds without an answer, in a run, until it gives up.")
    map_frame: str = _MAP_FRAME
    vehicle_frame: str = Field(
        "", description="Its frame on `/tf`. If empty, `sim_base_link` in the namespace, which no real robot has."
    )


class RobotParameters(RobotSettings, Stored):
    pass


class VisualizerParameters(TaskParameters):
    map_frame: str = _MAP_FRAME


class RecorderParameters(LocalizationSettings):
    output: str = Field(description="The CSV file to write. It must not exist yet.")


PARAMETERS: dict[str, type[Spec]] = {
    "meta_controller": MetaParameters,
    "lmpc": TaskParameters,
    "trajectory_store": StoreParameters,
    "vehicle_sim": SimParameters,
    "robot_interface": RobotParameters,
    "stop_guard": OutputSettings,
    "visualizer": VisualizerParameters,
    "recorder": RecorderParameters,
}


def takes(executable: str, key: str) -> bool:
    """Whether the node of this executable has the parameter `key`."""
    return key in PARAMETERS[executable].model_fields or key == "use_sim_time"
