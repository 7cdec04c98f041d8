"""Online confirmation of the limits that another robot of the same kind has proven."""

from collections import deque

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.evidence import Evidence, held_back, reaction_periods
from mm_lmpc_ros.estimation.process_model import ProcessModel
from mm_lmpc_ros.estimation.run_log import RunLog
from mm_lmpc_ros.world.world import World

_WINDOW, _INTERVAL = 4.0, 0.5  # s of the run that are evaluated, and s between two checks
_NO_OBSTACLES = World((), None, 0.0)  # obstacles say nothing about limits


class Confirmation:
    """A sliding-window check that opens the envelope within a run, by the same `Evidence` as a finished run."""

    def __init__(self, process: ProcessModel, envelope: Envelope, holding: Array) -> None:
        """`holding` is the command that the robot has been sent so far."""
        self._process, self._envelope, steps = process, envelope, round(_WINDOW / process.dt)
        self._measured: deque[Array] = deque(maxlen=steps + 1)
        self._estimated: deque[Array] = deque(maxlen=steps + 1)
        self._sent = deque([holding], maxlen=steps + round(process.longest_delay / process.dt) + 2)
        self._unchecked = 0  # steps

    def record(self, measured: Array, estimated: Array, sent: Array) -> None:
        """Add a measurement, and one command for each step since the last call. A gap restarts the window."""
        if len(sent) != 1:
            self._measured.clear()
            self._estimated.clear()
        self._measured.append(measured)
        self._estimated.append(estimated.copy())
        self._sent.extend(sent)
        self._unchecked += 1

    def check(self, parameters: Array) -> None:
        """Open the envelope by what the window proves, if a check is due. `parameters` are the Kalman filter's."""
        process, delay = self._process, parameters[self._process.delay]
        periods = reaction_periods(delay, process.dt)
        if self._unchecked * process.dt < _INTERVAL or len(self._measured) <= 2 * periods + 2:
            return
        self._unchecked, measured = 0, np.array(self._measured)
        measured[:, YAW] = np.unwrap(measured[:, YAW])
        slipperiness = self._envelope.along(measured[:-1, :YAW])["slipperiness"]
        record = RunLog(process, measured, np.array(self._sent), slipperiness, self._estimated[0])
        with np.errstate(all="ignore"):
            lateral_errors = record.lateral_errors(record.predicted(parameters), periods)
            counts = ~held_back(record, parameters)
            evidence = Evidence(_NO_OBSTACLES, record, parameters, counts, lateral_errors, np.zeros_like(counts))
            if evidence.is_credible:
                self._envelope.confirm(evidence.proven)
