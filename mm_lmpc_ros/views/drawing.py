"""The style and the legend that all figures share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

# Names come from users' files, so a dollar sign in one is not mathematics.
STYLE: Any = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 9,
    "legend.frameon": False,
}
ALARM = "#D55E00"
SEED = " (seed)"  # ends the label of a mode that has not been run
MOST_RUNS = 150  # that a figure shows; more are subsampled
_MANY_NAMES, _MOST_NAMES = 12, 24
_INCHES_A_LETTER, _KEY_LETTERS = 0.062, 8
_BELOW = 0.42  # inches, for the axis and its label


def legend(axes: Axes) -> None:
    """Draw the legend below the axes. If a tour has too many modes to name, those with only seeds are dropped first."""
    entries = list(zip(*axes.get_legend_handles_labels(), strict=True))
    if len(entries) > _MANY_NAMES:
        entries = [entry for entry in entries if not entry[1].endswith(SEED)] or entries
    if entries:
        handles, labels = zip(*entries[-_MOST_NAMES:], strict=True)
        room = axes.get_position(original=True).width * axes.figure.bbox.width / axes.figure.dpi
        columns = max(int(room / (_INCHES_A_LETTER * (max(map(len, labels)) + _KEY_LETTERS))), 1)
        below = axes.transAxes + ScaledTranslation(0, -_BELOW, axes.figure.dpi_scale_trans)
        place: Any = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        axes.legend(handles, labels, ncols=columns, fontsize=8, **place)
