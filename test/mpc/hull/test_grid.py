import numpy as np
import pytest

from mm_lmpc_ros.mpc.hull.grid import Grids


@pytest.mark.parametrize("dt", [0.02, 0.037, 0.1, 0.43])
def test_the_rest_of_a_plan_is_a_plan_on_the_next_grid(dt):
    grids, random = Grids(dt, round(4.3 / dt)), np.random.default_rng(0)
    for step in range(45):
        now, later = grids.at(step), grids.at(step + 1)
        shifted = (now.spread @ random.normal(size=len(now.knots)))[1:]
        kept = later.knots[:-1][later.knots[:-1] < len(shifted)][-1] + 1  # beyond, the plan has a new end
        again = later.spread @ np.append(shifted, 0.0)[later.knots]
        assert again[:kept] == pytest.approx(shifted[:kept])


def test_the_size_of_the_problem_hardly_depends_on_dt():
    sizes = [len(Grids(dt, round(2 / dt)).at(step).knots) for dt in (0.01, 0.02, 0.05, 0.1) for step in range(9)]
    assert min(sizes) >= 11 and max(sizes) <= 16
