"""The parameters that describe a real robot."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mm_lmpc_ros.files.spec import AnyCase, Number, Positive, Spec, refuse
from mm_lmpc_ros.learning.dispatcher import START_ANGLE, START_DISTANCE, DispatchSettings


class LocalizationSettings(Spec):
    odom_topic: str = Field("odom", description="`Odometry`, reliable or best-effort, at 10 to 500 Hz.")
    pose_source: Annotated[Literal["none", "pose_with_covariance", "pose", "tf"], AnyCase] = Field(
        "none", description="What corrects the odometry. With `none`, what is learned drifts with it."
    )
    pose_topic: str = Field("amcl_pose", description="For `pose_with_covariance` and `pose`.")
    pose_frame: str = Field(
        "", description="The sensor's frame, if `pose_topic` has a sensor's pose. Its mount is read from `/tf_static`."
    )
    pose_offset_x: Number = Field(
        0.0, description="Or give the mount here: how far the sensor is ahead of the base, m."
    )
    pose_offset_y: Number = Field(0.0, description="How far it is to the left, m.")
    pose_offset_yaw: Number = Field(0.0, description="How far it is turned to the left, rad.")
    map_frame: str = Field("map", description="The frame of the scenario. A pose in another is refused.")
    odom_frame: str = Field("", description="The odometry's `frame_id`. If empty, it only has to stay the same.")
    base_frame: str = Field("", description="Its `child_frame_id`, likewise.")
    state_timeout: Positive = Field(0.12, description="Seconds without fresh odometry until the robot is stopped.")
    pose_timeout: Positive = Field(10.0, description="Seconds of driving without a correction until it is stopped.")
    max_clock_offset: Positive = Field(0.25, description="Seconds by which odometry stamps may differ from our clock.")
    jump_distance: Positive = Field(0.3, description="A pose that jumps farther stops the robot, m.")
    jump_angle: Positive = Field(0.5, description="Likewise, rad.")

    @property
    def has_pose_topic(self) -> bool:
        return self.pose_source in ("pose", "pose_with_covariance")

    @property
    def pose_offset(self) -> tuple[float, float, float]:
        return self.pose_offset_x, self.pose_offset_y, self.pose_offset_yaw

    @model_validator(mode="after")
    def _one_mount(self) -> Self:
        if self.pose_frame and any(self.pose_offset):
            raise refuse("pose_frame", "give either this or pose_offset_x, pose_offset_y and pose_offset_yaw")
        return self


class OutputSettings(Spec):
    command_topic: str = Field("cmd_vel", description="Where commands go.")
    command_type: Annotated[Literal["twist", "twist_stamped", "ackermann"], AnyCase] = Field(
        "twist_stamped", description="A base that expects another type hears nothing; diagnostics name that."
    )
    command_frame: str = Field("base_link", description="`frame_id` of stamped commands.")
    controller_timeout: Positive = Field(0.12, description="Seconds of silence from the controller until zero is sent.")


class LaserSettings(Spec):
    scan_topic: str = Field(
        "", description="[`LaserScan`](laser.md), reliable or best-effort. If empty, there is none."
    )
    scan_timeout: Positive = Field(0.4, description="Seconds without a fresh scan until the robot is stopped.")
    scan_offset_x: Number | None = Field(
        None, description="How far the laser is ahead of the base, m. If its mount is not given here, TF tells."
    )
    scan_offset_y: Number | None = Field(None, description="How far it is to the left, m.")
    scan_offset_yaw: Number | None = Field(None, description="How far its x axis is turned to the left, rad.")
    scan_upside_down: bool | None = Field(None, description="Its z axis points down.")
    scan_zero_is_clear: bool = Field(
        False, description="For a driver that gives 0 or NaN where nothing is in range, and not inf as REP 117 says."
    )


class RobotSettings(DispatchSettings, LocalizationSettings, LaserSettings, OutputSettings):
    start_distance: Positive = Field(START_DISTANCE, description="A run begins only this near the start, m.")
    start_angle: Positive = Field(START_ANGLE, description="Likewise, rad.")
    drive_back: bool = Field(
        False, description="After a run, reverse along the route to the start. Slowly, and blind without a laser."
    )
