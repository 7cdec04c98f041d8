import numpy as np
import pytest

from mm_lmpc_ros.mpc.hull.affine import Affine
from mm_lmpc_ros.mpc.hull.quadratic_program import solve
from mm_lmpc_ros.mpc.hull.terms.base import Term, Variables


def term(**members):
    made = Term()
    vars(made).update(members)
    return made


def rows(value, slopes, own=None):
    return Affine(np.array(value, float), np.array(slopes, float), own and np.array(own, float))


def test_terms_add_up_and_each_gets_its_own_variables_back():
    # (a - 3)² + b² + b + 2 s² + t, with a ≤ 1 + s, and t = b + 5: a = 5/3, s = 2/3, b = -1 and t = 4.
    first = term(squares=rows([-3, 0], np.eye(2)), gradient=np.array([0.0, 1.0]))
    second = term(own=Variables(1, weight=2.0), at_least_zero=rows([1], [[-1, 0]], [[1]]))
    third = term(own=Variables(1, weight=1e-7, price=1.0), zero=rows([5], [[0, 1]], [[-1]]))
    solution = solve([first, second, third], 2)
    assert [*solution.changes, *solution.own[second], *solution.own[third]] == pytest.approx(
        [5 / 3, -1, 2 / 3, 4], abs=1e-5
    )


@pytest.mark.parametrize("value", [-2.0, np.nan, -np.inf])
def test_a_problem_without_a_solution_gives_none_and_not_the_one_before(value):
    def problem(value):
        bounds = np.array([-1.0]), np.array([1.0])
        return [term(squares=rows([0], [[1]]), at_least_zero=rows([value], [[1]]), bounds=bounds)]

    assert solve(problem(-0.5), 1).changes == pytest.approx([0.5])
    assert solve(problem(value), 1) is None
