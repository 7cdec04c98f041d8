"""Times all that a controller does between two commands of a run, and not only the plan."""

from time import perf_counter

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.controller import Observation
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.pipeline import Pipeline
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.task.scenario import Scenario


class _TimedPipeline(Pipeline):
    def __init__(self, pipeline: Pipeline, seconds: list[float]) -> None:
        self._pipeline, self._seconds = pipeline, seconds

    def plan(self, observation: Observation) -> Trajectory:
        began = perf_counter()
        plan = self._pipeline.plan(observation)
        self._seconds.append(perf_counter() - began)
        return plan

    def prepare(self) -> None:
        began = perf_counter()
        self._pipeline.prepare()
        self._seconds[-1] += perf_counter() - began


class TimedControllers(Controllers):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.seconds: list[float] = []

    def for_leg(self, safe_set: SafeSet, leg: int | None, state: Array, scan: Scan | None = None) -> Pipeline:
        pipeline = super().for_leg(safe_set, leg, state, scan)
        assert isinstance(pipeline, Pipeline)
        return _TimedPipeline(pipeline, self.seconds)
