"""Runs that follow each other on a plant that nobody resets."""

import csv
import io
from itertools import pairwise

import numpy as np
import pytest
from rig import BASE, CAR, LAPS, TOUR
from standin_plants import Rover
from support import box, circle, cli, exported

from benchmarks.common import load
from benchmarks.layouts import write_scenario
from mm_lmpc_ros import learn
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.experience.modes.stats import ModeStats
from mm_lmpc_ros.navigation.dispatcher import Dispatcher, DispatchSettings
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.navigation.lap_order import LapOrder
from mm_lmpc_ros.simulation.loop import make_selector
from mm_lmpc_ros.views.markers import TEXT, Scene
from mm_lmpc_ros.views.snapshot import read_snapshot

STOPS = [TOUR["tour"][0] | {"name": "=<b>&"}, TOUR["tour"][1]]
NOISY = {"position_noise": 0.007, "command_delay": 0.07}


class Logged(Rover):
    """In the `lost` iteration, its state stops being finite."""

    def __init__(self, lost=None, **options):
        super().__init__(delay=0.07, model=BASE, **options)
        self.resets, self.commands, self.truths, self._lost = [], [], [], lost

    def reset(self, start, iteration):
        self.resets.append((iteration, round(start["x"], 2), round(start["y"], 2)))
        return super().reset(start, iteration)

    def step(self, command, dt):
        measured, true = super().step(command, dt)
        self.commands.append(list(command.values()))
        self.truths.append(true)
        return measured | ({"x": np.nan} if len(self.commands) == self._lost else {}), true


@pytest.fixture(scope="module")
def toured(tmp_path_factory):
    folder, plant = tmp_path_factory.mktemp("tour"), Logged()
    rollouts = learn(write_scenario(folder, TOUR | {"tour": STOPS}), folder / "store", plant=plant, iterations=7)
    return folder, plant, [rollout for rollout in rollouts if rollout.iteration]


def test_a_tour_halts_at_each_stop_and_goes_on_from_how_it_arrived(toured):
    _, plant, runs = toured
    assert plant.resets == [(1, 0, 0)] and [(run.leg, run.failure) for run in runs] == [(n % 3, "") for n in range(7)]
    ends = np.array([run.true_states[-1] for run in runs[:3]])
    assert np.linalg.norm(ends[:, :2] - [(2.3, 0.1), (0.9, 1.7), (0, 0)], axis=1).max() <= 0.13
    assert np.abs(ends[:, 3]).max() <= 0.1 and (runs[2].true_states[0] == runs[1].true_states[-1]).all()
    waits = [[[0.0, 0.0]] * 13 * (run.leg == 0) for run in runs[:-1]] + [[]]
    assert plant.commands == [row for run, wait in zip(runs, waits, strict=True) for row in run.inputs.tolist() + wait]
    assert runs[6].cost < 0.75 * runs[0].cost


def test_a_tour_has_a_cost_even_while_the_robots_limits_still_open(tmp_path):
    rollouts = learn(write_scenario(tmp_path, TOUR), tmp_path / "store", plant=Logged(), iterations=3)
    cost = sum(rollout.cost for rollout in rollouts if rollout.iteration)
    assert f"A whole tour on the best modes costs about {cost:.3g} s" in cli("status", tmp_path / "store").stdout


def test_a_tour_is_shown_leg_by_leg_and_names_stay_text(toured):
    store = toured[0] / "store"
    assert "Leg 1, =<b>& to bench" in (status := cli("status", store).stdout) and "A whole tour" in status
    assert [(run["leg"], run["from"], run["to"]) for run in exported(store)[1:3]] == [
        (1, "=<b>&", "bench"),
        (2, "bench", "start"),
    ]
    table = cli("export", store, "--format", "csv").stdout
    assert {row["leg"] for row in csv.DictReader(io.StringIO(table))} == {"0", "1", "2"} and "=" not in table
    cli("report", store)
    page = (store / "report.html").read_text()
    assert "<td>whole tours</td><td>2; the best" in page and "=&lt;b&gt;&amp; to bench" in page and "<b>" not in page
    cli("export", store, "--format", "mcap")
    world = Scene(read_snapshot(store).description).world()
    assert [shape.text for shape in world if shape.type == TEXT] == ["start", "=<b>&", "bench"]

    (toured[0] / "runs.csv").write_text(table)
    with Experience(load(TOUR | {"seeds": [str(toured[0] / "runs.csv")]}), toured[0] / "copy") as experience:
        assert [stats.leg for stats in experience.statistics] == [0, 1, 2]


def test_a_failed_leg_is_driven_again_from_its_stop_and_a_resumed_tour_goes_on_where_it_was(tmp_path, toured):
    scenario, plant = write_scenario(tmp_path, TOUR), Logged(lost=len(toured[2][0].inputs) + 20)
    learn(scenario, tmp_path / "store", plant=plant, iterations=3)
    moved = write_scenario(tmp_path, TOUR | {"obstacles": [*TOUR["obstacles"], circle(0.47, 0.9, 0.2)]})
    rollouts = learn(moved, tmp_path / "store", plant=plant, iterations=4)
    assert [(run.leg, run.success) for run in rollouts if run.iteration] == [
        (0, True),
        (1, False),
        (1, True),
        (2, True),
    ]
    assert plant.resets == [(1, 0, 0), (3, 2.3, 0.1), (4, 0.9, 1.7)]
    assert [seed.usable for seed in rollouts if (seed.leg, seed.iteration) == (2, 0)] == [False, True]


def test_laps_fly_over_the_line_try_the_other_side_of_an_island_and_end_at_rest(tmp_path):
    task = LAPS | {"model": BASE, "obstacles": [box(-2.1, -0.9, 2.1, -0.7), circle(0.2, -0.07, 0.05)], "learning": {}}
    plant = Logged()
    rollouts = learn(write_scenario(tmp_path, task), tmp_path / "store", plant=plant, iterations=10)
    laps, line = [rollout for rollout in rollouts if rollout.iteration], load(task).task.line
    assert plant.resets == [(1, 0.13, -1.31)] and all(lap.success and lap.mode == lap.selected_mode for lap in laps)
    assert {lap.mode for lap in laps} == {0, 1} and laps[-1].cost < 0.6 * laps[0].cost
    for before, lap in pairwise(laps):
        assert (lap.true_states[0] == before.true_states[-1]).all() and lap.true_states[:, 3].min() > 0.4
        assert 0 <= line.beyond(lap.true_states[0, :2]) < 0.15
    assert abs(plant.truths[-1]["v"]) < 0.15 and len(plant.commands) > sum(len(lap.inputs) for lap in laps)
    cli("report", tmp_path / "store")


def test_a_car_that_never_has_to_brake_proves_its_brakes_and_reaches_its_top_speed(tmp_path):
    model = CAR | {"max_speed": 4.7, "max_acceleration": 5.3}
    task = LAPS | {"model": model, "start": {"x": 0.1, "y": -6.6}, "obstacles": [circle(0, 0, 6.1)]}
    pytest.importorskip("vehiclemodels")
    laps = learn(write_scenario(tmp_path, task), tmp_path / "store", iterations=8)[1:]
    assert all(lap.success for lap in laps) and laps[-1].true_states[:, 3].max() > 4.4


def test_a_car_turns_round_at_a_stop(tmp_path):
    task = TOUR | {"model": CAR, "tour": [{"name": "far", "x": 4.3, "y": 0.4}], "obstacles": [], "simulation": NOISY}
    runs = [run for run in learn(write_scenario(tmp_path, task), tmp_path / "store", iterations=6) if run.iteration]
    assert [(run.leg, run.failure) for run in runs] == [(0, ""), (1, "")] * 3


def test_a_rival_gets_no_two_laps_in_a_row_a_pin_lasts_its_runs_and_the_last_lap_has_no_next():
    def stats(mode, cost, runs, last=0):
        return ModeStats(mode, runs + 1, runs, cost, cost, 30.0, 5.0, last_selected=last)

    selector = make_selector(load(LAPS, iterations=9))
    modes = [stats(0, 10.0, 5, last=5), stats(1, 30.0, 0)]
    assert selector.select(5, modes).this_and_next == (1, 0)
    selector.pin(1, 2, modes := [modes[0], stats(1, 19.0, 1, last=6)])
    assert selector.select(6, modes).next_mode == 1
    assert selector.select(7, [stats(0, 10.0, 6, last=7), modes[1]]).this_and_next == (1, 1)
    last = selector.select(8, [stats(0, 10.0, 6, last=7), stats(1, 19.0, 2, last=8)])
    assert (last.mode, last.next_mode, last.finished) == (1, None, False)


def test_the_last_tour_explores_nothing_unless_trips_are_asked_for():
    modes = [ModeStats(0, 4, 3, 9.0, 9.0, 20.0, 5.0, leg=1), ModeStats(1, 1, 0, 21.0, 21.0, 21.0, 6.0, leg=1)]
    selector = make_selector(load(TOUR, iterations=12))
    assert [selector.select(completed, modes, 1).mode for completed in (7, 10)] == [1, 0]
    assert (selector.select(20, modes, 1, on_request=True).mode, selector.select(12, modes, 1).finished) == (1, True)


def test_a_slow_simulated_robot_goes_on_from_a_stop_that_it_still_rolls_at():
    scenario = load(TOUR | {"model": BASE | {"max_speed": 0.22}, "simulation": {}})
    drive = Dispatcher(scenario, DispatchSettings(), "simulation").next_drive(
        np.array([2.21, 0.13, 0.4, 0.097, 0.0]), Selection(2, 1, 99, {}, leg=1)
    )
    assert drive.purpose is Purpose.RUN


@pytest.mark.parametrize(("scores", "mode"), [({0: 5.0, 3: 6.0}, 3), ({0: 5.0}, 0)])
def test_a_lap_keeps_its_promised_mode_unless_that_was_merged_away(scores, mode):
    scenario = load(LAPS)
    order, first = LapOrder(scenario), Episode(scenario, Selection(1, 0, 99, {}, next_mode=3), "robot")
    first.measure(scenario.start)
    order.hear(second := order.after(first), Selection(2, 0, 99, scores, next_mode=0))
    assert second.selection.mode == mode and not order.is_unconfirmed(second)
