"""The plant as a vehicle that is told its runs, and its commands, from outside."""

import logging

from mm_lmpc_ros.dynamics.trajectory import CANCELLED, Rollout
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import Decision
from mm_lmpc_ros.navigation.dispatcher import Dispatcher, DispatchSettings
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.navigation.lap_order import LapOrder
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.simulation import LoadedScenario

log = logging.getLogger(__name__)


class SimulatedVehicle:
    """A simulated vehicle, reset where a person would have to carry a robot. Raises InputError for a faulty plant."""

    def __init__(self, scenario: LoadedScenario, settings: DispatchSettings, can_wait: bool) -> None:
        """A vehicle that `can_wait` stops the clock at the finish line, until the lap has been learned from."""
        self._scenario, self._settings, self.can_wait = scenario, settings, can_wait
        self._simulator, self._laps = Simulator(scenario), LapOrder(scenario)
        self.dispatcher = Dispatcher(scenario, settings, "simulation")
        self._run: SimulatedRun | None = None  # None if the plant is to be reset
        self.is_driving = False
        self.true_state = scenario.start
        self.finished: list[Rollout] = []  # for the node to take

    @property
    def episode(self) -> Episode | None:
        """The episode whose latest state the controller is to answer, or None."""
        if not (self._run and self.is_driving) or (self.can_wait and self._laps.is_unconfirmed(self._run.episode)):
            return None
        return self._run.episode

    @property
    def status(self) -> str:
        return self.episode.status if self.episode else f"waiting: {self.dispatcher.waiting_for}"

    def update(self, selection: Selection | None) -> None:
        """Begin a drive if one is due."""
        if self._run and self.is_driving:
            episode = self._run.episode
            self._laps.hear(episode, selection)
            if episode.observation.step or selection in (None, episode.selection):
                return
            self.is_driving, self._run = False, self._run if self._scenario.task.is_chained else None
        if self._run is None:
            if selection is None or (selection.finished and not self.dispatcher.trips):
                return
            self._run = SimulatedRun(self._scenario, selection, self._simulator)
            self.is_driving = not (self.dispatcher.trips or selection.on_request)
        if not self.is_driving and (
            drive := self.dispatcher.next_drive(self._run.episode.observation.state, selection)
        ):
            self._run.set_off(drive, self.dispatcher.wait)
            self.is_driving, self.dispatcher.wait = True, 0.0
        self._after_a_step(self._run)

    def apply(self, decision: Decision) -> None:
        if self._run and self.is_driving:
            self._run.apply(decision)
            self._after_a_step(self._run)

    def refuse(self, reason: str) -> None:
        """Give up the episode, which the controller cannot drive for this `reason`."""
        if self._run and self.is_driving:
            episode, self.is_driving = self._run.episode, False
            self.dispatcher.on_refusal(episode, reason)
            if episode.purpose is Purpose.OWN_WAY or not self._settings.find_own_way:
                log.warning("%s, so the plant is reset", reason)
                self._run = None

    def cancel(self) -> None:
        """Cancel the trip that was asked for."""
        if self._run and self.is_driving and self._run.episode.observation.step:
            if (episode := self._run.episode).purpose is not Purpose.STOP:
                episode.fail(CANCELLED)
                self._after_a_step(self._run)
        elif self.dispatcher.trips:
            self.is_driving = False
            self.dispatcher.trips.end(CANCELLED)

    def _after_a_step(self, run: SimulatedRun) -> None:
        ended, scenario, self.true_state = run.episode, self._scenario, run.episode.true_state
        if not (self.is_driving and ended.is_over):
            return
        self.dispatcher.on_end(ended)
        if ended.purpose is Purpose.RUN:
            self.finished.append(ended.rollout())
        elif ended.failure not in ("", CANCELLED):
            log.error("%s failed: %s", ended.activity, ended.failure)
        if following := self._laps.after(ended):
            run.episode = following
            return
        is_off_its_route = scenario.task.tour and ended.purpose is Purpose.STOP and not self._settings.find_own_way
        self.is_driving = False
        if ended.failure or is_off_its_route or not scenario.task.is_chained:
            self._run = None
