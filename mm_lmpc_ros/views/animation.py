"""A GIF of a robot that learns: the notable runs one after the other, all at one speed, and their costs."""

import textwrap
from collections.abc import Iterator
from math import ceil
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from mm_lmpc_ros.arrays import Array, as_rows, interpolate
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.views.drawing import ALARM, STYLE, legend
from mm_lmpc_ros.views.findings import marked_places, place_findings, robot_findings
from mm_lmpc_ros.views.output import draft_of
from mm_lmpc_ros.views.palette import mode_colour
from mm_lmpc_ros.views.scene_plots import draw_scene, draw_seen, robot_outline, shade_places, squares_about
from mm_lmpc_ros.views.snapshot import Snapshot, drawn_path, drawn_poses
from mm_lmpc_ros.views.story import Chapter, story
from mm_lmpc_ros.views.summary import gain, leaders
from mm_lmpc_ros.views.units import cost_label
from mm_lmpc_ros.world.body import placed

_FRAME, _AFTER_A_RUN, _AT_THE_END = 80, 900, 6000  # ms for which a frame is shown
_DRIVING = 20.0  # s of playback for all runs, at most
_COLOURS, _NEARLY_WHITE = 128, 244  # choosing a palette tints the background
_BOLD = 2.5  # line width, in points
_LETTERS = 115  # to a line of the footer


def save_animation(snapshot: Snapshot, path: Path) -> None:
    """Write the GIF to `path`. Raises InputError if the store has no runs, or the file cannot be written."""
    if not (chapters := story(snapshot)):
        raise InputError(f"{snapshot.name}: there is no run to animate yet")
    seconds = snapshot.description.dt * sum(len(chapter.run.trajectory) for chapter in chapters)
    with matplotlib.rc_context(STYLE):
        film = _Film(snapshot, speed=ceil(seconds / _DRIVING))
        frames = [frame for chapter in chapters for frame in film.run(chapter)] + [film.ending()]
    # With one palette, a frame is stored as what differs from the last.
    palette = frames[-1][0].quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image, _ in frames)
    for image in (first, *rest):
        image.putpalette([255 if value >= _NEARLY_WHITE else value for value in palette.getpalette() or []])
    with draft_of(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=[time for _, time in frames], loop=0)


class _Film:
    """The renderer of the frames. A run's background is drawn once, and the robot and its clock over that."""

    def __init__(self, snapshot: Snapshot, speed: int) -> None:
        self._snapshot, self._speed, description = snapshot, speed, snapshot.description
        self._figure = figure = Figure(figsize=(9, 4.5), dpi=100)
        self._canvas = FigureCanvasAgg(figure)
        self._scene, self._chart = figure.add_axes((0.01, 0.17, 0.64, 0.73)), figure.add_axes((0.72, 0.36, 0.26, 0.48))
        self._title = figure.text(0.02, 0.93, "", fontsize=13, weight="bold")
        self._footer = figure.text(0.02, 0.095, "", fontsize=10, verticalalignment="top")
        self._clock = figure.text(0.02, 0.095, "", fontsize=10, verticalalignment="top", animated=True)
        for run in snapshot.runs:
            self._scene.update_datalim(drawn_path(description, run))
        draw_seen(self._scene, snapshot)
        draw_scene(self._scene, description)
        self._scene.set_axis_off()
        self._outline = robot_outline(description, self._scene)
        (self._trail,) = self._scene.plot([], [], linewidth=_BOLD, animated=True)
        (self._robot,) = self._scene.fill([0], [0], edgecolor="black", animated=True)
        self._shades = {kind: shade_places(self._scene, kind) for kind in marked_places(snapshot.identified)}
        self._visited = np.zeros(0, dtype=np.int64)  # keys of the traction map's points
        self._shown, self._named = 0, set[int | None]()  # how many runs, and which modes
        figure.legend(*self._scene.get_legend_handles_labels(), loc="lower left", bbox_to_anchor=(0.01, 0.1), ncols=5)

        costs = [run.cost for run in snapshot.runs if run.success] or [1.0]
        self._chart.update_datalim([(0.5, 0.0), *((snapshot.runs[-1].iteration + 0.5, cost) for cost in costs)])
        self._chart.autoscale_view()
        self._chart.set(xlabel="run", ylabel=cost_label(description), autoscale_on=False)
        self._chart.xaxis.set_major_locator(MaxNLocator(5, integer=True))

    def run(self, chapter: Chapter) -> Iterator[tuple[Image.Image, int]]:
        """The frames of one run, each with its duration in ms."""
        description, run = self._snapshot.description, chapter.run
        self._record(run.iteration - 1)
        which = ", ".join(filter(None, [f"Run {run.iteration}", description.leg_title(run.leg)]))
        self._title.set_text(textwrap.shorten(f"{which}. {chapter.text}", 76))
        self._trail.set_color(mode_colour(run.mode))
        self._robot.set_facecolor(mode_colour(run.mode))
        self._canvas.draw()
        background, poses = self._canvas.copy_from_bbox(self._figure.bbox), drawn_poses(description, run)
        stride = self._speed * _FRAME / 1e3 / description.dt
        for step in np.arange(0, len(run.trajectory), stride):
            self._canvas.restore_region(background)
            yield self._with_the_robot(poses, step), _FRAME
        self._record(run.iteration)
        self._canvas.draw()
        yield self._with_the_robot(poses, len(run.trajectory)), _AFTER_A_RUN

    def ending(self) -> tuple[Image.Image, int]:
        found = [*place_findings(self._snapshot.identified)[:1], *robot_findings(self._snapshot.identified)]
        while len(lines := textwrap.wrap(" ".join(found), _LETTERS)) > 2:
            found.pop()
        self._title.set_text(gain(self._snapshot))
        self._footer.set_text("\n".join(lines))
        for _, run in leaders(self._snapshot.modes, self._snapshot.runs):
            path = drawn_path(self._snapshot.description, run)
            self._scene.plot(*path.T, color=mode_colour(run.mode), linewidth=_BOLD, scalex=False, scaley=False)
        self._canvas.draw()
        return self._image(), _AT_THE_END

    def _with_the_robot(self, poses: Array, step: float) -> Image.Image:
        pose = interpolate(np.array([step]), np.arange(len(poses)), poses)
        self._trail.set_data(*np.vstack([poses[: int(step) + 1], pose])[:, :2].T)
        self._robot.set_xy(as_rows(placed(self._outline, pose)[0]))
        pace = f", shown at {self._speed} times real time" * (self._speed > 1)
        self._clock.set_text(f"{step * self._snapshot.description.dt:4.1f} s{pace}")
        for artist in (self._trail, self._robot, self._clock):
            self._figure.draw_artist(artist)
        return self._image()

    def _image(self) -> Image.Image:
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")

    def _record(self, iteration: int) -> None:
        """Add the runs up to `iteration` to the background."""
        runs = [run for run in self._snapshot.runs if self._shown < run.iteration <= iteration]
        for run in runs:
            self._add(run)
        self._shown = iteration
        legend(self._chart)

    def _add(self, run: Rollout) -> None:
        snapshot, colour = self._snapshot, mode_colour(run.mode)
        path = drawn_path(snapshot.description, run)
        self._scene.plot(*path.T, color=colour, linewidth=0.8, alpha=0.4, scalex=False, scaley=False)
        if run.success:
            label = "" if run.mode in self._named else snapshot.route_label(run.leg, run.mode)
            self._chart.plot(run.iteration, run.cost, "o", color=colour, markersize=5, label=label)
            self._named.add(run.mode)
        else:
            self._chart.plot(run.iteration, 0.97, "x", color=ALARM, transform=self._chart.get_xaxis_transform())
        if snapshot.identified:  # only the latest traction map is stored, so a point is shaded from its first visit on
            places = snapshot.identified.traction_map
            self._visited = np.union1d(self._visited, places.visit(path).keys)
            for kind, marked in marked_places(snapshot.identified).items():
                points = places.points[marked & np.isin(places.keys, self._visited)]
                self._shades[kind].set_verts(squares_about(points, places.spacing))
