"""What real drives do: a least speed, a dead band, a cap, a load and outside stops."""

import numpy as np
import pytest
from standin_plants import ROVER, Rover, learning

from benchmarks.common import load
from mm_lmpc_ros.dynamics.response.drive_limits import DriveLimits
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.calibration import MISCOVERAGE, Calibration
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.outside_stops import outside_stops
from mm_lmpc_ros.experience.modes.trace import trace_of
from mm_lmpc_ros.views.findings import findings


@pytest.mark.parametrize(
    ("limits", "sent", "followed"),
    [
        (DriveLimits(), [0.013, -0.7], [0.013, -0.7]),
        (DriveLimits((0.1, 0.3)), [-0.09, 0.31], [0.0, 0.31]),
        (DriveLimits((0.5, 0.0), rounds_up=True), [-0.13, 0.1], [-0.5, 0.1]),
        (DriveLimits((0.5, 0.0), rounds_up=True), [0.0, 0.1], [0.0, 0.1]),
        (DriveLimits((0.0, 0.3), sticks=True), [0.0, 0.2], [0.0, 0.0]),
        (DriveLimits((0.0, 0.3), sticks=True), [0.4, 0.2], [0.4, 0.2]),
        (DriveLimits(cap=0.46), [-0.7, 1.1], [-0.46, 1.1]),
        (DriveLimits(cap=1.0, half_track=0.2), [1.0, 1.0], [0.9, 0.5]),
        (DriveLimits(cap=1.0, half_track=0.25, keeps_curve=True), [1.0, 1.0], [0.8, 0.8]),
    ],
)
def test_what_a_drive_makes_of_a_command(limits, sent, followed):
    assert limits.effective(np.array(sent)) == pytest.approx(followed)
    assert limits.effective(np.array([sent, sent])) == pytest.approx(np.array([followed, followed]))


def test_a_slow_motion_is_made_of_pulses_and_a_plan_that_brakes_gets_none():
    limits, ramps = DriveLimits((0.2, 0.0)), np.array([[9.0, 1.0], [3.0, 3.0]])

    def first(speeds, set_point):
        return limits.pulsed(np.column_stack([speeds, np.full(len(speeds), 0.01)]), [set_point, 0], ramps, 0.1)[0]

    assert first([-0.1] * 9, 0.0) == pytest.approx([-0.21, 0.01]) and first([0.003] * 9, 0.0)[0] == 0
    assert first([0.11, 0.01, 0.0], 0.21)[0] == 0 and first([0.3] * 9, 0.2)[0] == 0.3


def dead_band(speed, turn, *_):
    return speed * (abs(speed) >= 0.31), turn


def rounding_up(speed, turn, *_):
    return np.sign(speed) * max(abs(speed), 0.47) * (abs(speed) > 0.02), turn


@pytest.mark.parametrize(
    ("habit", "least", "words"), [(dead_band, 0.31, "does nothing"), (rounding_up, 0.47, "is rounded up")]
)
def test_a_least_speed_is_found_and_the_robot_still_arrives(tmp_path, habit, least, words):
    runs, known = learning(tmp_path, Rover(delay=0.07, ramp=lambda run: 1.9, sent=habit), 5)
    assert all(run.success for run in runs[1:]) and runs[-1].cost < 0.6 * runs[0].cost
    assert known[-1].drive_limits.least_speed == pytest.approx(least, rel=0.15) and words in " ".join(
        findings(known[-1])
    )
    assert known[-1].estimates["v_gain"] == pytest.approx(1.0, abs=0.03)
    assert IdentifiedModel.from_json(known[-1].to_json()).drive_limits == known[-1].drive_limits


def test_a_cap_is_no_gain_and_no_slow_place_and_is_noticed_when_it_goes(tmp_path):
    def capped(speed, turn, run, *_):
        return min(speed, 0.77 if run < 5 else 9.0), turn

    runs, known = learning(tmp_path, Rover(sent=capped), 7)
    text = " ".join(findings(known[3]))
    assert known[3].estimates["v_gain"] == pytest.approx(1.0, abs=0.03) and "near (" not in text
    assert "no faster than 0.7" in text and "drive_cap" in runs[3].limits
    assert known[-1].drive_limits == DriveLimits() and runs[-1].true_states[:, 3].max() > 1.1


def test_a_sound_drive_is_given_no_habits(tmp_path):
    def crooked(speed, turn, *_):
        return 0.87 * speed, 0.7 * turn + 0.05 * speed

    assert all(known.drive_limits == DriveLimits() for known in learning(tmp_path, Rover(sent=crooked), 5)[1])


def test_a_load_is_noticed_within_the_run_and_named(tmp_path):
    wall = {"type": "polygon", "points": [[6.5, -2], [6.7, -2], [6.7, 2], [6.5, 2]]}
    plant = Rover(ramp=lambda run: 0.47 if run in (5, 7) else 1.1)
    runs, known = learning(tmp_path, plant, 8, obstacles=[*ROVER["obstacles"], wall])
    assert all(run.success for run in runs) and max(run.cost for run in runs[4:]) < 9.5
    assert "load" in " ".join(findings(known[-1])) and "load" not in " ".join(findings(known[3]))


def test_an_outside_stop_is_no_property_of_the_place_or_the_robot(tmp_path):
    def halted(speed, turn, run, time, state):
        return (0.0, 0.0) if run in (1, 4) and 2.7 < time < 6.3 else (speed, turn)

    runs, known = learning(tmp_path, Rover(sent=halted), 6)
    assert all(run.success for run in runs) and "near (" not in " ".join(findings(known[3]) + findings(known[0]))
    assert known[3].drive_limits == DriveLimits() and runs[4].cost < 1.03 * runs[5].cost
    scenario = load(ROVER)
    stopped = np.flatnonzero(outside_stops(scenario.robot.model, runs[3].trajectory, 0.17))
    assert 27 < stopped[0] < 36 and 63 < stopped[-1] < 80
    assert not outside_stops(scenario.robot.model, runs[5].trajectory, 0.17).any()
    assert not trace_of(scenario.system, runs[3].trajectory, 4, 1.13).is_slow


def test_a_robot_that_is_told_to_stand_has_not_been_stopped():
    standing = Trajectory(np.zeros((51, 5)), np.zeros((50, 2)))
    assert not outside_stops(load(ROVER).robot.model, standing, 0.1).any()


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_comes_to_break_as_often_as_it_may_whatever_the_errors(seed):
    random, calibration = np.random.default_rng(seed), Calibration()
    errors = np.abs(
        [random.normal(0, 1.3, 30_000), random.standard_t(3, 30_000) / 2, random.uniform(0, 4, 30_000)][seed]
    )
    for error in errors:
        calibration = calibration.after([error > calibration.factor], 0.1)
    assert calibration.steps == 30_000 and calibration.breaks / 30_000 == pytest.approx(MISCOVERAGE, abs=0.001)


def test_a_shove_breaks_the_bound_and_is_counted_and_slows_the_robot(tmp_path):
    def shoved(speed, turn, run, time, state):
        return speed, turn + 1.7 * (run == 4 and 3.9 < time < 4.5)

    runs, known = learning(tmp_path, Rover(sent=shoved), 4)
    broken = np.flatnonzero(np.array(runs[3].activities) == "recalibrating")
    assert 40 < broken[0] < 48 and runs[3].inputs[broken[0] + 3, 0] < 0.9 * runs[3].inputs[broken[0] - 1, 0]
    assert known[3].calibration.breaks - known[2].calibration.breaks == len(broken)
    assert known[3].calibration.factor > known[2].calibration.factor
