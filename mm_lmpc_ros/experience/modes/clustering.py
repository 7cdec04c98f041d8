"""Re-clustering that keeps the modes' numbers."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import count

from mm_lmpc_ros.experience.modes.classifiers.base import Classifier
from mm_lmpc_ros.experience.modes.classifiers.dbscan import Dbscan
from mm_lmpc_ros.experience.modes.classifiers.fixed import Fixed
from mm_lmpc_ros.experience.modes.classifiers.gmm import Gmm
from mm_lmpc_ros.experience.modes.classifiers.homotopy import Homotopy
from mm_lmpc_ros.experience.modes.entry import Entry

CLASSIFIERS: dict[str, type[Classifier]] = {"homotopy": Homotopy, "dbscan": Dbscan, "gmm": Gmm, "fixed": Fixed}
_EARLIEST, _LATEST = 10, 30


def sample(entries: Sequence[Entry]) -> list[Entry]:
    """Each mode's seeds and its earliest and latest rollouts, so that clustering takes no longer as data grows."""
    totals, seen = Counter(entry.mode for entry in entries), Counter[int | None]()
    chosen = []
    for entry in entries:
        seen[entry.mode] += 1
        if not entry.iteration or not _EARLIEST < seen[entry.mode] <= totals[entry.mode] - _LATEST:
            chosen.append(entry)
    return chosen


def recluster(classifier: Classifier, entries: Sequence[Entry], chosen: Sequence[Entry], unused: int) -> dict[str, int]:
    """The modes that change, by uid, when `chosen` is clustered anew. New modes are numbered from `unused`.

    A cluster takes the number that most of its members had. The rest of `entries` follow their mode's majority.
    """
    labels = classifier.modes(chosen)
    votes = Counter((label, entry.mode) for label, entry in zip(labels, chosen, strict=True) if entry.mode is not None)
    numbers: dict[Hashable, int] = {}
    heirs: dict[int | None, Hashable] = {}
    for (label, mode), _ in votes.most_common():
        heirs.setdefault(mode, label)
        if label not in numbers and mode not in numbers.values():
            numbers[label] = mode
    fresh = count(unused)
    for label in labels:
        if label not in numbers:
            numbers[label] = next(fresh)
    placed = {entry.uid: numbers[label] for entry, label in zip(chosen, labels, strict=True)}
    modes = {entry: placed[entry.uid] if entry.uid in placed else numbers[heirs[entry.mode]] for entry in entries}
    return {entry.uid: mode for entry, mode in modes.items() if mode != entry.mode}
