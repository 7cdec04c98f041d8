"""Draws the pictures of these pages anew."""

import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from mm_lmpc_ros import learn
from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.views.animation import save_animation
from mm_lmpc_ros.views.drawing import STYLE
from mm_lmpc_ros.views.palette import mode_colour
from mm_lmpc_ros.views.pictures import save_overview
from mm_lmpc_ros.views.snapshot import Snapshot, read_snapshot

DOCS = Path(__file__).parent


def learned(scenario: str, name: str, policy: str = "gain") -> Snapshot:
    with tempfile.TemporaryDirectory() as folder:
        learn(scenario, Path(folder, name), policy=policy)
        return read_snapshot(Path(folder, name))


def arch(xs: Array, height: float) -> Array:
    return np.column_stack([xs, height * np.exp(-(((xs - 5) / 3.2) ** 2))])


def draw_hull() -> None:
    """A sketch, with made-up numbers: three runs round an obstacle, the tighter the quicker."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.add_subplot(aspect="equal", xlim=(0, 10), ylim=(-0.1, 3.7))
    axes.set_axis_off()
    axes.fill([3.8, 6.2, 6.2, 3.8], [0, 0, 1.4, 1.4], facecolor="#CCCCCC", edgecolor="#555555")
    chosen = []
    for index, height in enumerate((2.3, 2.8, 3.3)):
        states = arch(np.arange(0.4, 10, 0.6), height)
        axes.plot(*states.T, ".-", color="#999999", linewidth=0.6, label="" if index else "stored runs")
        chosen += list(states[9:13])
        for step, state in enumerate(states[9:13]):
            left = f"{4 + 0.2 * index - 0.4 * step:.1f} s"
            axes.annotate(left, state, xytext=(4, 4), textcoords="offset points", fontsize=8)
    points = np.array(chosen)
    axes.fill(*points[ConvexHull(points).vertices].T, color=mode_colour(4), alpha=0.25, label="their hull")
    axes.plot(*points.T, "o", color=mode_colour(0), markersize=5, label="twelve states, and the time left from each")
    xs = np.linspace(1.2, 7.3, 40)
    plan = np.column_stack([xs, np.polyval(np.polyfit([1.2, 3.8, 5.5, 7.3], [0.55, 1.75, 1.95, 1.52], 3), xs)])
    axes.plot(*plan.T, color=mode_colour(5), linewidth=2.5, label="the plan")
    for name, place, offset in (("the robot, x₀", plan[0], (-5, -18)), ("the plan's end", plan[-1], (-52, -38))):
        axes.plot(*place, "o", color=mode_colour(5), markersize=9)
        axes.annotate(name, place, xytext=offset, textcoords="offset points")
    axes.annotate("to the goal", (9.0, 0.05))
    axes.legend(loc="upper left")
    figure.savefig(DOCS / "hull.png", dpi=100)


if __name__ == "__main__":
    with matplotlib.rc_context(STYLE):
        draw_hull()
    save_overview([learned("paper", "one safe set", "pooled"), learned("paper", "modes")], DOCS / "overview.png")
    save_animation(learned("short_cut", "short_cut"), DOCS / "learning.gif")
