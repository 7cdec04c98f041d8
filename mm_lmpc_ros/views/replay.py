"""A replay of any run, for the report. Its controls and its motion are plain CSS, so the page needs no script."""

from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mm_lmpc_ros.arrays import Array, as_rows, interpolate
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.task.description import Description
from mm_lmpc_ros.views.markup import data_url
from mm_lmpc_ros.views.palette import mode_colour
from mm_lmpc_ros.views.scene_plots import draw_scene, draw_seen, robot_outline
from mm_lmpc_ros.views.snapshot import Snapshot, drawn_path, drawn_poses
from mm_lmpc_ros.views.units import cost_text

_INCHES, _UNITS = 5.0, 1000  # the longer side of the picture, in inches and in SVG units
_POSES, _POSES_A_RUN = 30_000, (40, 200)  # poses in all, which bounds the page's size, and their range for a run
_MOVING = 90  # percent of a loop; for the rest the robot stands at its end
_SPEEDS = (1, 4, 16)


def replay(snapshot: Snapshot, name: str) -> str:
    """The replay as HTML, or "" without a run to show. `name` must be a CSS name that is unique on the page."""
    description, runs = snapshot.description, [run for run in snapshot.runs if len(run.trajectory)]
    if not (runs and description.position):
        return ""
    stage = _Stage(snapshot)
    count = int(np.clip(_POSES // len(runs), *_POSES_A_RUN))
    shown = snapshot.best if snapshot.best.iteration else runs[-1]
    options, rules, layers = [], [], []
    for run in runs:
        key, seconds = f"{name}-{run.iteration}", len(run.trajectory) * description.dt
        poses = stage.poses(_at_even_times(description, run, count))
        options.append(f'<option value="{key}"{" selected" * (run is shown)}>{escape(_title(snapshot, run))}</option>')
        rules += [f'#{name}:has([value="{key}"]:checked) #{key} {{ display: block; }}', _keyframes(key, poses)]
        layers.append(
            f'<div class="run" id="{key}" style="--motion: {key}; --loop: {100 * seconds / _MOVING:.3f}s; '
            f'--seconds: {seconds:.0f}; color: {mode_colour(run.mode)}"><svg viewBox="0 0 {stage.size}">'
            f'<polyline points="{_points(poses[:, :2])}"/><polygon points="{stage.robot}"/></svg>'
            '<div class="progress"></div><div class="clock"></div></div>'
        )
    speeds = "".join(f'<option value="x{speed}">{speed} times real time</option>' for speed in _SPEEDS[1:])
    rules += [f'#{name}:has([value="x{speed}"]:checked) {{ --speed: {speed}; }}' for speed in _SPEEDS[1:]]
    controls = (
        f'<select aria-label="run">{"".join(options)}</select> '
        f'<select aria-label="speed"><option>real time</option>{speeds}</select> '
        '<label><input type="checkbox" class="pause"> pause</label>'
    )
    scene = f'<div class="stage"><img alt="The task from above" src="{stage.picture}">{"".join(layers)}</div>'
    return f'<div class="replay" id="{name}"><style>{"".join(rules)}</style><p>{controls}</p>{scene}</div>'


class _Stage:
    """The background picture, and the transform from m to its SVG units: from the top left, with y down."""

    def __init__(self, snapshot: Snapshot) -> None:
        figure = Figure()
        axes: Axes = figure.add_axes((0, 0, 1, 1))
        for run in snapshot.runs:
            axes.update_datalim(drawn_path(snapshot.description, run))
        draw_seen(axes, snapshot)
        draw_scene(axes, snapshot.description)
        axes.set_axis_off()
        (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
        metres = np.array([right - left, top - bottom])
        figure.set_size_inches(*(_INCHES * metres / metres.max()))
        self._corner, self._scale = np.array([left, top]), _UNITS / metres.max() * np.array([1, -1])
        self.picture, self.size = data_url(figure, cropped=False), "{:.1f} {:.1f}".format(*abs(metres * self._scale))
        self.robot = _points(as_rows(robot_outline(snapshot.description, axes)) * self._scale)

    def poses(self, poses: Array) -> Array:
        return np.column_stack([(poses[:, :2] - self._corner) * self._scale, -np.degrees(poses[:, 2])])


def _at_even_times(description: Description, run: Rollout, most: int) -> Array:
    poses = drawn_poses(description, run)
    return interpolate(np.linspace(0, len(poses) - 1, min(len(poses), most)), np.arange(len(poses)), poses)


def _title(snapshot: Snapshot, run: Rollout) -> str:
    outcome = cost_text(snapshot.description, run.cost) if run.success else "failed"
    return f"run {run.iteration}: {snapshot.route_label(run.leg, run.selected_mode)}, {outcome}"


def _points(rows: Array) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in rows)


def _keyframes(name: str, poses: Array) -> str:
    stops = zip([*np.linspace(0, _MOVING, len(poses)), 100], [*poses, poses[-1]], strict=True)
    frames = (
        f"{at:.2f}%{{transform:translate({x:.1f}px,{y:.1f}px) rotate({yaw:.0f}deg)}}" for at, (x, y, yaw) in stops
    )
    return f"@keyframes {name} {{{''.join(frames)}}}"
