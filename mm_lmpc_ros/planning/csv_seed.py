"""Seeds from a CSV file: whole trajectories, or positions alone."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.errors import InputError, OffTheTask, nearest_name, suggest
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.columns import ColumnFinder
from mm_lmpc_ros.files.table import Table, read_table
from mm_lmpc_ros.planning.demonstration import Recording, learn_from
from mm_lmpc_ros.planning.fit import until_goal
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.schema import SeedFile
from mm_lmpc_ros.task.verify import first_fault

log = logging.getLogger(__name__)
_AGREEMENT = 1e-3  # between a file's states and their replay, relative to the task's size; files are rounded
_EXPORTED = ("rollout", "mode", "cost", "success", "usable")


def read_csv_seeds(scenario: Scenario, path: Path, entry: SeedFile) -> list[Trajectory]:
    """The seed in a CSV file, or for an export the best usable rollout of each mode. Raises InputError."""
    system = scenario.system
    names = {name.lower(): name for name in ("t", *system.states, *system.inputs)}
    for key in entry.columns or {}:
        if key.lower() not in names:
            raise scenario.file.error(
                ("seeds",), f"columns: '{key}' is no state or input; {suggest(key, names.values())}"
            )
    given = {names[key.lower()]: text for key, text in (entry.columns or {}).items()}
    position = system.model.position or ()
    finder = ColumnFinder((*_EXPORTED, *system.states, *system.inputs), position, given, entry.topic)
    table = read_table(path, finder, position or system.inputs)
    table = _rows_with(table, [name for name in (*system.states, *system.inputs) if name in table], np.any)
    seeds, refusals = [], []
    for part in _rollouts(table):
        try:
            seeds.append(_seed(scenario, part))
        except OffTheTask as refusal:
            refusals.append(refusal)
    if refusals and not (seeds and scenario.task.tour):  # a tour's export has the modes of all legs
        raise refusals[0]
    return seeds


def _rows_with(table: Table, names: Sequence[str], how_many: Callable[..., Any]) -> Table:
    """The rows that have numbers in `np.any` or `np.all` of these columns."""
    kept = table.take(np.flatnonzero(how_many([table.has_digits(name) for name in names], axis=0)))
    if len(kept) < 2:
        raise InputError(f"{table.path}: fewer than two rows have numbers for {', '.join(names)}")
    return kept


def _rollouts(table: Table) -> list[Table]:
    if "rollout" not in table or np.isnan(table.numbers("rollout")).all():
        return [table]
    numbers = table.filled(["rollout"])[:, 0]
    best: dict[Any, tuple[float, Table]] = {}
    for number in np.unique(numbers):
        part = table.take(np.flatnonzero(numbers == number))
        head = part.take(np.arange(1))
        first = {name: head.filled([name])[0, 0] for name in _EXPORTED if name in head and head.has_digits(name)[0]}
        mode, cost = first.get("mode", number), first.get("cost", 0.0)
        if first.get("success", 1) and first.get("usable", 1) and (mode not in best or cost < best[mode][0]):
            best[mode] = cost, part
    if not best:
        raise InputError(f"{table.path}: none of its rollouts is marked as a usable success")
    return [part for _, part in best.values()]


def _seed(scenario: Scenario, table: Table) -> Trajectory:
    system, table = scenario.system, _in_order(table)
    missing = [name for name in system.inputs if name not in table]
    if not missing and not scenario.task.line:
        try:
            return _replayed(scenario, table)
        except InputError:
            # What a disturbed plant did is no solution of the model. It still shows the way.
            if scenario.tuning.terminal_set == "sampled" or not system.position:
                raise
    elif 0 < len(missing) < system.nu:
        others = [
            heading for heading in table.sheet.headings if missing[0] not in heading and heading not in missing[0]
        ]
        if scenario.tuning.terminal_set == "sampled" and (close := nearest_name(missing[0], others, cutoff=0.8)):
            raise table.sheet.error(f"unknown column '{close}'; did you mean '{missing[0]}'?")
        log.warning("%s: no column '%s', so only the positions are used", table.path, missing[0])
    position = list(system.model.position or ())
    table = _rows_with(table, position, np.all)
    _check_frames(scenario, table, position[0])
    return learn_from(
        scenario, Recording(str(table.path), table.filled(position), lambda row: f"line {table.lines[row]}")
    )


def _in_order(table: Table) -> Table:
    """The table with its oldest row first. Stamps may be out of order, or wrap round, but a `t` or `time` may not."""
    name = "t" if "t" in table else "stamp"
    is_strict = name == "t" and table.heading("t") in ("t", "time") and not table.sheet.header.startswith("%time")
    times = table.numbers(name) if name in table else np.zeros(0)
    rows = np.flatnonzero(np.isfinite(times))
    changes = np.diff(times[rows])
    if (changes <= 0).all() and (changes < 0).sum() > (0 if is_strict else 1):
        return table.take(np.arange(len(table))[::-1])
    for index in np.flatnonzero(changes < 0)[:1] if is_strict else ():
        before, after = times[rows[index : index + 2]]
        raise table.error(rows[index + 1], f"time runs backwards, from {before:.15g} to {after:.15g}")
    return table


def _check_frames(scenario: Scenario, table: Table, x: str) -> None:
    """Refuse mixed frames and warn of odometry, since a CSV file has no TF to bring poses into the scenario's frame."""
    columns = [sorted(set(table.cells[index]) - {""}) for index in table.layout.frames]
    for frames in columns:
        if len(frames) > 1:
            raise InputError(f"{table.path}: its rows mix the frames {', '.join(frames)[:200]}; give the bag itself")
    named = [frames[0] for frames in columns if frames] or [table.heading(x)]
    if scenario.world.grid and "odom" in named[0]:
        log.warning("%s holds odometry, which is taken to be in the map's frame. A bag with TF is safer", table.path)


def _replayed(scenario: Scenario, table: Table) -> Trajectory:
    system = scenario.system
    if len(table) > limits.SEED_STEPS:
        raise InputError(f"{table.path}: more than the limit of {limits.SEED_STEPS:,} steps")
    names = [name for name in system.states if name in table]
    last_is_input = not names and all(table.has_digits(name)[-1] for name in system.inputs)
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
