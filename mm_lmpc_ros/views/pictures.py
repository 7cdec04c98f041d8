"""Figures saved as image files."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError, PlaceError
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.views import charts, scene_plots
from mm_lmpc_ros.views.drawing import STYLE
from mm_lmpc_ros.views.output import draft_of
from mm_lmpc_ros.views.snapshot import Snapshot, mode_names
from mm_lmpc_ros.views.units import cost_text

SUFFIXES = (".png", ".svg", ".pdf")


def _save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(SUFFIXES)}")
    with draft_of(path) as draft:
        figure.savefig(draft, dpi=110, bbox_inches="tight", format=path.suffix[1:].lower())


def save_scenario(
    description: Description, seeds: Sequence[Rollout], path: Path, refusal: PlaceError | None = None
) -> None:
    """Save a picture of the task with its seeds, and with the place of any `refusal`. Raises InputError."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(10, 7), layout="constrained")
        axes = figure.add_subplot(title=description.name)
        if refusal:
            scene_plots.draw_refusal(axes, refusal, description.body)
        scene_plots.draw_routes(axes, description, seeds, mode_names(seeds))
        _save(figure, path)


def _best_cost(snapshot: Snapshot) -> float | None:
    """The least cost of a run, a whole tour, or else a seed. None for trips, whose goals cannot be compared."""
    if snapshot.description.is_any_goal:
        return None
    return min((cost for _, cost in snapshot.costs), default=None if snapshot.description.tour else snapshot.best.cost)


def save_overview(snapshots: Sequence[Snapshot], path: Path) -> None:
    """Save a picture of each store's routes, and of their costs. Raises InputError."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(4 * len(snapshots) + 4, 3.6), layout="constrained")
        *panels, last = figure.subplots(1, len(snapshots) + 1)
        for axes, snapshot in zip(panels, snapshots, strict=True):
            scene_plots.draw_learned_routes(axes, snapshot)
            best = _best_cost(snapshot)
            axes.set_title(
                snapshot.name + ("" if best is None else f": at best {cost_text(snapshot.description, best)}")
            )
        if len(snapshots) > 1:
            charts.draw_comparison(last, snapshots)
        else:
            charts.draw_costs(last, snapshots[0])
        _save(figure, path)
