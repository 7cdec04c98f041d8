"""The parameters that describe a real robot."""

from math import tau
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mm_lmpc_ros.files.spec import AnyCase, Number, Positive, Spec, refuse
from mm_lmpc_ros.navigation.dispatcher import START_ANGLE, START_DISTANCE, DispatchSettings
from mm_lmpc_ros.robot.laser_drivers import DriverName
from mm_lmpc_ros.robot.timeout import Timeout

# The longest timeouts that are derived from a rate, s. To drive blind for longer is for the user to choose.
_LONGEST_STATE_TIMEOUT, _LONGEST_SCAN_TIMEOUT = 0.3, 0.75


def _timeout(settings: Spec, key: str, longest: float) -> Timeout:
    """The timeout of the setting `key`: fixed if the user gave it, else adaptive from the default to `longest`, s."""
    seconds = getattr(settings, key)
    return Timeout(seconds, seconds if key in settings.model_fields_set else longest)


class LocalizationSettings(Spec):
    """The sources of the robot's pose, and the limits on their age and jumps."""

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
    base_frame: str = Field("", description="The odometry's `child_frame_id`. If empty, it only has to stay the same.")
    state_timeout: Positive = Field(
        0.12,
        description="Seconds without fresh odometry until the robot is stopped. If left out, 2.5 periods of the "
        f"odometry where that is longer, up to {_LONGEST_STATE_TIMEOUT}.",
    )
    pose_timeout: Positive = Field(10.0, description="Seconds of driving without a correction until it is stopped.")
    max_clock_offset: Positive = Field(0.25, description="Seconds by which odometry stamps may differ from our clock.")
    jump_distance: Positive = Field(0.3, description="A pose that jumps farther stops the robot, m.")
    jump_angle: Positive = Field(0.5, description="A yaw that jumps farther stops the robot, rad.")

    def new_state_timeout(self) -> Timeout:
        return _timeout(self, "state_timeout", _LONGEST_STATE_TIMEOUT)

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
    """The topic, type and timeout of the commands."""

    command_topic: str = Field("cmd_vel", description="Where commands go.")
    command_type: Annotated[Literal["twist", "twist_stamped", "ackermann"], AnyCase] = Field(
        "twist_stamped", description="A base that expects another type hears nothing; diagnostics name that."
    )
    command_frame: str = Field("base_link", description="`frame_id` of stamped commands.")
    controller_timeout: Positive = Field(
        0.12,
        description="Seconds until zero is sent for a silent interface, or a silent controller that gave no stop.",
    )


class LaserSettings(Spec):
    """The laser's topic, driver, mount and blind sectors."""

    scan_topic: str = Field(
        "", description="[`LaserScan`](laser.md), reliable or best-effort. If empty, there is none."
    )
    scan_driver: Annotated[DriverName, AnyCase] = Field(
        "rep117", description="[The laser's driver](laser.md#drivers), for its timing and its code for no return."
    )
    scan_timeout: Positive = Field(
        0.4,
        description="Seconds without a fresh scan until the robot is stopped. If left out, 2.5 periods of the scans "
        f"where that is longer, up to {_LONGEST_SCAN_TIMEOUT}.",
    )
    scan_offset_x: Number | None = Field(
        None, description="How far the laser is ahead of the base, m. If its mount is not given here, TF tells."
    )
    scan_offset_y: Number | None = Field(None, description="How far it is to the left, m.")
    scan_offset_yaw: Number | None = Field(None, description="How far its x axis is turned to the left, rad.")
    scan_upside_down: bool | None = Field(None, description="Its z axis points down.")
    scan_zero_is_clear: bool = Field(
        False, description="For a driver that gives 0 or NaN where nothing is in range, and not inf as REP 117 says."
    )
    scan_above_max_is_clear: bool = Field(
        False, description="For a driver that gives a number above `range_max` there. Otherwise such a beam is unseen."
    )
    scan_blind_sectors: list[Number] | None = Field(
        None,
        description="Pairs of angles in the laser's frame, rad. From the first of a pair anticlockwise to the second, "
        "it sees nothing, whatever it reports.",
    )

    def new_scan_timeout(self) -> Timeout:
        return _timeout(self, "scan_timeout", _LONGEST_SCAN_TIMEOUT)

    @model_validator(mode="after")
    def _whole_sectors(self) -> Self:
        angles = self.scan_blind_sectors or []
        if len(angles) % 2:
            raise refuse("scan_blind_sectors", f"needs two angles for each sector, and has {len(angles)}")
        if any(abs(angle) > tau + 0.01 for angle in angles):
            raise refuse("scan_blind_sectors", "its angles must be in rad, and within one turn")
        return self


class RobotSettings(DispatchSettings, LocalizationSettings, LaserSettings, OutputSettings):
    """All parameters of the robot interface."""

    start_distance: Positive = Field(START_DISTANCE, description="A run begins only this near the start, m.")
    start_angle: Positive = Field(START_ANGLE, description="A run begins only this near the start's yaw, rad.")
    drive_back: bool = Field(
        False, description="After a run, reverse along the route to the start. Slowly, and blind without a laser."
    )
