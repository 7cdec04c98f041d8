"""The figures of the report. Each function draws on axes that it is given."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import Rollout, actual_states
from mm_lmpc_ros.errors import PlaceError
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.views.palette import mode_colour
from mm_lmpc_ros.views.snapshot import Snapshot, drawn_axes, drawn_path, landmarks
from mm_lmpc_ros.world.body import Body, Disc, placed, sweeps_of

# Names come from users' files, so a dollar sign in one is not mathematics.
STYLE: Any = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.frameon": False,
}
_MOST_PATHS, _MOST_FOOTPRINTS = 150, 25
_MANY_NAMES, _MOST_NAMES, _SEED = 12, 24, " (seed)"
_REFUSED = "#D55E00"
_LIMIT: Any = {"color": "#D55E00", "linestyle": "--", "linewidth": 0.8}


def _legend(axes: Axes) -> None:
    """A tour may have too many modes to name. Then those that only have seeds go first."""
    entries = list(zip(*axes.get_legend_handles_labels(), strict=True))
    if len(entries) > _MANY_NAMES:
        entries = [entry for entry in entries if not entry[1].endswith(_SEED)] or entries
    if entries:
        axes.legend(
            *zip(*entries[-_MOST_NAMES:], strict=True),
            loc="upper center",
            bbox_to_anchor=(0.5, -0.17),
            ncols=3,
            fontsize=8,
        )


def draw_routes(axes: Axes, description: Description, rollouts: Sequence[Rollout], whole_map: bool = False) -> None:
    """Seeds dashed, runs thin, and the best of each mode bold."""
    world = description.world
    for outline in world.outlines:
        axes.fill(
            *outline.simplify(outline.length / 2000).exterior.xy,
            facecolor="#CCCCCC",
            edgecolor="#555555",
            linewidth=0.8,
        )
    best: dict[int | None, Rollout] = {}
    for rollout in rollouts:
        if rollout.success and rollout.usable and rollout.cost <= best.get(rollout.mode, rollout).cost:
            best[rollout.mode] = rollout
    every = len(rollouts) // _MOST_PATHS + 1
    for index, rollout in enumerate(rollouts):
        path = drawn_path(description, rollout)
        if not rollout.success:
            axes.plot(*path[-1], "x", color="#D55E00")
        if index % every == 0 or not rollout.iteration:
            colour, style = mode_colour(rollout.mode if rollout.usable else None), "-" if rollout.iteration else "--"
            axes.plot(*path.T, style, color=colour, linewidth=0.8, alpha=0.35 if rollout.iteration else 0.8)
    for mode, rollout in sorted(best.items(), key=lambda item: item[0] or 0):
        label = f"mode {mode}: {rollout.cost:.6g}" + ("" if rollout.iteration else _SEED)
        look: Any = {"linewidth": 2.4} if rollout.iteration else {"linewidth": 0.8, "linestyle": "--"}
        axes.plot(*drawn_path(description, rollout).T, color=mode_colour(mode), label=label, **look)
        if description.world.footprint:
            _draw_footprints(axes, description.body, actual_states(rollout)[:, :3], mode_colour(mode))
    if description.line:
        axes.plot(*description.line.ends.T, color="black", linewidth=1.2)
    for index, (name, (x, y)) in enumerate(landmarks(description)):
        axes.plot(x, y, "*" if index else "o", color="black", markersize=11 if index else 7)
        axes.annotate(name, (x, y), xytext=(0, 8), textcoords="offset points", ha="center")
    axes.margins(0.08)
    if grid := world.grid:
        low, high = axes.dataLim.get_points().copy()
        rows, columns = grid.blocked.shape
        place = Affine2D().scale(grid.resolution).rotate(grid.origin[2]).translate(*grid.origin[:2]) + axes.transData
        axes.imshow(
            grid.blocked.view(np.uint8),
            cmap="Greys",
            vmin=0,
            vmax=2,
            origin="lower",
            extent=(0, columns, 0, rows),
            transform=place,
        )
        if whole_map:
            shown = np.vstack([grid.edges().reshape(-1, 2), low, high])  # a refused start may lie off the map
            low, high = shown.min(axis=0), shown.max(axis=0)
        pad = (0.02 if whole_map else 0.15) * (high - low).max()
        axes.set(xlim=(low[0] - pad, high[0] + pad), ylim=(low[1] - pad, high[1] + pad))
    names = [list(description.states)[index] for index in drawn_axes(description)]
    axes.set(xlabel=names[0], ylabel=names[1], aspect="equal" if description.position else "auto")
    _legend(axes)


def _draw_footprints(axes: Axes, body: Body, poses: Array, colour: str) -> None:
    """At both ends, and about one for each of its lengths in between."""
    swept = np.cumsum(np.append(0.0, sweeps_of(poses, body.swing)))
    count = int(np.clip(swept[-1] / (2 * body.outer_radius), 1, _MOST_FOOTPRINTS)) + 1
    for outline in placed(body.corners, poses[np.searchsorted(swept, np.linspace(0, swept[-1], count))]):
        axes.fill(outline.real, outline.imag, fill=False, edgecolor=colour, linewidth=0.6, alpha=0.7)


def draw_learned_routes(axes: Axes, snapshot: Snapshot) -> None:
    """With what a laser has seen."""
    if len(snapshot.seen):
        axes.plot(*snapshot.seen.T, ".", color="#555555", markersize=1.5, label="seen by the laser")
    draw_routes(axes, snapshot.description, snapshot.rollouts)


def draw_refusal(axes: Axes, refusal: PlaceError, body: Body) -> None:
    """The recording that was refused, and the robot at the place that the message names."""
    if refusal.path is not None:
        axes.plot(*refusal.path.T, color=_REFUSED, linewidth=1.2, label="the recording", zorder=3)
    if refusal.spot is not None:
        shape = body if len(refusal.spot) > 2 else Disc(body.inner_radius)  # without a yaw, what it surely covers
        (outline,) = placed(shape.corners, np.append(refusal.spot, 0.0)[None])
        axes.fill(outline.real, outline.imag, facecolor=_REFUSED, alpha=0.3, zorder=3)
        axes.plot(
            *refusal.spot[:2], "x", color=_REFUSED, markersize=14, markeredgewidth=2, label="refused here", zorder=4
        )


def _by_iteration(axes: Axes, label: str) -> None:
    axes.set(xlabel="iteration", ylabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _legend(axes)


def _cost_label(description: Description) -> str:
    time = "lap time" if description.laps else "time" if description.tour else "time to the goal"
    return f"{time}, s" if description.cost["type"] == "time" else "cost"


def draw_costs(axes: Axes, snapshot: Snapshot) -> None:
    for mode in sorted({rollout.mode or 0 for rollout in snapshot.rollouts if rollout.success}):
        own = [
            (rollout.iteration, rollout.cost)
            for rollout in snapshot.rollouts
            if rollout.success and rollout.mode == mode
        ]
        label = f"mode {mode}" + _SEED * (not any(iteration for iteration, _ in own))
        axes.plot(*np.array(own).T, "o-", color=mode_colour(mode), markersize=4, linewidth=0.6, label=label)
    if snapshot.description.tour and (tours := snapshot.costs):
        axes.plot(*np.array(tours).T, "s-", color="black", markersize=4, linewidth=1.0, label="whole tour")
    if failed := [run.iteration for run in snapshot.runs if not run.success]:
        axes.plot(
            failed, [0.97] * len(failed), "x", color="#D55E00", transform=axes.get_xaxis_transform(), label="failed"
        )
    _by_iteration(axes, _cost_label(snapshot.description))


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
    _by_iteration(axes, _cost_label(snapshots[0].description))


def draw_scores(axes: Axes, snapshot: Snapshot) -> None:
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
                label=f"mode {mode}",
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
    _by_iteration(axes, "score")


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


def draw_signal(axes: Axes, dt: float, name: str, values: Any, bounds: Sequence[float | None]) -> None:
    axes.step(dt * np.arange(len(values)), values, where="post", color="#333333", linewidth=1.2)
    for bound in bounds:
        if bound is not None:
            axes.axhline(bound, **_LIMIT)
    axes.set(ylabel=name)


def draw_clearance(axes: Axes, snapshot: Snapshot) -> None:
    description = snapshot.description
    runs = [run for run in snapshot.runs[:: len(snapshot.runs) // _MOST_PATHS + 1] if len(run.trajectory)]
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
