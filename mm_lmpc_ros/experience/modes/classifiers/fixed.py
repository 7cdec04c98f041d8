"""Modes that the user lays down: one for each seed, or for each name given to seeds."""

from collections.abc import Sequence

from mm_lmpc_ros.experience.modes.classifiers.base import Classifier
from mm_lmpc_ros.experience.modes.entry import Entry


class Fixed(Classifier):
    """A classifier that labels each seed by its name, or else by its uid."""

    def modes(self, entries: Sequence[Entry]) -> list[str | int | None]:
        return self.cluster(entries)

    def cluster(self, entries: Sequence[Entry]) -> list[str | int | None]:
        """A label for each entry. A run stays in the mode that it was run for."""
        seeds = {entry.mode: entry.name or entry.uid for entry in entries if not entry.iteration}
        return [
            seeds.get(entry.selected_mode, entry.selected_mode) if entry.iteration else entry.name or entry.uid
            for entry in entries
        ]
