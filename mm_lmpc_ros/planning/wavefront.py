"""The cheapest path through a grid, searched incrementally."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from mm_lmpc_ros.arrays import Array

# The eight neighbours, and the knight's moves, with which no direction is more than 3% longer than another.
_MOVES = np.array([move * 1j**quarter for move in (1, 1 + 1j, 2 + 1j, 1 + 2j) for quarter in range(4)]).round()
_BORDER = 2  # cells
_BAND = 3.0  # cells; all that are at most this much dearer than the cheapest on the front go on together
_ROUND = 60  # cells that could be expanded in the time that a round takes by itself


@dataclass(frozen=True)
class Window:
    """The rectangle that is searched, by two opposite corners as complex numbers, m."""

    low: complex
    high: complex
    cell: float  # m


def cheapest_way(
    window: Window, start: complex, targets: Array, to_go: Array, price: Callable[[Array], Array]
) -> Generator[int, None, tuple[Array, int] | None]:
    """Dijkstra's search, a band of the front at a time. It yields the work that it has done, in cells.

    `price` gives the cost of a metre at points, from 1 to inf; it is asked only for the cells that are reached.
    Returns the way to the target for which its cost and `to_go` are least, and that target's index.
    """
    cell, size = (
        window.cell,
        np.ceil(np.array([(window.high - window.low).real, (window.high - window.low).imag]) / window.cell),
    )
    columns, rows = (size + 2 * _BORDER + 2).astype(int)
    corner = start - cell * (np.ceil((start - window.low).real / cell) + 1j * np.ceil((start - window.low).imag / cell))
    corner -= _BORDER * cell * (1 + 1j)

    def cells_of(points: Array) -> Array:
        steps = np.round((points - corner) / cell)
        return np.array(steps.real.clip(0, columns - 1) * rows + steps.imag.clip(0, rows - 1), dtype=int)

    def points_of(cells: Array) -> Array:
        return np.array(corner + cell * (cells // rows + 1j * (cells % rows)))

    prices = np.full((columns, rows), np.inf, dtype=np.float32)
    prices[_BORDER:-_BORDER, _BORDER:-_BORDER] = 0.0  # not asked for yet
    prices, costs = prices.reshape(-1), np.full(columns * rows, np.inf, dtype=np.float32)
    moves, lengths = (_MOVES.real * rows + _MOVES.imag).astype(int), (cell * np.abs(_MOVES)).astype(np.float32)
    front, ends = cells_of(np.array([start])), cells_of(targets)
    first, costs[front], prices[front] = front[0], 0.0, 1.0
    while len(front) and (least := costs[front].min()) + to_go.min() < (costs[ends] + to_go).min():
        is_due = costs[front] <= least + _BAND * cell
        due = front[is_due]
        reached = due[:, None] + moves
        unpriced = np.unique(reached[prices[reached] == 0])
        prices[unpriced] = price(points_of(unpriced))
        offers = costs[due, None] + lengths * prices[reached]
        is_better = offers < costs[reached]
        np.minimum.at(costs, reached[is_better], offers[is_better])
        front = np.union1d(front[~is_due], reached[is_better])
        yield len(due) + _ROUND

    best = int((costs[ends] + to_go).argmin())
    if np.isinf(costs[ends[best]]):
        return None
    way = [ends[best]]
    while way[-1] != first:
        before = way[-1] - moves
        way.append(before[(costs[before] + lengths * prices[way[-1]]).argmin()])
    return points_of(np.array(way[::-1])), best
