"""Pieces of an HTML page. All text that they are given is escaped."""

import base64
import io
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

NARROW, WIDE = 4.2, 8.0  # inches; the narrow one can be read on a phone


def paragraph(*sentences: str, note: bool = False) -> str:
    """A paragraph of the sentences that are not empty, or "" if all are."""
    text, opening = " ".join(filter(None, sentences)), '<p class="note">' if note else "<p>"
    return f"{opening}{escape(text)}</p>" if text else ""


def caption(*sentences: str) -> str:
    return paragraph(*sentences, note=True)


def bullets(items: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    lines: list[tuple[str, Sequence[object]]] = [("th", headings), *(("td", list(row)) for row in rows)]
    cells = ("".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in row) for tag, row in lines if row)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</table>"


def data_url(figure: Figure, cropped: bool = True) -> str:
    data, box = io.BytesIO(), "tight" if cropped else None
    figure.savefig(data, format="svg", dpi=150, bbox_inches=box, metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}"


def _drawn(draw: Callable[[Any], None], width: float, height: float, rows: int = 1) -> str:
    figure = Figure(figsize=(width, height), layout="constrained" if rows > 1 else None)
    draw(figure.subplots(rows, sharex=True))
    return data_url(figure)


def chart(draw: Callable[[Any], None], text: str, height: float = 2.5, rows: int = 1) -> str:
    """An inline SVG image, `height` inches high, of what `draw` plots on `rows` axes. `text` is its alt text."""
    return f'<img class="chart" alt="{escape(text)}" src="{_drawn(draw, NARROW, height, rows)}">'


def view_from_above(draw: Callable[[Any], None], text: str) -> str:
    """An inline SVG of what `draw` plots, in two sizes, so that its letters are about as large on any screen."""
    narrow, wide = _drawn(draw, NARROW, NARROW), _drawn(draw, WIDE, 0.65 * WIDE)
    source = f'<source media="(max-width: 600px)" srcset="{narrow}">'
    return f'<picture>{source}<img alt="{escape(text)}" src="{wide}"></picture>'
