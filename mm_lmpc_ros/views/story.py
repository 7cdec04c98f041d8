"""The animation's storyline: the runs that show how learning went, and a sentence for each."""

from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import arc_length
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.views.snapshot import Snapshot, drawn_path, mode_label
from mm_lmpc_ros.views.units import cost_unit

_MOST_CHAPTERS = 10
_NOTABLE = 0.02  # share of a cost or a length


@dataclass(frozen=True)
class Chapter:
    """One run of the animation, with its caption."""

    run: Rollout
    text: str
    weight: float  # importance; a long story drops the lightest, and any story drops those of weight 0


def story(snapshot: Snapshot) -> list[Chapter]:
    """The most notable runs in order, always with the first and the last."""
    runs = [run for run in snapshot.runs if len(run.trajectory)]
    chapters = []
    latest: dict[int | None, dict[int | None, Rollout]] = {}  # each mode's latest arrival by leg, the newest last
    for run in runs:
        earlier = latest.setdefault(run.leg, {})
        chapters.append(Chapter(run, *_told(snapshot, run, earlier)))
        if run.success:
            earlier.pop(run.mode, None)
            earlier[run.mode] = run
    by_weight = sorted((one for one in chapters[1:-1] if one.weight), key=lambda chapter: -chapter.weight)[
        : _MOST_CHAPTERS - 2
    ]
    kept = {chapter.run.iteration: chapter for chapter in (*chapters[:1], *by_weight, *chapters[-1:])}
    return [kept[iteration] for iteration in sorted(kept)]


def _told(snapshot: Snapshot, run: Rollout, earlier: dict[int | None, Rollout]) -> tuple[str, float]:
    label, identified = mode_label(run.mode, snapshot.mode_names), snapshot.identified
    if not run.success:
        return f"It fails: {run.failure}.", 0.3
    if snapshot.description.is_any_goal and (run.mode is None or not earlier):
        return "It drives to a goal that is new to it.", 0.05
    if not earlier:
        is_unknown = identified and run is snapshot.runs[0]
        beginning = (
            "It drives this leg for the first time." if snapshot.description.tour else f"It begins with {label}."
        )
        return "It starts slowly: nothing is known of the robot." if is_unknown else beginning, 1.0
    rival, before = min(earlier.values(), key=lambda one: one.cost), earlier.get(run.mode)
    gain = 1 - run.cost / rival.cost if rival.cost > 0 else 0.0
    if gain > 0 and rival.mode != run.mode:
        is_longer = _length(snapshot, run) > (1 + _NOTABLE) * _length(snapshot, rival)
        better = "quicker" if cost_unit(snapshot.description) else "cheaper"
        return f"It switches to {label}, which is {'longer but ' * is_longer}{better}.", 2.0
    if rival.mode != run.mode:
        return (f"It looks at {label} again.", 0.01) if before else (f"It tries {label}.", 0.1)
    if gain > _NOTABLE:
        has_opened = identified and run.iteration - 1 in identified.cautious_runs
        return "It has learned more of the robot's physics, and dares more." if has_opened else "It improves.", gain
    return f"It keeps to {label}.", 0.0


def _length(snapshot: Snapshot, run: Rollout) -> float:
    return float(np.max(arc_length(drawn_path(snapshot.description, run))))
