"""Which rollouts a store takes, and which of those may guide a run."""

import logging
from pathlib import Path

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.task.scenario import Scenario

log = logging.getLogger(__name__)
_KINDS = {True: "a real robot's runs", False: "simulated runs"}


def has_its_shape(scenario: Scenario, rollout: Rollout) -> bool:
    """Whether the rollout has as many states and inputs as the model."""
    system, steps = scenario.system, len(rollout.trajectory)
    has_states = rollout.states.shape == actual_states(rollout).shape == (steps + 1, system.nx)
    return has_states and rollout.inputs.shape == (steps, system.nu)


def check_fits(scenario: Scenario, rollout: Rollout, real: bool) -> None:
    """Raises InputError for a rollout that is no run of this task, or of this kind of vehicle."""
    steps, truth = len(rollout.trajectory), actual_states(rollout)
    if rollout.is_foreign(real):
        raise InputError(f"the store is for {_KINDS[real]}, and the run's source is '{rollout.source}'")
    if not has_its_shape(scenario, rollout):
        raise InputError("its states and inputs do not fit the model")
    if not all(np.isfinite(values).all() for values in (rollout.states, truth, rollout.inputs, rollout.step_seconds)):
        raise InputError("it holds numbers that are not finite")
    tour = scenario.task.tour
    if not (tour.has(rollout.leg) if tour and rollout.leg is not None else tour is None and rollout.leg is None):
        raise InputError(f"its leg, {rollout.leg}, is none of the scenario's")
    if rollout.success and not (steps and np.isfinite(rollout.cost) and _arrives(scenario, rollout)):
        raise InputError("it is marked as a success, but does not reach the goal at a finite cost")


def _arrives(scenario: Scenario, rollout: Rollout) -> bool:
    scenario = scenario.on_leg(rollout.leg)
    if scenario.task.line:
        return scenario.task.line.is_a_lap(scenario.path(rollout.states))
    return scenario.goal.contains(rollout.states[-1])


def is_usable(scenario: Scenario, rollout: Rollout) -> bool:
    """Whether the rollout may guide a run: False for a success that the present scenario could not repeat."""
    if not rollout.success:
        return True
    if scenario.tuning.terminal_set == "sampled" and not scenario.system.explains(rollout.trajectory, 1e-6):
        return False
    states = actual_states(rollout)
    return scenario.world.first_contact(scenario.poses(states)) is None


def keep_kinds_apart(folder: Path, real: bool, own: int, foreign: int) -> None:
    """Release 0.1.0 could put both kinds of run in one store. Either vehicle resumes that, with its own alone."""
    other_kind = _KINDS[not real]
    if foreign and not own:
        raise InputError(
            f"{folder}: the store holds {other_kind}, and the two kinds must not mix. "
            "Use another store, which `like` can begin with any physics that this one has identified"
        )
    if foreign:
        log.warning("%s also holds %s (%d). They stay archived, out of the safe sets", folder, other_kind, foreign)
