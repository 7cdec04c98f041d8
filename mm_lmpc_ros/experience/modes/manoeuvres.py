"""Tells apart the ways of driving one route: forwards, backwards, or with cusps in different places."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from mm_lmpc_ros.dynamics.gears import Gears
from mm_lmpc_ros.experience.modes.entry import Entry


def with_manoeuvres(labels: Sequence[Hashable], entries: Sequence[Entry], apart: float) -> list[Hashable]:
    """Each label, paired with the number of a manoeuvre. Cusps that are more than `apart` m apart differ.

    Only seeds lay manoeuvres down. A run that backed up once, for a person or after an overshoot, shows no way that
    is worth repeating. It joins the seed that it is like, or else the one that it was run for.
    """
    known: dict[Hashable, list[tuple[Gears, int | None]]] = defaultdict(list)
    for label, entry in zip(labels, entries, strict=True):
        if entry.gears and not entry.iteration and all(entry.gears.apart_from(one) > apart for one, _ in known[label]):
            known[label].append((entry.gears, entry.mode))

    def number(label: Hashable, entry: Entry) -> int:
        ranks = [
            (entry.gears.apart_from(gears), mode != entry.selected_mode) for gears, mode in known[label] if entry.gears
        ]
        return ranks.index(min(ranks)) if ranks else 0

    return [(label, number(label, entry)) for label, entry in zip(labels, entries, strict=True)]
