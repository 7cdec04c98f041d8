"""Progress and tables."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.store.store import Store
from mm_lmpc_ros.progress import DRIVING_PERIOD, SEEDING_PERIOD, reporting
from mm_lmpc_ros.simulation.loop import finished_hint
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.task.simulation import LoadedScenario
from mm_lmpc_ros.views.findings import findings
from mm_lmpc_ros.views.mode_table import MISSES, mode_tables
from mm_lmpc_ros.views.snapshot import fair_rollouts, mode_names, stored_modes, stored_trips
from mm_lmpc_ros.views.summary import trips_sentence, usual_cost
from mm_lmpc_ros.views.time_spent import LATEST, time_sentence
from mm_lmpc_ros.views.units import cost_text, cost_unit


def console(stderr: bool) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def open_experience(scenario: LoadedScenario, store: Path, like: Path | None = None) -> Experience:
    """A new store needs seeds, which take a minute or more for a long track or a tour with many stops."""
    with reporting("preparing the task", partial(print, file=sys.stderr, flush=True), SEEDING_PERIOD):
        return Experience(scenario, store, like=like)


def _reported(runs: Iterator[Rollout], completed: int, out: Console) -> Iterator[Rollout]:
    while True:
        with reporting(f"driving run {completed + 1}", out.print, DRIVING_PERIOD):
            run = next(runs, None)
        if run is None:
            return
        completed = run.iteration or completed
        yield run


def show_progress(description: Description, runs: Iterable[Rollout], completed: int, total: int) -> None:
    """A line for each run as it arrives, above a bar on a terminal. Elsewhere a long run says that it goes on."""
    out = console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=out, transient=True, disable=not out.is_terminal, refresh_per_second=2) as progress:
        bar = progress.add_task("", total=total, completed=completed)
        for run in runs if out.is_terminal else _reported(iter(runs), completed, out):
            line = f"iteration {run.iteration:>{len(str(total))}}  "
            line += f"{description.leg_title(run.leg)}  ".lstrip() + f"mode {run.selected_mode}  "
            if run.success:
                line += f"cost {run.cost:.12g}  {1e3 * fmean(run.step_seconds or [0]):.1f} ms a step"
                line += f"  landed in mode {run.mode}" * (run.mode != run.selected_mode)
            out.print(line + f"failed: {run.failure}" * (not run.success), soft_wrap=True)
            progress.update(bar, completed=run.iteration)


def show_if_finished(store: Path, completed: int, total: int) -> None:
    if 0 < total <= completed:
        console(stderr=True).print(finished_hint(store, completed, "--iterations "), soft_wrap=True)


def show_modes(store: Store, stderr: bool) -> None:
    description, modes, trips = store.description(), stored_modes(store), stored_trips(store)
    if description.is_any_goal:
        console(stderr).print(trips_sentence(trips))
        if not modes:
            return
    for title, rows in mode_tables(description, modes, mode_names(store.seeds()), fair_rollouts(store), trips):
        table = Table(*rows[0], box=None, pad_edge=False)
        for row in rows:
            table.add_row(*row.values())
        if title:
            console(stderr).print(title, soft_wrap=True)
        console(stderr).print(table)
    unit = "Costs are in seconds. " * bool(cost_unit(description))
    console(stderr).print(
        f"{unit}The first cost is that of a mode's seed, or of the run that opened it.", soft_wrap=True
    )
    if any(mode.misses for mode in modes):
        console(stderr).print(MISSES)
    if description.tour and (cost := usual_cost(description, modes, fair_rollouts(store))) is not None:
        about = cost_text(description, cost)
        console(stderr).print(f"A whole tour on the best modes costs about {about}, without its waits.")


def show_limits(store: Store, stderr: bool) -> None:
    if sentence := time_sentence([run for run, _ in store.latest_runs(LATEST)]):
        console(stderr).print(sentence, soft_wrap=True)


def show_findings(identified: IdentifiedModel | None, stderr: bool) -> None:
    if sentences := findings(identified):
        console(stderr).print("\n  ".join(["The robot, as its runs have shown it:", *sentences]), soft_wrap=True)
