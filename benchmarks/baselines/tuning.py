"""The search that tunes a baseline for one robot on one task, by driving it."""

from dataclasses import dataclass, field

import cma
import numpy as np

from benchmarks.baselines.costmap import Costmap
from benchmarks.baselines.tracker import Tracker
from benchmarks.common import least_clearance
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import Controller, decide
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.simulation import LoadedScenario

GENERATIONS, POPULATION = 20, 12
FINALISTS, REPEATS = 6, 5
_FIRST_SPREAD = 0.2  # of each setting's range, on a log scale
_WANTED_GAP = 0.02  # m, the least margin that our own controller plans with
_PATIENCE = 5.0  # times as long as the path takes at the data sheet's speed
_FIRST_ITERATION = 1000  # the plant's noise follows from it, so the runs that count later meet other noise


def drive(
    scenario: LoadedScenario, simulator: Simulator, controller: Controller, iteration: int, seconds: float
) -> Rollout:
    run = SimulatedRun(scenario, Selection(iteration, 0, round(seconds / scenario.system.dt), {}), simulator)
    while not run.episode.is_over:
        run.apply(decide(controller, run.episode.observation))
    return run.episode.rollout()


@dataclass
class Workshop:
    """Settings are points of the unit cube, each axis the log of one."""

    scenario: LoadedScenario
    kind: type[Tracker]
    trials: list[Rollout] = field(default_factory=list)  # every run of the search

    def __post_init__(self) -> None:
        self._costmap, self._simulator = Costmap(self.scenario), Simulator(self.scenario)
        first, self._least, self._most = np.log(list(self.kind.SETTINGS.values())).T
        self.first_guess = (first - self._least) / (self._most - self._least)
        length = self._costmap.path(0.5, 0.1).left[0]
        self.time_limit = _PATIENCE * length / self.scenario.robot.spec.model_dump()["max_speed"] + 5

    def run(self, point: Array, iteration: int) -> Rollout:
        values = np.exp(self._least + np.asarray(point) * (self._most - self._least)).tolist()
        tracker = self.kind(self.scenario, self._costmap, dict(zip(self.kind.SETTINGS, values, strict=True)))
        return drive(self.scenario, self._simulator, tracker, iteration, self.time_limit)

    def _score(self, point: Array) -> float:
        """The run's time, up to a quarter more for a near miss. A failure is worse, the more so the sooner it came."""
        run = self.run(point, _FIRST_ITERATION + len(self.trials))
        self.trials.append(run)
        if run.success:
            return run.cost * (1 + 0.25 * max(1 - least_clearance(self.scenario, [run]) / _WANTED_GAP, 0))
        path = self._costmap.path(0.5, 0.1)
        left = path.left[np.abs(path.points - complex(*run.states[-1, :2])).argmin()]
        return self.time_limit * (1.25 + left / path.left[0])

    def tuned(self) -> Array:
        """CMA-ES from the first guess. Its best may have been lucky, so the finalists are driven again."""
        options = {"bounds": [0, 1], "popsize": POPULATION, "seed": 1, "verbose": -9}
        search = cma.CMAEvolutionStrategy(self.first_guess, _FIRST_SPREAD, options)
        scored: list[tuple[float, Array]] = []
        for _ in range(GENERATIONS):
            points = search.ask()
            scores = [self._score(point) for point in points]
            search.tell(points, scores)
            scored += zip(scores, points, strict=True)
        best = [point for _, point in sorted(scored, key=lambda pair: pair[0])[: FINALISTS - 1]]
        finalists = [search.result.xfavorite, *best]
        return min(finalists, key=lambda point: sum(self._score(point) for _ in range(REPEATS)))
