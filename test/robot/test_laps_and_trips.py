"""A robot that nobody carries, through its driver, on plants with their own physics."""

from math import dist

import numpy as np
import pytest
from rig import BASE, CAR, LAPS, TOUR, Rig
from support import box, circle

from benchmarks.common import load
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.robot.driver import Driver
from mm_lmpc_ros.robot.settings import RobotSettings

pytest.importorskip("mujoco")
pytest.importorskip("vehiclemodels")
PLAIN = {key: value for key, value in TOUR.items() if key != "tour"} | {"goal": {"x": 2.3, "y": 0.1, "v": 0}}


def test_laps_go_on_at_speed_and_stop_for_a_pause_a_lost_store_and_the_end(tmp_path):
    with Rig(tmp_path, LAPS | {"learning": {"routes": 1, "iterations": 8}}) as rig:
        rig.says("iteration 4").run(1.3)
        assert min(state[3] for state in rig.states[30:]) > 0.4 and rig.state[3] > 1.1
        rig.driver.pause()
        braking = np.array(rig.run(0.3).commands[-3:])
        assert rig.driver.status.startswith("stopping") and (braking[:, 0] > 0.5).all() and (braking[:, 1] > 0.1).all()
        assert rig.says("paused", seconds=4).stays_put()

        rig.driver.start()
        rig.says("driving to the line").says("iteration 5").cut_off = True
        assert rig.says("no word from the store", seconds=25).stays_put() and len(rig.driver.finished) == 2
        rig.cut_off = False
        assert rig.says("learning is over").stays_put()
    assert [run.failure for run in rig.runs] == ["", "", "", "paused", "", "", "", ""]
    assert min(run.states[0, 3] for run in rig.runs[1:]) > 0.4 and rig.runs[-1].cost < 0.5 * rig.runs[0].cost
    assert (rig.runs[1].states[0] == rig.runs[0].states[-1]).all() and rig.least_gap() > 0.01


@pytest.mark.parametrize("find_own_way", [False, True])
def test_a_car_that_faces_the_wrong_way_moves_only_if_it_may_find_its_own(tmp_path, find_own_way):
    with Rig(tmp_path, LAPS, pose=(-1.9, -0.9, 2.3), find_own_way=find_own_way) as rig:
        if not find_own_way:
            assert rig.says("does not stand on the lap's route").stays_put() and not np.any(rig.commands)
            return
        rig.says("its own way").says("iteration 1")
    assert not rig.runs and rig.least_gap() > 0.01
    assert min(command[0] for command in rig.commands) >= 0 and max(state[3] for state in rig.states) < 0.8


def test_a_tour_goes_on_from_the_stop_at_which_the_robot_stands_and_waits_where_it_should(tmp_path):
    with Rig(tmp_path, TOUR, pose=(0.93, 1.61, -0.4), lag=0.1) as rig:
        rig.until(lambda: len(rig.runs) == 2)
        arrived = rig.now.ros
        assert rig.says("from Shelf to bench").now.ros - arrived > 1.2
        rig.until(lambda: len(rig.runs) == 4)
    assert [(run.leg, run.failure) for run in rig.runs] == [(2, ""), (0, ""), (1, ""), (2, "")]
    assert rig.runs[3].cost < 0.7 * rig.runs[0].cost and rig.least_gap() > 0.01


def test_on_request_each_pair_of_stops_is_learned_when_it_is_first_asked_for(tmp_path):
    with Rig(tmp_path, TOUR | {"learning": {"routes": 1, "iterations": 1}}, on_request=True) as rig:
        assert rig.says("a request on go_to").stays_put()
        assert rig.go_to("start").success and not np.any(rig.commands)
        with pytest.raises(InputError, match="no stop 'shelv'; did you mean 'Shelf'"):
            rig.driver.go_to("shelv")
        first = rig.go_to("bench")
        assert first.success and dist(rig.state[:2], (0.9, 1.7)) < 0.14
        assert rig.go_to(" shelf").success and rig.go_to("START").success

        rig.driver.go_to("bench")
        with pytest.raises(InputError, match="on its way to 'bench'"):
            rig.driver.go_to("shelf")
        trips = rig.says("running").run(2).driver.dispatcher.trips
        expected, now = trips.time_left, rig.now.ros
        assert rig.outcome().seconds < 0.8 * first.seconds and 0.5 < (rig.now.ros - now) / expected < 1.2
        rig.run(1)
    tour = rig.scenario.task.tour
    assert [tour.title(run.leg) for run in rig.runs] == [
        "start to bench",
        "bench to Shelf",
        "Shelf to start",
        "start to bench",
    ]
    assert first.seconds == rig.runs[0].cost


def test_the_time_left_of_a_first_trip_is_right_at_every_step_of_its_turns_and_its_way(tmp_path):
    with Rig(tmp_path, TOUR, on_request=True) as rig:
        rig.driver.go_to("bench")
        trips, arrivals = rig.driver.dispatcher.trips, []
        began = rig.until(lambda: trips.time_left is not None).now.ros
        while not trips.outcome:
            arrivals.append(rig.now.ros - began + trips.time_left)
            rig.step()
    assert arrivals == pytest.approx([trips.outcome.seconds] * len(arrivals), rel=0.15)


@pytest.mark.parametrize("find_own_way", [False, True])
def test_a_cancelled_trip_stops_and_is_not_held_against_its_mode(tmp_path, find_own_way):
    with Rig(tmp_path, TOUR, on_request=True, find_own_way=find_own_way) as rig:
        rig.driver.go_to("shelf")
        rig.until(lambda: rig.state[0] > 0.9).driver.cancel()
        assert rig.outcome().message == "cancelled" and rig.stays_put() and rig.state[0] < 1.4
        assert [run.failure for run in rig.runs] == ["cancelled"]
        assert not any(stats.misses for stats in rig.experience.statistics)
        outcome = rig.go_to("bench")
        assert outcome.success == find_own_way == (dist(rig.state[:2], (0.9, 1.7)) < 0.13)
        assert find_own_way or "must stand at a stop; set find_own_way" in outcome.message
        assert len(rig.run(1).runs) == 1 and rig.least_gap() > 0.01


@pytest.mark.parametrize("interrupt", ["abort", "emergency_stop"])
def test_a_trip_fails_when_the_robot_is_stopped_and_none_begins_before_start(tmp_path, interrupt):
    with Rig(tmp_path, TOUR, on_request=True) as rig:
        rig.driver.go_to("shelf")
        getattr(rig.says("running").run(0.7).driver, interrupt)()
        assert not rig.outcome().success and rig.stays_put()
        with pytest.raises(InputError, match="may not move"):
            rig.driver.go_to("shelf")


@pytest.mark.parametrize("find_own_way", [False, True])
def test_a_robot_off_its_start_comes_back_forwards_only_if_asked_to(tmp_path, find_own_way):
    with Rig(tmp_path, PLAIN, pose=(1.9, 0.57, -0.2), find_own_way=find_own_way) as rig:
        if not find_own_way:
            assert rig.run(3).driver.status.endswith("must stand at the start") and not np.any(rig.commands)
            return
        rig.says("iteration 1")
        assert min(command[0] for command in rig.commands) >= 0 and max(state[3] for state in rig.states) < 0.7
        rig.until(lambda: rig.runs)
    assert rig.runs[0].success and dist(rig.runs[0].states[0, :2], (0, 0)) < 0.15 and rig.least_gap() > 0.01


DEAD_END = [box(3, 0.4, 5, 0.5), box(3, -0.5, 5, -0.4), box(4.9, -0.4, 5, 0.4)]


@pytest.mark.parametrize(
    ("model", "pose", "words"),
    [(BASE, (1.15, 0.55, 0.0), "touches something"), (CAR | {"max_reverse_speed": 0}, (4.1, 0.0, 0.0), "found no way")],
)
def test_a_robot_without_a_way_says_so_and_stands(tmp_path, model, pose, words):
    task = PLAIN | {"model": model, "obstacles": [circle(1.15, 0.23, 0.21), *DEAD_END], "simulation": {}}
    with Rig(tmp_path, task, pose=pose, find_own_way=True) as rig:
        assert rig.says(words, seconds=3).stays_put() and not np.any(rig.commands)


def test_a_car_that_may_reverse_backs_out_of_a_dead_end(tmp_path):
    task = PLAIN | {"model": CAR, "obstacles": DEAD_END, "simulation": {}}
    with Rig(tmp_path, task, pose=(4.1, 0.0, 0.0), find_own_way=True) as rig:
        assert rig.says("iteration 1").least_gap() > 0 and min(state[3] for state in rig.states) < -0.2


@pytest.mark.parametrize(
    ("task", "settings", "words"),
    [(LAPS, {"drive_back": True}, "leave drive_back off"), (PLAIN, {"on_request": True}, "on_request needs a tour")],
)
def test_settings_that_do_not_fit_the_task_are_refused(task, settings, words):
    with pytest.raises(InputError, match=words):
        Driver(load(task), RobotSettings(**settings), False)


def test_a_robot_that_is_being_sent_zero_does_not_speed_up_to_stop(tmp_path):
    with Rig(tmp_path, TOUR, on_request=True) as rig:
        rig.driver.go_to("shelf")
        rig.until(lambda: rig.state[3] > 0.4).is_heard = False
        seen = len(rig.run(0.4).commands) - 1
        rig.is_heard = True
        rig.driver.cancel()
        assert rig.outcome().message == "cancelled" and not np.any(rig.run(2).commands[seen:])


def test_a_stop_is_reached_only_within_its_tolerance_and_with_its_own_yaw(tmp_path):
    stops = [{"name": "near", "x": 0.27, "y": 0.03}, TOUR["tour"][0], {"name": "dock", "x": 0, "y": 0, "yaw": 2.9}]
    with Rig(tmp_path, TOUR | {"tour": stops}, on_request=True) as rig:
        assert "beside that stop" in rig.go_to("dock").message
        assert rig.go_to("near").seconds > 0 and dist(rig.state[:2], (0.27, 0.03)) < 0.14
        assert rig.go_to("dock").seconds > 0 and rig.go_to("dock").success


def test_a_stops_wait_holds_after_a_way_of_its_own(tmp_path):
    with Rig(tmp_path, TOUR, pose=(2.1, -0.7, 1.1), on_request=True, find_own_way=True) as rig:
        assert rig.go_to("shelf").success
        arrived = rig.now.ros
        rig.driver.go_to("bench")
        assert rig.says("running").now.ros - arrived > 1.3


def test_a_robot_with_an_old_pose_plans_no_way_from_it(tmp_path, monkeypatch):
    with Rig(tmp_path, PLAIN, pose=(1.9, 0.57, -0.2), find_own_way=True) as rig:
        monkeypatch.setattr(rig.driver.localizer, "is_provisional", True)
        assert "an old one" in rig.run(3).driver.status and not np.any(rig.commands)


def test_a_tour_ends_although_its_store_last_served_requests(tmp_path):
    with Rig(tmp_path, TOUR | {"learning": {"routes": 1, "iterations": 0}}) as rig:
        rig.select(on_request=True)
        assert rig.says("learning is over", seconds=3).stays_put() and not np.any(rig.commands)
