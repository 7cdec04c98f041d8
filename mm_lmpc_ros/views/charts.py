"""The figures that show numbers run by run, or step by step. Each function draws on axes that it is given."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import actual_states
from mm_lmpc_ros.views.drawing import ALARM, MOST_RUNS, SEED, legend
from mm_lmpc_ros.views.palette import mode_colour
from mm_lmpc_ros.views.snapshot import Snapshot, drawn_path, mode_label
from mm_lmpc_ros.views.units import cost_label, cost_unit, with_unit

_LIMIT: Any = {"color": ALARM, "linestyle": "--", "linewidth": 0.8}
_DOTS: Any = {"markersize": 4, "linewidth": 0.6}


def _by_iteration(axes: Axes, label: str) -> None:
    axes.set(xlabel="run", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(axes)


def draw_costs(axes: Axes, snapshot: Snapshot) -> None:
    modes = sorted({rollout.mode or 0 for rollout in snapshot.rollouts if rollout.success})
    if snapshot.description.is_any_goal:  # each run may have another goal, so no line joins them
        modes = []
        axes.plot(*np.reshape(snapshot.costs, (-1, 2)).T, "o", color="#333333", label="arrived", **_DOTS)
    for mode in modes:
        own = [rollout for rollout in snapshot.rollouts if rollout.success and rollout.mode == mode]
        runs, seeds = [run for run in own if run.iteration], [seed.cost for seed in own if not seed.iteration]
        label, look = mode_label(mode, snapshot.mode_names) + SEED * (not runs), {"color": mode_colour(mode)} | _DOTS
        axes.plot([0] * len(seeds), seeds, "o", fillstyle="none", **look)
        axes.plot([run.iteration for run in runs], [run.cost for run in runs], "o-", label=label, **look)
    if snapshot.description.tour and (tours := snapshot.costs):
        axes.plot(*np.array(tours).T, "s-", color="black", markersize=4, linewidth=1.0, label="whole tour")
    if failed := [run.iteration for run in snapshot.runs if not run.success]:
        axes.plot(failed, [0.97] * len(failed), "x", color=ALARM, transform=axes.get_xaxis_transform(), label="failed")
    _by_iteration(axes, cost_label(snapshot.description))


def draw_comparison(axes: Axes, snapshots: Sequence[Snapshot]) -> None:
    for snapshot, look in zip(snapshots, ("s--", "o-"), strict=False):
        points = snapshot.costs
        label = f"{snapshot.name} ({snapshot.description.learning['policy']})".lstrip("_")
        axes.plot(
            *np.array(points).reshape(-1, 2).T,
            look,
            color="black" if look == "o-" else "#888888",
            markersize=4,
            label=label,
        )
    _by_iteration(axes, cost_label(snapshots[0].description))


def draw_scores(axes: Axes, snapshot: Snapshot) -> None:
    """Plot each mode's bandit score at each run, with a ring on the selected mode's."""
    runs = snapshot.runs
    for mode in sorted({mode for run in runs for mode in run.scores}):
        scores = np.array([run.scores.get(mode, np.inf) for run in runs])
        if np.isfinite(scores).any():
            shown = np.where(np.isfinite(scores), scores, np.nan)
            axes.plot(
                [run.iteration for run in runs],
                shown,
                ".-",
                markersize=3,
                color=mode_colour(mode),
                label=mode_label(mode, snapshot.mode_names),
            )
    chosen = [run for run in runs if isfinite(run.scores.get(run.selected_mode or 0, np.inf))]
    points = np.array([(run.iteration, run.scores[run.selected_mode or 0]) for run in chosen]).reshape(-1, 2)
    axes.scatter(
        points[:, 0],
        points[:, 1],
        s=50,
        facecolors="none",
        edgecolors=[mode_colour(run.selected_mode) for run in chosen] or "none",
    )
    _by_iteration(axes, with_unit("score", cost_unit(snapshot.description)))


def signals(snapshot: Snapshot) -> list[tuple[str, Any, Sequence[float | None]]]:
    """Name, values and limits of the best run's speed or bounded states, its acceleration, and its inputs."""
    description, best = snapshot.description, snapshot.best
    states = actual_states(best)
    found = [
        (name, states[:, index], bounds)
        for index, (name, bounds) in enumerate(description.states.items())
        if name == "v" or bounds != [None, None]
    ][:4]
    if "v_command" in description.inputs and (most := description.model.get("max_acceleration")):
        named = by_name(description.states, states)
        speeds, braking = (
            description.robot.velocity(named) if description.robot else named["v"],
            description.model.get("max_deceleration", most),
        )
        found.append(("acceleration", np.diff(np.abs(speeds)) / description.dt, [-braking, most]))
    return [
        *found,
        *[(name, best.inputs[:, index], bounds) for index, (name, bounds) in enumerate(description.inputs.items())][:4],
    ]


def draw_signal(axes: Axes, dt: float, label: str, values: Any, bounds: Sequence[float | None]) -> None:
    axes.step(dt * np.arange(len(values)), values, where="post", color="#333333", linewidth=1.2)
    for bound in bounds:
        if bound is not None:
            axes.axhline(bound, **_LIMIT)
    axes.set_title(label, loc="left", fontsize=9)


def draw_clearance(axes: Axes, snapshot: Snapshot) -> None:
    """Plot each run's least clearance, m, from the scenario's obstacles and map."""
    description = snapshot.description
    runs = [run for run in snapshot.runs[:: len(snapshot.runs) // MOST_RUNS + 1] if len(run.trajectory)]
    paths = (actual_states(run)[:, :3] if description.world.footprint else drawn_path(description, run) for run in runs)
    gaps = [description.world.clearance(path).min() for path in paths]
    axes.scatter([run.iteration for run in runs], gaps, s=16, color=[mode_colour(run.mode) for run in runs] or "none")
    axes.axhline(0, **_LIMIT)
    _by_iteration(axes, "least clearance, m")


def draw_step_times(axes: Axes, snapshot: Snapshot) -> None:
    runs = [run for run in snapshot.runs if run.step_seconds]
    for label, measure, look in (("mean", np.mean, "-"), ("longest", np.max, ":")):
        values = [1e3 * measure(run.step_seconds) for run in runs]
        axes.plot([run.iteration for run in runs], values, look, marker=".", color="#333333", label=label)
    axes.axhline(1e3 * snapshot.description.dt, label="control period", **_LIMIT)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="y", which="minor", labelleft=False)
    _by_iteration(axes, "step time, ms")
