"""The robots' controller on one drive."""

from mm_lmpc_ros.control.controller import Observation
from mm_lmpc_ros.control.hull.basis import Basis
from mm_lmpc_ros.control.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.control.hull.stopping import Stopping
from mm_lmpc_ros.dynamics.trajectory import Trajectory


class Pilot:
    """It keeps to its aim until an observation asks it to stop."""

    def __init__(self, basis: Basis, planner: RecedingHorizon) -> None:
        self._basis, self._planner = basis, planner

    @property
    def is_stopping(self) -> bool:
        return isinstance(self._planner, Stopping)

    def plan(self, observation: Observation) -> Trajectory:
        if observation.must_stop and not self.is_stopping:
            self._planner = Stopping(self._planner)
        return self._basis.answer(self._planner.plan(observation), observation)
