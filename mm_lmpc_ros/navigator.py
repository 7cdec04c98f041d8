"""`Navigator`: the step-by-step Python API, for a robot that is sent to any goal."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.dynamics.names import POSE
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.trip_experience import TripExperience
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.files.spec import explain
from mm_lmpc_ros.navigation.goal_driver import GoalDriver, Status
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.robot.laser_drivers import DRIVERS
from mm_lmpc_ros.robot.settings import LaserSettings
from mm_lmpc_ros.robot.sweep import Mount, Sweep
from mm_lmpc_ros.task.loading import load_without_task
from mm_lmpc_ros.task.scenario import why_no_laser
from mm_lmpc_ros.task.shipped import find_scenario
from mm_lmpc_ros.task.tour import GoalPose

_SCAN_KEYS = ("angle_min", "angle_increment", "range_min", "range_max", "ranges")
_REP_117 = LaserSettings.model_validate({})


@dataclass(frozen=True)
class Step:
    """The answer to one measured state."""

    status: str  # idle, driving, arrived or failed
    command: dict[str, float]  # the model's inputs by name, to be sent now, whatever the status
    reason: str  # why it failed, or while it drives, what it does and what holds it back
    activity: str  # one of the activities in docs/viewing.md
    limit: str  # likewise, the limit that binds


class Navigator:
    """Drives a robot to one goal after another, under the caller's own control loop, and learns as it goes.

    It holds the store's write lock until it is closed. Time is counted in steps, so a run repeats exactly.
    """

    def __init__(
        self, scenario: str | Path | Mapping[str, Any], store: str | Path, *, like: str | Path | None = None
    ) -> None:
        """`scenario`, `store` and `like` are as for `learn`, but a start or a goal is ignored. Raises MmLmpcError."""
        loaded = load_without_task(scenario if isinstance(scenario, Mapping) else find_scenario(scenario))
        self._experience = TripExperience(loaded, user_path(store), user_path(like) if like else None)
        self._scenario, self._steps, self._is_closed = self._experience.scenario, 0, False
        try:
            self._driver = GoalDriver(self._experience)
        except BaseException:
            self._experience.store.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Archive the drive that is under way, and free the store. It does not stop the robot."""
        if not self._is_closed:
            self._is_closed = True
            with self._experience:
                self._driver.close()

    def set_goal(self, goal: Mapping[str, float]) -> None:
        """`x` and `y`, m, and perhaps `yaw`, rad. It replaces a goal under way.

        Raises MmLmpcError for anything else. A goal that cannot be reached makes the next step fail.
        """
        self._check_open()
        given = {str(key): value for key, value in goal.items()} if isinstance(goal, Mapping) else goal
        try:
            self._driver.set_goal(GoalPose.model_validate(given))
        except ValidationError as error:
            place, cause = explain(error, given)
            raise InputError(f"{'.'.join(map(str, ('goal', *place)))}: {cause}") from None

    def cancel(self) -> None:
        """Give up the goal. The status becomes `idle`, and the next steps bring the robot to rest on its way."""
        self._check_open()
        self._driver.set_goal(None)

    def step(self, state: Mapping[str, float], scan: Mapping[str, Any] | None = None) -> Step:
        """To be called once each `dt`, with the measured states by name, and the laser's scan if there is one.

        A scan has a LaserScan's `angle_min`, `angle_increment`, `range_min`, `range_max` and `ranges`, and is taken
        from the robot's origin in that state. Raises MmLmpcError for a malformed state or scan, and for a store that
        cannot be written.
        """
        self._check_open()
        driver, measured = self._driver, self._measured(state)
        seen = None if scan is None or not np.isfinite(measured).all() else self._placed(scan, measured)
        command, explanation = driver.step(measured, seen)
        self._steps += 1
        reason = str(explanation) if driver.status is Status.DRIVING else driver.failure
        inputs = dict(zip(self._scenario.system.inputs, (command + 0.0).tolist(), strict=True))
        return Step(str(driver.status), inputs, reason, str(explanation.activity), str(explanation.limit))

    def _check_open(self) -> None:
        if self._is_closed:
            raise InputError("this Navigator has been closed")

    def _measured(self, state: Mapping[str, float]) -> Array:
        names = self._scenario.system.states
        if missing := [name for name in names if not (isinstance(state, Mapping) and name in state)]:
            raise InputError(f"state: {', '.join(missing)} left out; give a dict with {', '.join(names)}")
        try:
            return np.array([float(state[name]) for name in names])
        except (TypeError, ValueError):
            raise InputError(f"state: each of {', '.join(names)} must be a number") from None

    def _placed(self, scan: Mapping[str, Any], measured: Array) -> Scan:
        if cause := why_no_laser(self._scenario):
            raise self._scenario.file.error(("model",), f"a scan was given, and {cause}")
        if missing := [key for key in _SCAN_KEYS if not (isinstance(scan, Mapping) and key in scan)]:
            raise InputError(f"scan: {', '.join(missing)} left out; give a dict with {', '.join(_SCAN_KEYS)}")
        try:
            first, increment, nearest, farthest = (float(scan[key]) for key in _SCAN_KEYS[:-1])
            ranges = np.array(scan["ranges"], dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError("scan: its angles, range limits and ranges must be numbers") from None
        sweep = Sweep(self._steps * self._scenario.system.dt, "", first, increment, 0.0, nearest, farthest, ranges)
        if not sweep.is_usable:
            raise InputError("scan: it has no usable angles, ranges or range limits")
        x, y, yaw = measured[:POSE].tolist()
        motion = Motion(sweep.stamp, (x, y, yaw), 0.0, 0.0)
        placed, _ = sweep.placed(_REP_117, DRIVERS["rep117"].timing, Mount((0.0, 0.0, 0.0)), lambda _: motion)
        return placed.without_body(measured[:POSE], self._scenario.world.body)
