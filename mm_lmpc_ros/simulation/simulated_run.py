"""A drive on a simulated plant."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import COLLISION
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import Decision
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import NOT_FINITE, Episode
from mm_lmpc_ros.safety.collision_monitor import CollisionMonitor
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.simulation import LoadedScenario


class SimulatedRun:
    """A drive from a reset of the plant. For laps and tours, `episode` may then be replaced by one that goes on."""

    def __init__(self, scenario: LoadedScenario, selection: Selection, simulator: Simulator | None = None) -> None:
        """Raises InputError, as does `apply`, for a plant that does not keep to its contract."""
        self._scenario, self._simulator = scenario, simulator or Simulator(scenario)
        self.episode = Episode(scenario, selection, "simulation")
        self.episode.measure(*self._simulator.reset(selection.iteration, scenario.on_leg(selection.leg).start))
        if self.episode.failure == NOT_FINITE:
            raise InputError(f"after the plant's reset, {NOT_FINITE}")
        self._monitor = CollisionMonitor(scenario.robot) if scenario.simulation.laser else None
        self._surroundings = self._simulator.surroundings
        self._clock = self._in_the_run = 0.0  # s since the reset, and since the latest run began
        self._surroundings.enter(selection.iteration)
        self._look()

    def _look(self) -> None:
        episode, measured = self.episode, self.episode.observation.state
        if scan := self._surroundings.scan(measured, episode.true_state, self._in_the_run):
            episode.see(replace(scan, stamp=self._clock))

    def _keep_time(self) -> None:
        if self.episode.purpose is Purpose.RUN:
            self._surroundings.enter(self.episode.selection.iteration)
            self._in_the_run = self.episode.steps * self._scenario.system.dt

    def apply(self, decision: Decision) -> None:
        """Advance one step. With a laser, the command passes the collision monitor, as it does on a real robot."""
        episode, before, dt = self.episode, self.episode.true_state, self._scenario.system.dt
        self._keep_time()
        command, explanation = decision.plan.inputs[0], decision.explanation
        if self._monitor:
            command, explanation = self._monitor.check(decision, episode.observation)
        episode.record(command, decision.seconds, explanation)
        episode.measure(*self._simulator.step(command))
        self._clock, self._in_the_run = self._clock + dt, self._in_the_run + dt
        if self._surroundings.gap(np.array([before, episode.true_state]), self._in_the_run) < 0:
            episode.failure, episode.is_over = COLLISION, True
        self._look()

    def set_off(self, episode: Episode, after: float) -> None:
        """Begin `episode` from where the plant is, once it has been sent zero for `after`, s."""
        system, ended = self._scenario.system, self.episode
        readings, sent = (ended.observation.state, ended.true_state), list(ended.recent_inputs)
        for _ in range(round(after / system.dt)):
            readings, sent = self._simulator.step(system.rest), [*sent[1:], system.rest]
        if not np.isfinite(readings).all():
            raise InputError(f"while the plant waits, {NOT_FINITE}")
        self.episode = episode.begun(*readings, np.array(sent))
        self._clock += after
        self._keep_time()
        self._look()
