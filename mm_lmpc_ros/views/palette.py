"""A colour for each mode, the same in every view."""

# Okabe and Ito's colours, which people with any common colour blindness can tell apart; the yellow is darkened.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#B8A900", "#000000")


def mode_colour(mode: int | None) -> str:
    return "#777777" if mode is None else _COLOURS[mode % len(_COLOURS)]


def rgb(colour: str) -> tuple[float, float, float]:
    red, green, blue = bytes.fromhex(colour[1:])
    return red / 255, green / 255, blue / 255
