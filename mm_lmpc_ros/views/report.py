"""One HTML page about a store, or two side by side. It has no script and loads nothing."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from mm_lmpc_ros.views import plots
from mm_lmpc_ros.views.findings import findings
from mm_lmpc_ros.views.mode_table import HEADINGS, mode_tables
from mm_lmpc_ros.views.snapshot import Snapshot


def render(snapshots: Sequence[Snapshot]) -> str:
    has_tour = any(snapshot.description.tour for snapshot in snapshots)
    sections: list[tuple[str, str, Callable[[Snapshot], str]]] = [
        ("Summary", "", _summary),
        ("Routes", "Seeds are dashed, runs thin, and each mode's best is bold. Grey ones are blocked now.", _routes),
        ("Modes", "No run of a mode can beat its lower bound.", _modes),
        ("Cost per iteration", "Iteration 0 holds the seeds.", _plot(plots.draw_costs, "Cost of each run")),
        (
            "The bandit",
            "The lowest score is run, and is ringed. A mode that is ruled out has none.",
            _plot(plots.draw_scores, "Scores"),
        ),
        ("The best run", "Dashed lines are limits." + " Of a tour, the longest leg is shown." * has_tour, _signals),
        ("Clearance", "Between the robot's disc and the nearest obstacle, along the whole path.", _clearance),
        ("Step times", "The controller's computing time.", _plot(plots.draw_step_times, "Step times")),
        ("Failed runs", "", _failures),
        ("Scenario", "", _scenario),
    ]
    if any(findings(snapshot.knowledge) for snapshot in snapshots):
        sections.insert(1, ("The robot", "As its runs have shown it.", _findings))
    title = escape("MM-LMPC: " + " beside ".join(snapshot.name for snapshot in snapshots))
    body = [f"<h1>{title}</h1>"]
    with matplotlib.rc_context(plots.STYLE):
        for heading, note, part in sections:
            names = [f"<h3>{escape(snapshot.name)}</h3>" * (len(snapshots) > 1) for snapshot in snapshots]
            columns = "".join(
                f"<div>{name}{part(snapshot)}</div>" for name, snapshot in zip(names, snapshots, strict=True)
            )
            body.append(f'<h2>{heading}</h2><p class="note">{note}</p><div class="columns">{columns}</div>')
        if len(snapshots) > 1:
            body.insert(
                2, "<h2>Comparison</h2>" + _image(lambda axes: plots.draw_comparison(axes, snapshots), "Costs of both")
            )
    style = files("mm_lmpc_ros.views").joinpath("report.css").read_text()
    head = f'<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>{title}</title>'
    head += f"<style>{style}</style>"
    return f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n' + "\n".join(body) + "\n</body></html>\n"


def _image(draw: Callable[[Any], None], text: str, height: float = 3.2, rows: int = 1) -> str:
    figure, data = Figure(figsize=(7, height), layout="constrained"), io.BytesIO()
    draw(figure.subplots(rows, sharex=True))
    figure.savefig(data, format="svg", dpi=150, bbox_inches="tight", metadata={"Date": None, "Creator": None})
    return f'<img alt="{text}" src="data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}">'


def _plot(draw: Callable[[Any, Snapshot], None], text: str) -> Callable[[Snapshot], str]:
    return lambda snapshot: _image(lambda axes: draw(axes, snapshot), text)


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [("th", headings), *(("td", row) for row in rows)]
    cells = ("".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in row) for tag, row in lines if row)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def _summary(snapshot: Snapshot) -> str:
    best, runs, learning = snapshot.best, snapshot.runs, snapshot.description.learning
    rows = [
        ("best cost", f"{best.cost:.12g}, in mode {best.mode}" + ("" if best.iteration else " (a seed; no run yet)")),
        ("runs", f"{len(runs)}, of which {sum(not run.success for run in runs)} failed"),
        ("scenario", snapshot.description.name),
        (
            "method",
            ", ".join(f"{key} {learning[key]}".replace("_", " ") for key in ("policy", "preset", "terminal_set")),
        ),
    ]
    if snapshot.description.tour:
        costs = [cost for _, cost in snapshot.costs]
        rows[0] = (
            "whole tours",
            f"{len(costs)}; the best cost {min(costs):.12g}, the last {costs[-1]:.12g}" if costs else "none yet",
        )
    if not snapshot.description.is_chained and any(run.is_foreign(real=False) for run in runs):
        rows.append(("costs", "as if each run had begun exactly on the start; the exports have them as driven"))
    if times := [1e3 * seconds for run in runs for seconds in run.step_seconds]:
        rows.append(("step time", f"mean {np.mean(times):.2f} ms, p99 {np.percentile(times, 99):.2f} ms"))
    return _table((), rows)


def _modes(snapshot: Snapshot) -> str:
    tables = mode_tables(snapshot.description, snapshot.modes)
    return "".join(f"<h4>{escape(title)}</h4>" * bool(title) + _table(HEADINGS, rows) for title, rows in tables)


def _findings(snapshot: Snapshot) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in findings(snapshot.knowledge))
    return f"<ul>{items}</ul>" if items else "<p>Nothing has been learned of it.</p>"


def _routes(snapshot: Snapshot) -> str:
    return _image(lambda axes: plots.draw_learned_routes(axes, snapshot), "Routes by mode", 5.0)


def _signals(snapshot: Snapshot) -> str:
    found = plots.signals(snapshot)

    def draw(panels: Any) -> None:
        for axes, signal in zip(np.atleast_1d(panels), found, strict=True):
            plots.draw_signal(axes, snapshot.description.dt, *signal)
        axes.set_xlabel("time, s")

    return _image(draw, "Speed and inputs against their limits", 1.25 * len(found) + 0.4, len(found))


def _clearance(snapshot: Snapshot) -> str:
    if snapshot.description.world.is_empty:
        return "<p>The task has no obstacles.</p>"
    return _plot(plots.draw_clearance, "Least clearance of each run")(snapshot)


def _failures(snapshot: Snapshot) -> str:
    rows = [
        (run.iteration, run.selected_mode, len(run.trajectory), run.failure) for run in snapshot.runs if not run.success
    ]
    return _table(("iteration", "mode", "steps", "reason"), rows) if rows else "<p>None.</p>"


def _scenario(snapshot: Snapshot) -> str:
    return f"<pre>{escape(snapshot.description.text)}</pre>"
