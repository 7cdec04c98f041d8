"""The robots' controller on one drive."""

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.mpc.hull.follower import Follower
from mm_lmpc_ros.mpc.hull.hull_lmpc import HullLmpc
from mm_lmpc_ros.mpc.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.mpc.hull.stopping import Stopping
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.basis import Basis
from mm_lmpc_ros.navigation.replanner import Replanner


class Pipeline:
    """It keeps to its aim until its navigator finds the way blocked, or an observation asks it to stop."""

    def __init__(
        self, basis: Basis, planner: RecedingHorizon, replanner: Replanner | None, reference_states: Array
    ) -> None:
        """`reference_states` are the planner's reference trajectory at the start. A detour does not change them."""
        self._basis, self._planner, self._replanner = basis, planner, replanner
        self.reference_states = reference_states

    @property
    def is_following(self) -> bool:
        """Whether it tracks one reference state a step, rather than driving as fast as it may."""
        return isinstance(self._planner, Follower)

    @property
    def is_stopping(self) -> bool:
        return isinstance(self._planner, Stopping)

    def plan(self, observation: Observation) -> Trajectory:
        if observation.must_stop and not self.is_stopping:
            self._planner = Stopping(self._planner)
        return self._basis.answer(self._planner.plan(observation), observation)

    def prepare(self) -> None:
        """To be called after each step's command has gone out."""
        if (
            self._replanner
            and not self.is_stopping
            and (detour := self._basis.detour(self._replanner, self._planner.is_recovering))
        ):
            self._turn_onto(detour)

    def _turn_onto(self, run: Trajectory) -> None:
        basis, before, run = self._basis, self._planner, self._basis.lifted(run)
        if isinstance(before, Follower):
            self._planner = Follower(basis.setup, basis.outlook, run, before)
        else:
            self._planner = HullLmpc(basis.setup, basis.outlook, SafeSet((run,), run), before)
        self._planner.set_out_on(run)
