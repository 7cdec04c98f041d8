"""The learning loop (Algorithm 1 of the paper) in one process, on a simulated plant."""

import logging
import shlex
from collections.abc import Iterator
from pathlib import Path

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.modes.selector import LapSelector, Selection, Selector, make_policy
from mm_lmpc_ros.experience.store.outbox import Outbox
from mm_lmpc_ros.mpc.controller import Controller, decide
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.navigation.lap_pipeline import LapPipeline
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.simulation import LoadedScenario

log = logging.getLogger(__name__)


def make_selector(scenario: LoadedScenario, repeat_best: bool = False) -> Selector:
    learning = scenario.tuning.given
    for_robot = scenario.system.model.robot is not None and scenario.tuning.terminal_set == "hull"
    policy = make_policy(scenario.tuning.policy, learning.kappa, for_robot)
    return (LapSelector if scenario.task.line else Selector)(
        policy, learning.iterations, repeat_best, len(scenario.task.tour or ())
    )


def run_once(
    scenario: LoadedScenario,
    controllers: Controllers,
    selection: Selection,
    safe_set: SafeSet,
    simulator: Simulator | None = None,
) -> Rollout:
    """Simulate one run on `safe_set`, and return its rollout without storing it."""
    return _drive(controllers.for_run(safe_set), SimulatedRun(scenario, selection, simulator))


def _drive(controller: Controller, run: SimulatedRun) -> Rollout:
    while not run.episode.is_over:
        run.apply(decide(controller, run.episode.observation))
        controller.prepare()
    return run.episode.rollout()


def iterate(
    scenario: LoadedScenario,
    experience: Experience,
    controllers: Controllers | None = None,
    simulator: Simulator | None = None,
) -> Iterator[Rollout]:
    """Select, run and archive until the store holds `learning.iterations` runs. Yields each once it is stored."""
    controllers, selector = controllers or Controllers(scenario), make_selector(scenario)
    simulator = simulator or Simulator(scenario)
    outbox = Outbox(experience.store.folder)
    for rollout in outbox.waiting(experience.store_id):  # left by nodes that were killed
        if rollout.is_foreign(real=False):
            continue  # it waits for its robot
        try:
            stored = experience.add(rollout)
        except InputError as error:
            outbox.set_aside(experience.store_id, rollout, str(error))
        else:
            outbox.remove(experience.store_id, rollout)
            yield stored
    yield from (_laps if scenario.task.line else _runs)(scenario, experience, controllers, selector, simulator)


def _runs(
    scenario: LoadedScenario, experience: Experience, controllers: Controllers, selector: Selector, simulator: Simulator
) -> Iterator[Rollout]:
    """Drive and store runs to a goal, each from a reset. The legs of a tour go on from where the plant is."""
    run: SimulatedRun | None = None
    while not (selection := selector.select(experience.completed, experience.statistics, experience.leg)).finished:
        if run and scenario.task.tour and not run.episode.failure:
            run.set_off(
                Episode(scenario, selection, "simulation"), scenario.task.tour.wait_after(run.episode.selection.leg)
            )
        else:
            run = SimulatedRun(scenario, selection, simulator)
        safe_set, first = _safe_set(experience, selection.mode), run.episode.observation
        yield experience.add(_drive(controllers.for_leg(safe_set, selection.leg, first.state, first.scan), run))


def _laps(
    scenario: LoadedScenario, experience: Experience, controllers: Controllers, selector: Selector, simulator: Simulator
) -> Iterator[Rollout]:
    outing: tuple[LapPipeline, SimulatedRun] | None = None
    while not (selection := selector.select(experience.completed, experience.statistics)).finished:
        now, following = (_safe_set(experience, mode) for mode in selection.this_and_next)
        if outing:
            pipeline, run = outing
            run.episode = run.episode.followed_by(Purpose.RUN, selection)
            pipeline.offer(now, following)
        else:
            run = SimulatedRun(scenario, selection, simulator)
            pipeline = controllers.for_laps(now, following, run.episode.observation.state, from_the_start=True)
        lap = _drive(pipeline, run)
        outing = (pipeline, run) if lap.success else None
        yield experience.add(lap)
    if outing:
        pipeline, run = outing
        run.episode = run.episode.followed_by(Purpose.STOP)
        if failure := _drive(pipeline, run).failure:
            log.error("the stop after the last lap failed: %s", failure)


def _safe_set(experience: Experience, mode: int) -> SafeSet:
    safe_set = experience.safe_set(mode)
    assert safe_set is not None
    return safe_set


def finished_hint(store: Path, completed: int, more: str) -> str:
    """The message for a store that has all its runs. `more` is the caller's option for asking for a number of them."""
    return (
        f"{store} holds {completed} runs, which is all that were asked for. To learn on, give {more}{completed + 10}; "
        f"to see the results, run: mm-lmpc report {shlex.quote(str(store))}"
    )
