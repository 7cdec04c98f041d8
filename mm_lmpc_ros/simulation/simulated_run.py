"""A drive on a simulated plant."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.trajectory import COLLISION
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import Decision
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import NOT_FINITE, Episode
from mm_lmpc_ros.perception.scan_matcher import ScanMatcher
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.simulation import LoadedScenario


class SimulatedRun:
    """A drive from a reset of the plant. For laps and tours, `episode` may then be replaced by one that goes on."""

    def __init__(self, scenario: LoadedScenario, selection: Selection, simulator: Simulator | None = None) -> None:
        """Raises InputError, as does `apply`, for a plant that does not keep to its contract."""
        self._scenario, self._simulator = scenario, simulator or Simulator(scenario)
        self.episode = Episode(scenario, selection, "simulation")
        measured, true = self._simulator.reset(selection.iteration, scenario.on_leg(selection.leg).start)
        if not np.isfinite([measured, true]).all():
            raise InputError(f"after the plant's reset, {NOT_FINITE}")
        self._surroundings, self._matcher = self._simulator.surroundings, ScanMatcher(scenario)
        self._clock = self._in_the_run = 0.0  # s since the reset, and since the latest run began
        self._surroundings.enter(selection.iteration)
        self._sense(measured, true)

    def _sense(self, measured: Array, true: Array) -> None:
        """Give the episode a measurement, with its scan."""
        self._readings = measured, true
        scan = self._surroundings.scan(measured, true, self._in_the_run) if np.isfinite(self._readings).all() else None
        match = self._matcher.match(measured, scan and replace(scan, stamp=self._clock))
        self.episode.measure(match.state, true)
        self.episode.see(match)

    def _keep_time(self) -> None:
        if self.episode.purpose is Purpose.RUN:
            self._surroundings.enter(self.episode.selection.iteration)
            self._in_the_run = max(self.episode.steps, 0) * self._scenario.system.dt

    def apply(self, decision: Decision) -> None:
        """Advance one step."""
        episode, before, dt = self.episode, self.episode.true_state, self._scenario.system.dt
        self._keep_time()
        episode.record(decision.plan.inputs[0], decision.seconds, decision.explanation)
        self._clock, self._in_the_run = self._clock + dt, self._in_the_run + dt
        self._sense(*self._simulator.step(decision.plan.inputs[0]))
        if self._surroundings.gap(np.array([before, episode.true_state]), self._in_the_run) < 0:
            episode.failure, episode.is_over = COLLISION, True

    def set_off(self, episode: Episode, after: float) -> None:
        """Begin `episode` from where the plant is, once it has been sent zero for `after`, s."""
        system, ended = self._scenario.system, self.episode
        readings, sent = self._readings, list(ended.recent_inputs)
        for _ in range(round(after / system.dt)):
            readings, sent = self._simulator.step(system.rest), [*sent[1:], system.rest]
        if not np.isfinite(readings).all():
            raise InputError(f"while the plant waits, {NOT_FINITE}")
        self.episode, self._clock = episode.after_commands(np.array(sent)), self._clock + after
        self._keep_time()
        self._sense(*readings)
