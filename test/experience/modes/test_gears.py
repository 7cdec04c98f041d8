import numpy as np
import pytest

from mm_lmpc_ros.dynamics.gears import Gears, gears_of
from mm_lmpc_ros.experience.modes.entry import Entry
from mm_lmpc_ros.experience.modes.manoeuvres import with_manoeuvres


def to_and_fro(*turning_points, noise=0.01):
    x = np.interp(np.linspace(0, len(turning_points), 400), range(len(turning_points) + 1), [0, *turning_points])
    return np.column_stack([x, 0 * x, 0 * x]) + np.random.default_rng(2).normal(0, noise, (400, 3))


@pytest.mark.parametrize(
    ("points", "order", "cusps"),
    [((3.1,), (1,), []), ((-0.13, 3.1, 2.97), (1,), []), ((-0.9, 2.3, 1.1), (-1, 1, -1), [-0.9, 2.3])],
)
def test_cusps_are_found_but_not_in_noise_or_a_small_correction(points, order, cusps):
    found = gears_of(to_and_fro(*points), 0.0)
    assert found.order == order and found.cusps == pytest.approx(cusps, abs=0.05)


def entry(order, cusps=(), iteration=0, mode=None, selected=None):
    gears = Gears(order, np.array(cusps, dtype=complex))
    return Entry("", iteration, "", "", 1.0, 1, selected, mode, np.zeros(0), b"", gears=gears)


def test_seeds_lay_manoeuvres_down_and_runs_join_them():
    seeds = [entry((1,), mode=0), entry((1, -1), [1j], mode=1), entry((1, -1), [4.3], mode=2), entry((1, -1), [4.1])]
    runs = [entry((1,), (), 1, selected=2), entry((1, -1), [3.3], 2, selected=0), entry((-1, 1), [0], 3, selected=1)]
    labels = with_manoeuvres(["route"] * 7 + ["other"], [*seeds, *runs, entry((-1,), (), 4, selected=2)], 0.6)
    assert [number for _, number in labels] == [0, 1, 2, 2, 0, 2, 1, 0] and labels[-1] != labels[0]
