"""Seeds from a CSV file: whole trajectories, or positions alone."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.seeds.demonstration import Recording, learn_from
from mm_lmpc_ros.seeds.fit import until_goal
from mm_lmpc_ros.seeds.table import Table, read_table
from mm_lmpc_ros.task import limits
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.trajectory import Trajectory
from mm_lmpc_ros.task.verify import first_fault

log = logging.getLogger(__name__)
_AGREEMENT = 1e-3  # between a file's states and their replay, relative to the task's size; files are rounded


def read_csv_seeds(scenario: Scenario, path: Path) -> list[Trajectory]:
    """One seed, or for an export the best usable rollout of each mode. Raises InputError."""
    system = scenario.system
    required = system.model.position or system.inputs
    table = read_table(
        path, required, ("t", "rollout", "mode", "cost", "success", "usable", *system.states, *system.inputs)
    )
    return [_seed(scenario, part) for part in _rollouts(table)]


def _rollouts(table: Table) -> list[Table]:
    if "rollout" not in table.columns:
        return [table]
    numbers = table.filled(["rollout"])[:, 0]
    best: dict[Any, tuple[float, Table]] = {}
    for number in np.unique(numbers):
        part = table.take(np.flatnonzero(numbers == number))
        first: dict[str, Any] = {name: values[0] for name, values in part.columns.items()}
        mode, cost = first.get("mode", number), first.get("cost", 0.0)
        if first.get("success", 1) and first.get("usable", 1) and (mode not in best or cost < best[mode][0]):
            best[mode] = cost, part
    if not best:
        raise InputError(f"{table.path}: none of its rollouts is marked as a usable success")
    return [part for _, part in best.values()]


def _seed(scenario: Scenario, table: Table) -> Trajectory:
    system = scenario.system
    if "t" in table.columns:
        times = table.filled(["t"])[:, 0]
        if (np.diff(times) <= 0).all():  # newest first
            table, times = table.take(np.arange(len(table))[::-1]), times[::-1]
        for row in np.flatnonzero(np.diff(times) < 0)[:1]:
            raise table.error(row + 1, f"time runs backwards, from {times[row]:g} to {times[row + 1]:g}")
    if set(system.inputs) <= set(table.columns):
        try:
            return _replayed(scenario, table)
        except InputError:
            # What a disturbed plant did is no solution of the model. It still shows the way.
            if scenario.tuning.terminal_set == "sampled" or not system.position:
                raise
    elif missing := [
        name for name in system.inputs if name not in table.columns and set(system.inputs) & set(table.columns)
    ]:
        log.warning("%s: no column '%s', so only the positions are used", table.path, missing[0])
    positions = table.filled(system.model.position or ())
    return learn_from(scenario, Recording(str(table.path), positions, lambda row: f"line {table.lines[row]}"))


def _replayed(scenario: Scenario, table: Table) -> Trajectory:
    system = scenario.system
    if len(table) > limits.SEED_STEPS:
        raise InputError(f"{table.path}: more than the limit of {limits.SEED_STEPS:,} steps")
    names = [name for name in system.states if name in table.columns]
    last_is_input = not names and not np.isnan([table.columns[name][-1] for name in system.inputs]).any()
    trajectory = system.simulate(scenario.start, table.filled(system.inputs, len(table) - (not last_is_input)))
    if names:
        indices = [system.states.index(name) for name in names]
        written = trajectory.states.copy()
        written[:, indices] = table.filled(names)
        size = np.linalg.norm(scenario.goal.offset(scenario.start))
        apart = ~(np.abs(system.difference(written, trajectory.states)) <= _AGREEMENT * size)
        for row, index in np.argwhere(apart)[:1]:
            source = "the model gives" if row else "the start has"
            cause = f"{system.states[index]} is {written[row, index]:g}, but {source} {trajectory.states[row, index]:g}"
            raise table.error(row, f"{cause}; for positions alone, leave the input columns out")
    if any(scenario.goal.contains(state) for state in trajectory.states):
        trajectory = until_goal(scenario, trajectory)
    if fault := first_fault(scenario, trajectory):
        raise table.error(fault[0], f"the seed cannot be used: {fault[1]}")
    return trajectory
