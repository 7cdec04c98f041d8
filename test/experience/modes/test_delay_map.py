"""Expected costs, and the policy that goes by them, on made-up runs through a hall with three aisles."""

from dataclasses import replace

import numpy as np
import pytest
from sights import task
from support import box

from benchmarks.common import load
from mm_lmpc_ros.arrays import arc_length, headings, interpolate, resampled
from mm_lmpc_ros.dynamics.pacing import fastest_speeds
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.experience.learned_site import LearnedSite
from mm_lmpc_ros.experience.mode_index import ModeIndex
from mm_lmpc_ros.experience.modes.regimes import visit_weights
from mm_lmpc_ros.experience.modes.trace import trace_of
from mm_lmpc_ros.simulation.loop import make_selector
from mm_lmpc_ros.task.description import describe

SHELVES = [box(4, 1.1, 16, 1.7), box(4, -4.3, 16, -1.1), box(17.9, -0.35, 18.1, -0.15)]
# The first two share the middle aisle, and pass a post on either side.
ROUTES = [
    [(0, 0), (16, 0.3), (18, 0.3), (20, 0)],
    [(0, 0), (16, -0.3), (18, -0.8), (20, 0)],
    [(0, 0), (3.7, -4.7), (16.3, -4.7), (20, 0)],
]


def driven(route, slow=None, top=1.3):
    """At `slow` m/s in the middle aisle, from x = 7 to 12."""
    path = resampled(np.array(ROUTES[route], dtype=float), 0.05)
    distance, limits = arc_length(path), np.full(len(path), top)
    limits[(np.abs(path[:, 0] - 9.5) < 2.5) & (np.abs(path[:, 1]) < 1)] = slow or top
    limits[[0, -1]] = 0.0
    speeds, yaws = fastest_speeds(distance, limits, 1.7, 1.7), np.append(0.0, headings(path)[0])
    times = np.cumsum(np.append(0, 2 * np.diff(distance) / (speeds[1:] + speeds[:-1])))
    states = interpolate(np.arange(0, times[-1] + 0.1, 0.1), times, np.column_stack([path, yaws, speeds, 0 * speeds]))
    return Trajectory(states, states[1:, 3:])


def play(slow_in, runs, fails=lambda route, iteration: False):
    """The route of each run, and its cost."""
    scenario, stored = load(task(length=20, obstacles=SHELVES), iterations=runs), {}
    site, selector, story = LearnedSite(scenario), make_selector(scenario), []
    index = ModeIndex(scenario, describe(scenario), False, stored.get, site)

    def add(run, iteration, route):
        rollout = Rollout(
            run,
            0.1 * len(run),
            "simulation" if iteration else "planned",
            iteration,
            route if iteration else None,
            route,
        )
        rollout = replace(rollout, failure="collision" * fails(route, iteration))
        stored[rollout.uid] = run
        site.note_delays(rollout)
        index.enter(rollout)
        index.summarise(None)
        return route, rollout.cost

    for route in range(len(ROUTES)):
        add(driven(route, top=0.6), 0, route)
    for iteration in range(1, runs + 1):
        route = selector.select(iteration - 1, index.statistics).mode
        story.append(add(driven(route, slow_in(iteration)), iteration, route))
    return map(np.array, zip(*story, strict=True))


@pytest.mark.parametrize(
    ("route", "slow", "top", "lost"), [(0, 0.37, 1.3, 10.4), (0, 0.8, 1.3, 2.5), (2, None, 1.3, 0), (0, None, 0.5, 0)]
)
def test_time_is_lost_in_a_slow_zone_and_not_in_bends_or_to_caution(route, slow, top, lost):
    trace = trace_of(load(task()).system, driven(route, slow, top), 1, 0.0)
    assert trace.lost.sum() == pytest.approx(lost, abs=0.6) and (np.abs(trace.places[trace.lost > 0] - 9.5) < 3.2).all()


def test_a_route_is_not_tried_once_another_has_found_its_aisle_slow():
    routes, _ = play(lambda _: 0.3, 12)
    assert routes[0] == 0 and 1 not in routes


def test_looking_again_costs_about_three_percent():
    routes, costs = play(lambda _: 0.3, 90)
    assert 0.015 < costs[10:].mean() / costs[routes == 2].min() - 1 < 0.045


@pytest.mark.parametrize("slow", [0.1, 0.35, 0.55])
@pytest.mark.parametrize("cleared", [9, 20, 25])
def test_it_is_back_within_twenty_runs_of_a_clearing(slow, cleared):
    routes, _ = play(lambda iteration: slow if 4 <= iteration < cleared else None, cleared + 24)
    assert routes[cleared - 3 : cleared].max() == 2 and routes[cleared + 19 :].max() < 2


@pytest.mark.parametrize(("share", "is_worth_it"), [(0.12, True), (0.43, False)])
def test_a_route_that_is_slow_at_random_is_judged_by_its_mean_and_not_by_its_median(share, is_worth_it):
    is_slow = np.random.default_rng(5).random(101) < share
    routes, _ = play(lambda iteration: 0.3 if is_slow[iteration] else None, 100)
    assert (routes < 2).mean() > 0.6 if is_worth_it else (routes < 2).mean() < 0.35


def test_visits_count_alike_until_a_change_shows():
    mixed = visit_weights(np.arange(1, 13), np.arange(12) % 3 == 2)
    after_a_spell = visit_weights(np.array([1, 2, 3, 4, 21]), np.array([True] * 4 + [False]))
    assert mixed.sum() == pytest.approx(1) and mixed[-1] < 0.2 and after_a_spell[-1] > 0.8


def test_a_fast_route_that_fails_every_other_time_is_left():
    routes, _ = play(lambda _: None, 24, fails=lambda route, iteration: route == 0 and iteration % 2 == 1)
    assert (routes[12:] == 0).sum() <= 2
