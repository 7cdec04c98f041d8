"""The controllers that the benchmarks compare with are sound, and their search does tune them."""

import pytest

from benchmarks.baselines import tuning
from benchmarks.baselines.costmap import Costmap
from benchmarks.baselines.mppi import Mppi
from benchmarks.baselines.pure_pursuit import PurePursuit
from benchmarks.common import least_clearance, load
from benchmarks.unknown_robots import unknown_robot
from mm_lmpc_ros.arrays import as_rows


@pytest.mark.parametrize("kind", [PurePursuit, Mppi])
@pytest.mark.parametrize("seed", [7, 8], ids=["base", "car"])
def test_untuned_each_arrives_within_the_data_sheets_limits(kind, seed):
    scenario = load(unknown_robot(seed))
    workshop = tuning.Workshop(scenario, kind)
    run = workshop.run(workshop.first_guess, 1)
    assert run.success and least_clearance(scenario, [run]) > 0 and run.cost < 0.4 * workshop.time_limit
    assert (scenario.system.clip(run.inputs) == run.inputs).all()


def test_the_path_joins_the_ends_and_inflation_buys_room_with_length():
    scenario = load(unknown_robot(3))
    costmap = Costmap(scenario)
    tight, wide = costmap.path(0.2, 0.08), costmap.path(1.0, 0.08)
    assert [wide.points[0], wide.points[-1]] == pytest.approx([costmap.start, costmap.goal])
    gaps = [scenario.world.clearance(as_rows(path.points)).min() for path in (tight, wide)]
    assert 0 < gaps[0] < gaps[1] and tight.left[0] < wide.left[0]


def test_the_search_finds_quicker_settings(monkeypatch):
    for name, value in (("GENERATIONS", 5), ("POPULATION", 6), ("FINALISTS", 2), ("REPEATS", 1)):
        monkeypatch.setattr(tuning, name, value)
    workshop = tuning.Workshop(load(unknown_robot(7)), PurePursuit)
    tuned = workshop.run(workshop.tuned(), 1)
    assert tuned.success and tuned.cost < 0.95 * workshop.run(workshop.first_guess, 1).cost
    assert len(workshop.trials) == 5 * 6 + 2
