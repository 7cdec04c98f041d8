"""Hybrid A*: a search in position and heading, for a path that the robot can drive and that its outline fits."""

import heapq
from collections.abc import Generator
from dataclasses import dataclass
from math import tau
from typing import NamedTuple

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, as_rows
from mm_lmpc_ros.planning.clearance_lookup import ClearanceLookup
from mm_lmpc_ros.planning.homotopy_constraint import HomotopyConstraint
from mm_lmpc_ros.planning.moves import Moves, after
from mm_lmpc_ros.world.world import World

_HASTE = 1.35  # weight of the heuristic; the controller makes up the little that this loses
_NEARNESS = 1.5  # a second counts for this many more with no room at all
_BATCH, _SMALL_BATCH, _LARGEST_BATCH = 12, 4, 200  # poses expanded together; more as the search spreads
_SHOTS = 6  # analytic expansions (shots) that are tested in a round
_SHOT_RANGE = 25  # steps from the end, within which shots are tried
_POLISHING, _LITTLE_POLISHING = 1200, 30  # poses that are tried once there is a way, for a better one
_SWING, _LEAST_SPACING = 0.05, 0.04  # m that a corner may swing out between two tests, and that they are apart at least


@dataclass(frozen=True, eq=False)
class Query:
    """A search from one of the `roots` to one of the `targets`. Poses are rows of x, y and yaw, in m and rad."""

    roots: Array
    targets: Array
    homotopy: HomotopyConstraint  # from the roots to the targets
    clearance_lookup: ClearanceLookup
    room: float  # m of clearance that the path must keep
    comfort: float  # m of clearance below which it pays a penalty
    gears: tuple[int, ...]  # that may be used
    first_gear: int = 0  # that must be used first; 0 for any
    sense: int = 1  # -1 if the robot is to drive from the target to the root, which is better out of a tight goal
    patience: int = 20_000  # poses that are tried
    is_urgent: bool = False  # a robot waits for it, and has to be sent a command after every few poses


class _Nodes(NamedTuple):
    """Nodes of the search, with an array for each attribute."""

    places: Array
    yaws: Array
    costs: Array  # s from the root
    gears: Array  # the latest, as driven; 0 before the first
    moves: Array  # that led there, as driven
    beside: Array  # the index of the homotopy constraint's point on the route
    parents: Array

    def take(self, chosen: Array) -> "_Nodes":
        return _Nodes(*(column[chosen] for column in self))


def find_way(world: World, moves: Moves, query: Query) -> Generator[int, None, Array | None]:
    """Search for a path. Yields the work done, in poses; returns the poses in driving order, or None.

    It is hybrid A* (Dolgov et al., 2008): poses are continuous, only the cheapest in a cell of position, yaw and gear
    goes on, and a shot in closed form makes the last stretch end on the target.
    """
    search, tried, limit = _Search(world, moves, query), 0, query.patience
    size, polishing = (_SMALL_BATCH, _LITTLE_POLISHING) if query.is_urgent else (_BATCH, _POLISHING)
    while tried < limit and len(batch := search.next_batch(min(size + tried // 100, _LARGEST_BATCH))):
        had_none = search.way is None
        search.shoot(batch)
        search.expand(batch)
        tried += len(batch)
        limit = min(limit, tried + polishing) if had_none and search.way is not None else limit
        yield len(batch)
    return search.way


class _Search:
    """The state of one search: its open list, its nodes and the best path so far."""

    def __init__(self, world: World, moves: Moves, query: Query) -> None:
        self._world, self._moves, self._query, count = world, moves, query, len(query.roots)
        self._origin = complex(*query.roots[0, :2])
        self._cell = min(moves.step / np.sqrt(2), world.body.half_width / 2 if world.footprint else np.inf)
        self._spacing = max(min(moves.step, world.body.half_width), _LEAST_SPACING)
        self._queue: list[tuple[float, int, int]] = []
        self._cheapest: dict[int, float] = {}  # by cell; -inf once it has been expanded
        self._count, self._cost = 0, np.inf
        self.way: Array | None = None
        none = np.zeros(count, dtype=int)
        roots = _Nodes(
            as_complex(query.roots), query.roots[:, 2], 0.0 * none, none, np.zeros((count, 3)), none, none - 1
        )
        self._nodes = roots
        self._add(roots, -1 - np.arange(count))

    def _add(self, nodes: _Nodes, cells: Array) -> None:
        first, self._count = self._count, self._count + len(cells)
        if self._count > len(self._nodes.costs):
            self._nodes = self._nodes.take(np.arange(2 * self._count) % len(self._nodes.costs))
        for column, values in zip(self._nodes, nodes, strict=True):
            column[first : self._count] = values
        hopes = nodes.costs + _HASTE * self._query.homotopy.to_go(nodes.beside, nodes.places) / self._moves.top_speed
        for index, (hope, cost, cell) in enumerate(
            zip(hopes.tolist(), nodes.costs.tolist(), cells.tolist(), strict=True)
        ):
            if cost < self._cheapest.get(cell, np.inf):
                self._cheapest[cell] = cost
                heapq.heappush(self._queue, (hope, first + index, cell))

    def next_batch(self, size: int) -> Array:
        batch: list[int] = []
        while self._queue and len(batch) < size and self._queue[0][0] < self._cost:
            _, node, cell = heapq.heappop(self._queue)
            if self._nodes.costs[node] <= self._cheapest[cell]:
                self._cheapest[cell] = -np.inf
                batch.append(node)
        return np.array(batch, dtype=int)

    def _cells(self, nodes: _Nodes) -> Array:
        offsets = (nodes.places - self._origin) / self._cell + (1 + 1j) * 2**19
        columns, rows = np.round([offsets.real, offsets.imag]).astype(np.int64)
        headings = np.round(nodes.yaws % tau / self._moves.turn).astype(np.int64) % round(tau / self._moves.turn)
        return np.array(((columns * 2**20 + rows) * 2**16 + headings) * 2 + (nodes.gears < 0))

    def _is_allowed(self, gears: Array, moves: Array) -> Array:
        """Whether the query allows each of the `moves`, which are as driven, after the `gears` before them."""
        new, query = np.sign(moves[..., 0].round(9)), self._query
        return np.array((new == 0) | (np.isin(new, query.gears) & ((gears != 0) | (new * query.first_gear >= 0))))

    def expand(self, batch: Array) -> None:
        moves, homotopy, sense, nodes = self._moves, self._query.homotopy, self._query.sense, self._nodes.take(batch)
        steps = moves.steps(nodes.yaws - homotopy.directions[nodes.beside])
        which, kind = np.nonzero(self._is_allowed(nodes.gears[:, None], sense * steps))
        before, steps = nodes.take(which), steps[which, kind]
        places, yaws = after(before.places, before.yaws, steps)
        seconds, gears = moves.seconds(sense * steps), np.sign(sense * steps[:, 0].round(9)).astype(int)
        costs = before.costs + seconds + moves.switching(before.moves, sense * steps)
        gears, beside = np.where(gears, gears, before.gears), homotopy.slid(before.beside, places)
        found = _Nodes(places, yaws, costs, gears, sense * steps, beside, batch[which])
        cells = self._cells(found)
        is_new = costs < [self._cheapest.get(cell, np.inf) for cell in cells.tolist()]
        new = np.flatnonzero(is_new & ~homotopy.is_caught(before.beside, before.places, beside, places))
        costs[new] += seconds[new] * self._toll(before.places[new], before.yaws[new], steps[new], np.arange(len(new)))
        kept = new[np.isfinite(costs[new])]
        self._add(found.take(kept), cells[kept])

    def _samples(self, places: Array, yaws: Array, moves: Array) -> tuple[Array, Array]:
        """Poses along each move, without its first, and the move of each."""
        parts = np.hypot(moves[:, 0] / self._spacing, moves[:, 1] / min(self._spacing, 2 * _SWING))
        parts = np.maximum(parts, np.abs(moves[:, 2]) * max(self._world.body.swing / _SWING, 1 / self._moves.turn))
        parts = np.ceil(parts - 1e-6).astype(int)
        move = np.repeat(np.arange(len(moves)), parts)
        shares = (np.arange(parts.sum()) + 1 - (np.cumsum(parts) - parts)[move]) / parts[move]
        places, yaws = after(places[move], yaws[move], shares[:, None] * moves[move])
        return np.column_stack([places.real, places.imag, yaws]), move

    def _toll(self, places: Array, yaws: Array, moves: Array, ways: Array) -> Array:
        """For each of the `ways` that the moves belong to, the share that lack of room adds to its cost, or inf."""
        world, query, count = self._world, self._query, ways.max(initial=-1) + 1
        if world.is_empty or not count:
            return np.zeros(count)
        poses, move = self._samples(places, yaws, moves)
        if not len(poses):
            return np.zeros(count)
        way = ways[move]
        gaps = query.clearance_lookup.gaps(poses, way, query.room)
        lack = np.bincount(way, np.maximum(1 - gaps / query.comfort, 0) ** 2, count)
        is_blocked = np.bincount(way, gaps < query.room, count) > 0
        return np.where(is_blocked, np.inf, _NEARNESS * lack / np.maximum(np.bincount(way, minlength=count), 1))

    def shoot(self, batch: Array) -> None:
        """Try to reach a target in closed form from the nodes of `batch`, and keep the cheapest clear path."""
        moves, query, nodes = self._moves, self._query, self._nodes.take(batch)
        is_near = query.homotopy.to_go(nodes.beside, nodes.places) < _SHOT_RANGE * moves.step
        if not len(batch := batch[is_near | (nodes.parents < 0) | self._world.is_empty]):
            return
        nodes, targets = self._nodes.take(batch), query.targets
        shots = moves.shots(as_complex(targets) - nodes.places[:, None], nodes.yaws[:, None], targets[:, 2])
        shots = shots.reshape(len(batch), -1, 3, 3)
        driven = query.sense * shots
        seconds = moves.seconds(driven).sum(axis=2)
        costs = nodes.costs[:, None] + seconds + moves.switching(nodes.moves[:, None], driven.sum(axis=2))
        costs += moves.switching(driven[:, :, :-1], driven[:, :, 1:]).sum(axis=2)
        costs[~(self._is_allowed(nodes.gears[:, None, None], driven).all(axis=2) & (costs < self._cost))] = np.inf
        # The cheapest from each pose, or from the few roots their cheapest several.
        cheapest = np.argsort(costs, axis=1)[:, : 2 * _SHOTS if nodes.parents[0] < 0 else 1]
        node, shot = np.arange(len(batch)).repeat(cheapest.shape[1]), cheapest.ravel()
        order = np.argsort(costs[node, shot], kind="stable")[: _SHOTS * cheapest.shape[1]]
        node, shot = (column[order[np.isfinite(costs[node, shot][order])]] for column in (node, shot))
        places, yaws = _joints(nodes.places[node], nodes.yaws[node], chosen := shots[node, shot])
        tolls = self._toll(places.ravel(), yaws.ravel(), chosen.reshape(-1, 3), np.arange(len(node)).repeat(3))
        totals = costs[node, shot] + (seconds[node, shot] + 1e-9) * tolls
        for index in np.argsort(totals, kind="stable"):
            if totals[index] < self._cost:
                way = self._traced(batch[node[index]], places[index], yaws[index], chosen[index])
                if query.homotopy.is_kept_by(way[:, :2]):
                    self.way, self._cost = way[:: query.sense], totals[index]

    def _traced(self, node: int, places: Array, yaws: Array, shot: Array) -> Array:
        line = [node]
        while (parent := self._nodes.parents[line[-1]]) >= 0:
            line.append(parent)
        nodes = self._nodes.take(np.array(line[::-1]))
        moves = np.vstack([self._query.sense * nodes.moves[1:], shot])
        poses, _ = self._samples(np.append(nodes.places[:-1], places), np.append(nodes.yaws[:-1], yaws), moves)
        return np.vstack([[*as_rows(nodes.places[0]), nodes.yaws[0]], poses])


def _joints(places: Array, yaws: Array, shots: Array) -> tuple[Array, Array]:
    """The positions and yaws at which each of a shot's three moves begins."""
    second = after(places, yaws, shots[:, 0])
    third = after(*second, shots[:, 1])
    return np.column_stack([places, second[0], third[0]]), np.column_stack([yaws, second[1], third[1]])
