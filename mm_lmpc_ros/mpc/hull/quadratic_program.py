"""A sum of terms as one dense quadratic program, solved by DAQP."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.compiled import Compiled
from mm_lmpc_ros.mpc.hull.terms.base import Term

# Problems whose sizes differ by less than these share a solver, since building one takes as long as a solution.
_ROWS_AT_A_TIME, _VARIABLES_AT_A_TIME = 32, 4
_SCALE = 10.0  # on the whole cost, so that DAQP's absolute tolerances suit it


@dataclass(frozen=True, eq=False)
class Solution:
    """The minimiser: the changes of the inputs at the knots, and the values of each term's own variables."""

    changes: Array
    own: Mapping[Term, Array]


@lru_cache(maxsize=128)
def _solver(variables: int, rows: int) -> Compiled:
    shape = {"h": ca.Sparsity.dense(variables, variables), "a": ca.Sparsity.dense(rows, variables)}
    return Compiled(ca.conic("step", "daqp", shape, {"error_on_fail": False}))


def solve(terms: Sequence[Term], changes: int) -> Solution | None:
    """The minimum over `changes` shared variables and each term's own. None if the solver finds none."""
    used = changes + sum(term.own.count for term in terms)
    size = _VARIABLES_AT_A_TIME * ceil(used / _VARIABLES_AT_A_TIME)
    count = sum(len(rows.value) for term in terms for rows in (term.at_least_zero, term.zero) if rows)
    solver = _solver(size, _ROWS_AT_A_TIME * ceil(count / _ROWS_AT_A_TIME))
    data = solver.arguments
    for name, value in (("h", 0), ("g", 0), ("a", 0), ("lba", -np.inf), ("uba", np.inf), ("lbx", -np.inf)):
        data[name][:] = value
    data["ubx"][:] = np.inf
    hessian, gradient, matrix = data["h"].reshape(size, size), data["g"], data["a"].reshape(size, -1).T
    diagonal = data["h"][:: size + 1]
    diagonal[used:] = 1.0

    shared, own, row = slice(changes), slice(changes, changes), slice(0, 0)
    places = {}
    for term in terms:
        places[term] = own = slice(own.stop, own.stop + term.own.count)
        if term.own.count:
            diagonal[own] += term.own.weight
            gradient[own] += term.own.price
            data["lbx"][own], data["ubx"][own] = term.own.low, term.own.high
        if term.bounds:
            data["lbx"][shared], data["ubx"][shared] = term.bounds
        if term.gradient is not None:
            gradient[shared] += term.gradient
        if squares := term.squares:
            slopes, where = squares.slopes, shared
            if squares.own_slopes is not None:
                slopes, where = np.zeros((len(slopes), size)), slice(size)
                slopes[:, shared], slopes[:, own] = squares.slopes, squares.own_slopes
            hessian[where, where] += slopes.T @ slopes
            gradient[where] += 2 * squares.value @ slopes
        for rows, room in ((term.at_least_zero, np.inf), (term.zero, 0.0)):
            if rows:
                row = slice(row.stop, row.stop + len(rows.value))
                matrix[row, shared], data["lba"][row], data["uba"][row] = rows.slopes, -rows.value, room - rows.value
                if rows.own_slopes is not None:
                    matrix[row, own] = rows.own_slopes
    hessian *= 2 * _SCALE
    gradient *= _SCALE

    if not np.isfinite(hessian.sum() + gradient.sum() + matrix.sum()) or not data["lba"].max(initial=0.0) < np.inf:
        return None
    solver.evaluate()
    found = solver.results["x"].copy()
    if not (solver.succeeded() and np.isfinite(found).all()):
        return None
    return Solution(found[shared], {term: found[place] for term, place in places.items()})
