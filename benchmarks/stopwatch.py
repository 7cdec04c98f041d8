"""Times all that a controller does between two commands of a run, and not only the plan."""

from time import perf_counter

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import Explanation
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.dynamics.verified_stop import VerifiedStop
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.controller import Controller
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.task.scenario import Scenario


class _TimedController:
    def __init__(self, controller: Controller, seconds: list[float]) -> None:
        self._controller, self._seconds = controller, seconds

    @property
    def explanation(self) -> Explanation:
        return self._controller.explanation

    @property
    def stop(self) -> VerifiedStop | None:
        return self._controller.stop

    def plan(self, observation: Observation) -> Trajectory:
        began = perf_counter()
        plan = self._controller.plan(observation)
        self._seconds.append(perf_counter() - began)
        return plan

    def prepare(self) -> None:
        began = perf_counter()
        self._controller.prepare()
        self._seconds[-1] += perf_counter() - began


class TimedControllers(Controllers):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.seconds: list[float] = []

    def for_leg(self, safe_set: SafeSet, leg: int | None, state: Array, scan: Scan | None = None) -> Controller:
        return _TimedController(super().for_leg(safe_set, leg, state, scan), self.seconds)
