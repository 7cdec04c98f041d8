"""One HTML page about a store, or two side by side. It has no script and loads nothing."""

from collections.abc import Callable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import matplotlib
import numpy as np

from mm_lmpc_ros.views import charts, scene_plots
from mm_lmpc_ros.views.drawing import STYLE
from mm_lmpc_ros.views.findings import marked_places, place_findings, robot_findings
from mm_lmpc_ros.views.markup import bullets, caption, chart, paragraph, table, view_from_above
from mm_lmpc_ros.views.mode_table import MISSES, mode_tables
from mm_lmpc_ros.views.replay import replay
from mm_lmpc_ros.views.snapshot import Snapshot, mode_label
from mm_lmpc_ros.views.summary import gain, summary_rows
from mm_lmpc_ros.views.time_spent import LATEST, time_rows
from mm_lmpc_ros.views.units import cost_unit, unit_of, with_unit

_COSTS = {"first cost": "seed", "best cost": "best", "lower bound": "bound"}  # the table's headings, and the page's


def render(snapshots: Sequence[Snapshot]) -> str:
    """The report as HTML. A section is left out if no store has anything to show in it."""
    sections: dict[str, Callable[[Snapshot], str]] = {
        "Summary": _summary,
        "Routes": _routes,
        "Modes": _modes,
        "Cost of each run": _costs,
        "The best run": _best_run,
        "Where the time went": _time_spent,
        "Replay": lambda snapshot: replay(snapshot, f"store{[*map(id, snapshots)].index(id(snapshot))}"),
        "What it has learned of the robot": _robot,
        "What it has learned of places": _places,
        "Choosing a mode": _scores,
        "Clearance": _clearance,
        "Step times": _step_times,
        "Failed runs": _failures,
        "Scenario": lambda snapshot: f"<pre>{escape(snapshot.description.text)}</pre>",
    }
    title = escape("MM-LMPC: " + " beside ".join(snapshot.name for snapshot in snapshots))
    names = [f"<h3>{escape(snapshot.name)}</h3>" * (len(snapshots) > 1) for snapshot in snapshots]
    body = [f"<h1>{title}</h1>"]
    with matplotlib.rc_context(STYLE):
        for heading, part in sections.items():
            if any(parts := list(map(part, snapshots))):
                columns = (
                    f"<div>{name}{one or paragraph('None.')}</div>" for name, one in zip(names, parts, strict=True)
                )
                body.append(f'<h2>{heading}</h2><div class="columns">{"".join(columns)}</div>')
        if len(snapshots) > 1:
            comparison = chart(lambda axes: charts.draw_comparison(axes, snapshots), "Costs of both")
            body.insert(2, f"<h2>Comparison</h2>{comparison}")
    style = files("mm_lmpc_ros.views").joinpath("report.css").read_text()
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{title}</title><style>{style}</style>"
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(body) + "\n</body></html>\n"


def _summary(snapshot: Snapshot) -> str:
    headline = f'<p class="gain">{escape(text)}</p>' if (text := gain(snapshot)) else ""
    is_noisy = snapshot.description.learning["terminal_set"] == "hull"
    meaning = caption(
        "“Now” is the median of up to three latest runs of the best mode.",
        "The robot's cautious first runs count only until there are others." * bool(snapshot.identified),
        "A tour's is the sum over its legs." * bool(snapshot.description.tour),
    )
    return headline + meaning * bool(headline and is_noisy) + table((), summary_rows(snapshot))


def _routes(snapshot: Snapshot) -> str:
    description = snapshot.description
    picture = view_from_above(lambda axes: scene_plots.draw_learned_routes(axes, snapshot), "Routes by mode")
    is_ring_seen = description.robot and scene_plots.goal_radius(description)
    return picture + caption(
        "A mode is a route, and a seed is a first, slow way along it. Seeds are dashed.",
        "Runs are thin, and each mode's best is bold." * bool(snapshot.runs),
        "Grey ones are blocked now." * any(not rollout.usable for rollout in snapshot.rollouts),
        "A cross ends a failed run." * any(not run.success for run in snapshot.runs),
        "A run ends within the dotted ring." * bool(is_ring_seen),
    )


def _modes(snapshot: Snapshot) -> str:
    has_misses, parts = any(mode.misses for mode in snapshot.modes), []
    has_bounds = any(np.isfinite(mode.floor) for mode in snapshot.modes)
    left_out = {"name", "misses" * (not has_misses), "lower bound" * (not has_bounds)}
    tables = mode_tables(snapshot.description, snapshot.modes, snapshot.mode_names, snapshot.rollouts, snapshot.trips)
    for title, rows in tables:
        keys, unit = [key for key in rows[0] if key not in left_out], cost_unit(snapshot.description)
        for row in rows:
            row["best cost"] = "-" if row["runs"] == "0" else f"{float(row['best cost']):.8g}"
            row["mode"] += f" ({row['name']})" if row.get("name") else ""
        headings = [with_unit(_COSTS[key], unit) if key in _COSTS else key for key in keys]
        parts += [f"<h4>{escape(title)}</h4>" * bool(title), table(headings, (map(row.get, keys) for row in rows))]
    return "".join(parts) + caption("No run of a mode can beat its bound." * has_bounds, MISSES * has_misses)


def _costs(snapshot: Snapshot) -> str:
    picture = chart(lambda axes: charts.draw_costs(axes, snapshot), "Cost of each run")
    return (
        picture + caption("The rings at 0 are the seeds." * (not snapshot.description.is_any_goal))
        if snapshot.runs
        else ""
    )


def _best_run(snapshot: Snapshot) -> str:
    if not snapshot.best_of_each_leg:
        return ""
    description, best, found = snapshot.description, snapshot.best, charts.signals(snapshot)

    def draw_signals(panels: Any) -> None:
        for axes, (name, values, bounds) in zip(np.atleast_1d(panels), found, strict=True):
            charts.draw_signal(axes, description.dt, with_unit(name, unit_of(description, name)), values, bounds)
        axes.set_xlabel("time, s")

    which = f"Run {best.iteration}" if best.iteration else "No run has arrived yet, so this is a seed"
    each = "Of each leg." if description.tour else "Of each of the latest trips." * description.is_any_goal
    parts = [paragraph(each or f"{which}, in {_label(snapshot, best.mode)}.")]
    if description.position:
        parts += [view_from_above(lambda axes: scene_plots.draw_speeds(axes, snapshot), "The best run by its speed")]
        parts += [caption("The outlines show the robot to scale." * bool(description.body.outer_radius))]
    parts.append(chart(draw_signals, "Speed and inputs against their limits", 1.1 * len(found) + 0.4, len(found)))
    has_limits = any(bound is not None for _, _, bounds in found for bound in bounds)
    leg = f"This is the longest leg, {description.leg_title(best.leg)}." * bool(description.tour)
    leg += f"This is the longest, run {best.iteration}." * description.is_any_goal
    return "".join(parts) + caption(leg, "The dashed red lines are the scenario's limits." * has_limits)


def _time_spent(snapshot: Snapshot) -> str:
    runs = [run for run in snapshot.runs if any(run.activities)]
    if not runs:
        return ""
    shares = f"latest {min(LATEST, len(runs))} runs", "all runs"
    limits, activities = time_rows([run.limits for run in runs]), time_rows([run.activities for run in runs])
    return (
        table(("limit", *shares, "meaning"), limits)
        + table(("activity", *shares, "meaning"), activities)
        + caption("Shares of the steps. A step's limit is the first that its plan runs into.")
    )


def _label(snapshot: Snapshot, mode: int | None) -> str:
    return mode_label(mode, snapshot.mode_names)


def _robot(snapshot: Snapshot) -> str:
    return bullets(found) if (found := robot_findings(snapshot.identified)) else ""


def _places(snapshot: Snapshot) -> str:
    if not marked_places(snapshot.identified):
        return paragraph("No place where it has been differs from the rest.") * bool(_robot(snapshot))
    picture = view_from_above(lambda axes: scene_plots.draw_places(axes, snapshot), "Places that differ")
    return picture + bullets(place_findings(snapshot.identified))


def _scores(snapshot: Snapshot) -> str:
    scores = np.array([score for run in snapshot.runs for score in run.scores.values()])
    if len(snapshot.modes) < 2 or snapshot.description.is_any_goal or not np.isfinite(scores).any():
        return ""
    return chart(lambda axes: charts.draw_scores(axes, snapshot), "Scores") + caption(
        "A score is the cost that a mode may still reach. The lowest is run, and is ringed.",
        "A mode that is ruled out has none." * (not np.isfinite(scores).all()),
    )


def _clearance(snapshot: Snapshot) -> str:
    if snapshot.description.world.is_empty or not snapshot.runs:
        return ""
    has_laser = len(snapshot.seen) or "laser" in snapshot.description.simulation
    return chart(lambda axes: charts.draw_clearance(axes, snapshot), "Least clearance of each run") + caption(
        "The least gap to an obstacle, along the whole run.",
        "What only the laser has seen does not count." * bool(has_laser),
    )


def _step_times(snapshot: Snapshot) -> str:
    if not any(run.step_seconds for run in snapshot.runs):
        return ""
    picture = chart(lambda axes: charts.draw_step_times(axes, snapshot), "Step times")
    return picture + caption("The controller's computing time.")


def _failures(snapshot: Snapshot) -> str:
    rows = [
        (run.iteration, run.selected_mode, f"{len(run.trajectory) * snapshot.description.dt:.4g}", run.failure)
        for run in snapshot.runs
        if not run.success
    ]
    return table(("run", "mode", "after, s", "reason"), rows) if rows else ""
