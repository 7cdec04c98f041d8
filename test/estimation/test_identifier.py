"""What is learned from runs, against plants whose physics the test knows."""

import re
from dataclasses import replace

import numpy as np
import pytest
from standin_plants import ROVER, Rover, learning

from benchmarks.common import load
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.identifier import Identifier
from mm_lmpc_ros.estimation.priors import first_model
from mm_lmpc_ros.estimation.traction_map import FIELDS, TractionMap
from mm_lmpc_ros.views.findings import findings


def driven(trajectory, iteration, failure=""):
    return Rollout(trajectory, 0.0, "robot", iteration, failure=failure)


def crooked(speed, turn, run, time, state):
    return 0.91 * speed, 0.57 * turn + 0.043


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    return learning(tmp_path_factory.mktemp("store"), Rover(delay=0.23, sent=crooked), 5)


@pytest.fixture(scope="module")
def identifier():
    return Identifier((scenario := load(ROVER)).robot, scenario.site)


def test_delay_gains_bias_and_ramps_are_found(learned):
    known = learned[1][-1].estimates
    assert known["delay"] + known["yaw_rate_lag"] == pytest.approx(0.23, abs=0.03)
    assert [known["v_gain"], known["yaw_rate_gain"]] == pytest.approx([0.91, 0.57], abs=0.03)
    assert known["yaw_rate_bias"] + known["pull"] * 0.9 == pytest.approx(0.043, abs=0.01)
    assert 0.91 / known["v_slowness"] == pytest.approx(0.93, rel=0.05)


def test_the_noise_is_measured(learned):
    assert learned[1][-1].noise[:4] == pytest.approx([0.007, 0.007, 0.006, 0.008], rel=0.4)


def test_the_findings_say_so_in_words(learned, identifier):
    text = " ".join(findings(learned[1][-1]))
    assert (
        re.search(r"It answers 0\.(19|2\d) s late", text)
        and "It turns 5" in text
        and "It speeds up by about 0.9" in text
    )
    assert "near (" not in text and findings(first_model(load(ROVER), identifier.response)) == findings(None) == []


def test_a_lag_and_odometry_that_is_not_to_scale_are_found(tmp_path):
    def overstating(measured, run, time):
        return {"v": 1.09 * measured["v"], "yaw_rate": 1.6 * measured["yaw_rate"]}

    runs, identified = learning(tmp_path, Rover(delay=0.04, lag=0.27, ramp=lambda run: 9.0, reported=overstating), 4)
    known = identified[-1].estimates
    assert all(run.success for run in runs)
    assert [known["v_lag"], known["yaw_rate_lag"]] == pytest.approx([0.27] * 2, abs=0.05)
    assert [known["v_reading"], known["yaw_rate_reading"]] == pytest.approx([1.09, 1.6], rel=0.05)
    assert "Its odometry reports 1" in " ".join(findings(identified[-1]))


def test_what_is_declared_is_the_prior():
    scenario = load(ROVER | {"simulation": {"command_delay": 0.31, "actuator_lag": 0.17}})
    declared = first_model(scenario, Identifier(scenario.robot, scenario.site).response)
    assert [declared.estimates[name] for name in ("delay", "v_lag", "yaw_rate_lag")] == [0.31, 0.17, 0.17]


def test_the_usual_slip_is_fitted_at_first_and_then_stays(learned, identifier):
    (*_, run), (*_, known) = learned

    def change(fits):
        after = identifier.after(replace(known, fits=fits), driven(run.trajectory, 6)).estimates
        assert after["v_gain"] != known.estimates["v_gain"]
        return after["slip_time"] - known.estimates["slip_time"]

    assert abs(change(5)) > 1e-6 and abs(change(12)) < 1e-12


def test_the_slopes_of_the_misfits_are_their_derivatives(learned, identifier):
    (*_, run), (*_, identified) = learned
    record, parameters = (
        identifier._record(run.trajectory, identified),
        first_model(load(ROVER), identifier.response).belief.mean + 0.013,
    )

    def misfits(values):
        return record.misfits(record.predicted(values), values, 7)

    steps = 1e-7 * np.eye(len(parameters))
    expected = np.stack([(misfits(parameters + step) - misfits(parameters - step)) / 2e-7 for step in steps], axis=-1)
    assert record.misfit_slopes(record.predicted(parameters), parameters, 7) == pytest.approx(expected, abs=1e-4)


def test_knowledge_comes_back_from_json_exactly(learned):
    text = learned[1][-1].to_json()
    assert IdentifiedModel.from_json(text).to_json() == text and len(learned[1][-1].traction_map.keys) > 20
    assert (
        IdentifiedModel.from_json(re.sub(r'"version": \d+', '"version": 0', text))
        is None
        is IdentifiedModel.from_json("")
    )


@pytest.mark.parametrize("fault", ["stands", "wrong sign", "one step", "no step"])
def test_a_run_that_no_robot_makes_leaves_the_belief_alone(learned, identifier, fault):
    (*_, run), (*_, known) = learned
    broken = {
        "stands": Trajectory(np.tile(run.states[0], (len(run.states), 1)), run.inputs),
        "wrong sign": Trajectory(run.states * [-1, -1, 1, -1, 1], run.inputs),
        "one step": run.trajectory.window(0, 1),
        "no step": run.trajectory.window(0, 0),
    }[fault]
    after = identifier.after(known, driven(broken, 6, "aborted"))
    assert after.estimates == known.estimates and (after.iteration, after.arrivals) == (6, 5)


def test_a_paused_run_teaches_nothing(learned, identifier):
    (*_, run), (*_, known) = learned
    assert (
        identifier.after(known, driven(run.trajectory, 6, "paused")).to_json() == replace(known, iteration=6).to_json()
    )


def test_a_failed_run_teaches_too_but_opens_no_limit(learned, identifier):
    first, declared = learned[0][0], first_model(load(ROVER), identifier.response)
    after = identifier.after(declared, driven(first.trajectory.window(0, 90), 1, "aborted"))
    assert after.estimates["yaw_rate_gain"] == pytest.approx(0.57, abs=0.08)
    assert Envelope(identifier.response, after).allowed["v"] == Envelope(identifier.response, declared).allowed["v"]


def test_after_a_collision_the_limits_fall_and_most_of_all_in_that_place(learned, identifier):
    (*_, run), (*_, known) = learned
    crash = run.trajectory.window(0, 45)
    after = identifier.after(known, driven(crash, 6, "collision"))
    here, there = (Envelope(identifier.response, after).along(crash.states[[step], :2]) for step in (-1, 0))
    assert after.proven["v"] < 0.7 * known.proven["v"] and here["cap"] < 0.8 * there["cap"]
    assert "After a near miss or a failure near (3" in " ".join(findings(after)).replace("near (2", "near (3")


@pytest.mark.parametrize("origin", [(0.0, 0.0), (-3.71, -0.13), (691_234.56, -9_334_567.89)])
def test_a_place_is_found_again_wherever_it_lies(origin):
    path, empty = origin + np.array([[0.03, 0.11], [0.93, -0.57]]), TractionMap(0.4)
    keys = empty.visit(path).keys
    places = empty.with_values(keys, np.ones((len(keys), len(FIELDS))))
    corners, weights = places.about(np.vstack([path, path + 5]), np.zeros(len(FIELDS)))
    assert (corners[..., 0] * weights).sum(axis=1) == pytest.approx([1, 1, 0, 0])
    assert np.linalg.norm(places.points[:, None] - path, axis=2).min(axis=1).max() < 0.61
