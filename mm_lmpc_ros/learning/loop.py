"""Algorithm 1 in one process."""

import shlex
from collections.abc import Iterator
from pathlib import Path

from mm_lmpc_ros.control.controllers import Controllers, timed_plan
from mm_lmpc_ros.control.safe_set import SafeSet
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.learning.experience import Experience
from mm_lmpc_ros.learning.simulated_run import SimulatedRun
from mm_lmpc_ros.modes.selector import Selection, Selector, make_policy
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.store.outbox import Outbox
from mm_lmpc_ros.task.scenario import Scenario


def make_selector(scenario: Scenario, repeat_best: bool = False) -> Selector:
    learning = scenario.spec.learning
    for_robot = scenario.system.model.robot is not None and scenario.tuning.terminal_set == "hull"
    return Selector(make_policy(scenario.tuning.policy, learning.kappa, for_robot), learning.iterations, repeat_best)


def run_once(
    scenario: Scenario,
    controllers: Controllers,
    selection: Selection,
    safe_set: SafeSet,
    simulator: Simulator | None = None,
) -> Rollout:
    controller, run = controllers.for_run(safe_set), SimulatedRun(scenario, selection, simulator)
    while not run.episode.is_over:
        plan, seconds = timed_plan(controller, run.episode.observation)
        run.apply(plan.inputs[0], seconds)
    return run.episode.rollout()


def iterate(
    scenario: Scenario,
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
    while not (selection := selector.select(experience.completed, experience.statistics)).finished:
        safe_set = experience.safe_set(selection.mode)
        assert safe_set is not None
        yield experience.add(run_once(scenario, controllers, selection, safe_set, simulator))


def finished_hint(store: Path, completed: int, more: str) -> str:
    """What to do with a store that has all its runs. `more` is the caller's word for asking for a number of them."""
    return (
        f"{store} holds {completed} runs, which is all that were asked for. To learn on, give {more}{completed + 10}; "
        f"to see the results, run: mm-lmpc report {shlex.quote(str(store))}"
    )
