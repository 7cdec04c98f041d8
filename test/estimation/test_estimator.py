import numpy as np
import pytest
from support import send, shipped

from benchmarks.common import load
from mm_lmpc_ros.estimation.model_estimator import ModelEstimator
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun

RAMP = np.column_stack([np.minimum(0.06 * np.arange(1, 61), 0.41), 0.3 * np.sin(0.2 * np.arange(60))])


def observe(commands, meddle=lambda plant, step: None, name="rover_disc", **simulation):
    """The estimator, its predictions before each command, and the run."""
    content = shipped(name, obstacles=[], simulation=simulation, seeds="auto")
    scenario = load(content, terminal_set="hull")
    system = scenario.system
    if system.model.robot:
        estimator = Controllers(scenario).robot_stages(scenario, SafeSet((), None), []).estimator
    else:
        estimator = ModelEstimator(scenario.robot, np.ones(system.nx), system.rest)
    run, predictions = SimulatedRun(scenario, Selection(1, 0, 999, {})), []
    for step, command in enumerate(commands):
        predictions.append(estimator.update(run.episode.observation).state[: system.nx])
        meddle(run._simulator._plant, step)
        send(run, command)
    return estimator, np.array(predictions), run.episode.rollout()


def gain(estimator, axis="v"):
    return estimator.estimates[f"{axis}_gain"]


@pytest.mark.parametrize("delay", [0.0, 0.13, 0.5, 1.0, 2.71])
def test_the_same_filter_predicts_a_discrete_model_through_any_delay(delay):
    straight = np.column_stack([np.zeros(12), 0.31 * np.sin(0.7 * np.arange(12))])
    _, predictions, _ = observe(straight, name="paper", command_delay=delay)
    _, _, prompt = observe(straight, name="paper")
    assert predictions == pytest.approx(prompt.states[:-1], abs=1e-6)


@pytest.mark.parametrize("delay", [0.0, 0.013, 0.05, 0.1, 0.197, 0.3])
@pytest.mark.parametrize("lag", [0.0, 0.13])
def test_under_any_delay_the_prediction_is_where_a_robot_without_one_would_be(delay, lag):
    _, predictions, _ = observe(RAMP, command_delay=delay, actuator_lag=lag)
    _, _, prompt = observe(RAMP, actuator_lag=lag)
    assert predictions[:, :3] == pytest.approx(prompt.states[:-1, :3], abs=3e-3)
    assert predictions[:, 3:] == pytest.approx(prompt.states[:-1, 3:], abs=0.01)


@pytest.mark.parametrize("lag", [0.0, 0.13])
def test_a_cars_yaw_is_predicted_through_a_delay_of_part_of_a_step_while_it_weaves(lag):
    weaving = np.column_stack([np.minimum(0.12 * np.arange(1, 61), 2.0), 0.12 * np.sin(0.9 * np.arange(60))])
    _, predictions, _ = observe(weaving, name="racecar_chicane", command_delay=0.071, actuator_lag=lag)
    _, _, prompt = observe(weaving, name="racecar_chicane", actuator_lag=lag)
    assert predictions[:, 2] == pytest.approx(prompt.states[:-1, 2], abs=2e-3)


def test_a_declared_robot_holds_back_its_acceleration_until_the_motors_gain_has_shown():
    doubting, sure = (observe(RAMP[:steps])[0].limits["v_rate"] for steps in (1, 60))
    assert doubting == pytest.approx(1 / 1.07) and sure > 0.97


def test_the_estimate_is_better_than_the_measurements():
    _, predictions, run = observe(RAMP, position_noise=0.02, yaw_noise=0.02, speed_noise=0.02)
    errors, noise = (
        np.std((states - run.true_states[:-1])[20:, :4], axis=0) for states in (predictions, run.states[:-1])
    )
    assert (errors < 0.5 * noise).all()


@pytest.mark.parametrize("true_gain", [0.91, 1.07])
@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_the_motors_gain_is_found(true_gain, noise):
    estimator, _, _ = observe(RAMP, actuator_gain=true_gain, speed_noise=noise, command_delay=0.07)
    assert [gain(estimator), gain(estimator, "yaw_rate")] == pytest.approx([true_gain] * 2, abs=0.01)


def test_motors_that_weaken_in_a_run_are_followed():
    def weaken(plant, step):
        plant._gains[:] = 1.0 if step < 30 else 0.9

    assert gain(observe(np.vstack([RAMP, np.tile(RAMP[-1], (60, 1))]), weaken)[0]) == pytest.approx(0.9, abs=0.01)


def test_a_shove_is_believed_at_once_and_not_blamed_on_the_motors():
    def shove(plant, step):
        plant.state = plant.state + np.array([0.2, -0.1, 0, 0, 0]) * (step == 40)

    estimator, predictions, run = observe(RAMP, shove, position_noise=0.01, speed_noise=0.01)
    assert predictions[41, :2] == pytest.approx(run.true_states[41, :2], abs=0.03)
    assert gain(estimator) == pytest.approx(1, abs=0.02)
