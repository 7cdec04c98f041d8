"""The `recorder` executable, which records a demonstration."""

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.nodes.robot_io.localization import Localization, with_available_source
from mm_lmpc_ros.nodes.ros.base import BaseNode
from mm_lmpc_ros.nodes.ros.parameters import RecorderParameters
from mm_lmpc_ros.nodes.ros.ros_time import RosTime
from mm_lmpc_ros.robot.localizer import Localizer


class Recorder(BaseNode[RecorderParameters]):
    """The node that writes the robot's positions, m, to a seed CSV while somebody drives it. It sends no command."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        settings, self._time = with_available_source(self.settings), RosTime(self, self.simulated_time)
        self._localizer = Localizer(settings, needs_map_frame=False)
        self._localization = Localization(self, settings, self._localizer, self._time)
        self._path, self._rows = user_path(self.settings.output), 0
        try:
            self._file = self._path.open("x", buffering=1)
            self._file.write("t,x,y\n")
        except OSError as error:
            raise InputError(f"{self._path}: cannot be made: {error.strerror}") from None
        self._began = self._time.now().steady
        self.every(0.05, self._sample)

    def _sample(self) -> None:
        moment = self._time.now()
        if fault := self._localizer.fault(moment, self.simulated_time):
            self.get_logger().warning(f"not recording: {fault}", throttle_duration_sec=3.0, skip_first=True)
            return
        if not self._rows:
            self.get_logger().info("recording; drive from the start to the goal, then press Ctrl-C")
        x, y, _ = self._localizer.motion(moment).pose
        self._file.write(f"{moment.steady - self._began:.3f},{x:.4f},{y:.4f}\n")
        self._rows += 1

    def close(self) -> None:
        self._file.close()
        if not self._rows:
            self._path.unlink()
            raise InputError(f"nothing was recorded: {self._localizer.fault(self._time.now())}")
        self.get_logger().info(f"wrote {self._rows} poses; name {self._path} under `seeds` in the scenario")
