"""The simulated laser, and the obstacles that only it knows."""

import numpy as np
import pytest
import shapely
from sights import ROBOT, Sights, task, walker
from support import PAPER, box, circle, shipped

from benchmarks.common import learn, load
from mm_lmpc_ros.errors import InputError


@pytest.mark.parametrize("seed", range(4))
def test_each_beam_ends_on_the_first_thing_in_its_way(seed):
    random = np.random.default_rng(seed)
    things = [circle(*random.uniform(1, 4, 2).tolist(), 0.37), box(-3.1, -1.7, -1.3, 2.9), box(0.3, -2.3, 4.7, -2.1)]
    width, (x, y), yaw = [6.283, 4.71, 0.9, 6.3][seed], random.uniform(-0.7, 0.7, 2), random.uniform(-9, 9)
    sights = Sights(
        *things[:2], obstacles=things[2:], laser={"noise": 0, "beams": 97, "field_of_view": width, "range": 4.1}
    )
    scan = sights.scan(x, y, yaw)
    solids = shapely.union_all(
        [thing.outline(1e-5) for thing in (*sights.scenario.simulation.unmapped, *sights.scenario.spec.obstacles)]
    )
    assert scan.first == pytest.approx(yaw - min(width, 2 * np.pi) / 2)
    for beam, length in enumerate(scan.ranges):
        end = complex(x, y) + 4.1 * np.exp(1j * (scan.first + beam * scan.increment))
        cut = shapely.LineString([(x, y), (end.real, end.imag)]).intersection(solids)
        assert length == (np.inf if cut.is_empty else pytest.approx(cut.distance(shapely.Point(x, y)), abs=0.01))


def test_a_scan_is_taken_from_the_true_pose_and_laid_out_from_the_measured_one():
    sights = Sights(box(2.0, -9, 3, 9), laser={"noise": 0})
    scan = sights.surroundings.scan(np.array([0.3, 0.0, 0.0]), np.zeros(3), 0.0)
    assert np.allclose(scan.returns.real, 2.3)


def test_a_thing_is_there_from_its_first_run_to_its_last():
    sights, seen = Sights(circle(2, 1, 0.3) | {"from_run": 2, "until_run": 3}), []
    for iteration in range(1, 6):
        sights.surroundings.enter(iteration)
        seen.append(bool(len(sights.scan().returns)))
    assert seen == [False, True, True, False, False]


def test_a_walker_goes_there_and_back_with_a_head_start_for_each_iteration():
    surroundings = Sights(walker((1, -1), (1, 2), 0.6, head_start=0.7)).surroundings
    surroundings.enter(3)
    assert [surroundings.walkers_at(seconds)[0, 1] for seconds in (0, 2.9, 4.9, 7.9)] == pytest.approx(
        [0.26, 2, 0.8, -1]
    )


@pytest.mark.parametrize(("speed", "is_hit"), [(0.0, False), (0.1, True)])
def test_a_walker_is_hit_only_by_a_robot_that_moves(speed, is_hit):
    states = np.array([[1, 0, 0, speed, 0]] * 2)
    assert (Sights(walker((1, -0.3), (1, 2), 0.6)).surroundings.gap(states, 0.1) < 0) == is_hit


def test_without_a_laser_the_controller_knows_nothing_of_what_is_unmapped():
    content = task(circle(2.1, 0.03, 0.2))
    del content["simulation"]["laser"]
    assert learn(load(content, iterations=1))[0].failure == "collision"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (task(laser={"field_of_view": 270}), "field_of_view: is in radians"),
        (task(laser={"beams": 1}), "beams"),
        (task(circle(1, 1, 0.2) | {"walks_to": [2, 2]}), "speed: is required with walks_to"),
        (task(circle(1, 1, 0.2) | {"speed": 2}), "walks_to: is required"),
        (task(box(1, 1, 2, 2) | {"walks_to": [2, 2]}), "walks_to: unknown key"),
        (task(box(1, 1, 2, 2) | {"from_run": 3, "until_run": 2}), "until_run: is before from_run"),
        (task(model=ROBOT | {"radius": 0}), "needs model.radius"),
        (shipped(PAPER.stem, simulation={"laser": {}}), "needs a unicycle, bicycle or omni"),
    ],
)
def test_bad_keys_are_refused_with_their_cause(content, words):
    with pytest.raises(InputError, match=words):
        load(content)
