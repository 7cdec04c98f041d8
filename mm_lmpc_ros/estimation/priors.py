"""What is assumed of a robot before its first run, and from one run to the next."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.dynamics.names import POSE
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, DELAY, GRIP, Response, rate_of
from mm_lmpc_ros.estimation.envelope import Envelope, first_speed
from mm_lmpc_ros.estimation.identification import Gaussian
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.traction_map import TractionMap
from mm_lmpc_ros.task.scenario import Scenario

_FIRST_POSE_NOISE, _FIRST_PROCESS_NOISE = 0.01, 0.02  # m and rad, until they are measured
_FIRST_AXIS_ERROR = 0.02  # share of an axis's range, until its noise is measured
_FIRST_YAW_RATE_ERROR = 0.05  # a skid-steer base judders, and that must not pass for a bias or a delay
_FIRST_LATERAL_ERROR = 0.04  # m
_SPACINGS, _SPACING_TIME = (0.4, 1.0), 0.2  # range of the traction map's spacing, m, and that as s at top speed
_RAMP_CHANGE = 0.15  # share by which a ramp may change; one that was never reached may be anywhere above the proven
_TOGETHER = 0.8  # the correlation between changes of acceleration and of braking, as from a payload
# The delay is told by the first, gentle runs. Later a body that pitches would make it seem less, and a lag covers more.
_GENTLE_RUNS, _SETTLED_DELAY = 4, 3e-4  # runs, and s
_SPARE_SPEED = 1.3  # factor on the speed of the start or the goal, which even a weak motor has to reach
_DECLARED_SHARE = 0.1  # of the first errors above, that a robot with declared physics has
_DECLARED_PROCESS_NOISE = 3.0  # factor on such a robot's least sensor noise
_STEP_ERROR = 0.05  # share of its longest step, that it may be off to the side: a model is exact only at the samples
_UNLIMITED = 1e3  # in any unit, more than a robot can do


def crawl_speed(scenario: Scenario) -> float:
    """The speed that needs no proof, m/s. It covers a task that begins or ends on the move."""
    top_speed = scenario.robot.model.top_speed
    needed = np.abs(scenario.system.velocity(np.array([scenario.start, scenario.goal.state]))).max()
    return float(max(first_speed(top_speed), min(_SPARE_SPEED * needed, top_speed)))


def first_model(scenario: Scenario, response: Response) -> IdentifiedModel:
    """The model before any run. An unknown robot has proven nothing; one with declared physics, all of its limits."""
    robot, unknowns = response.robot, response.unknowns.values()
    shares = dict.fromkeys(robot.drives, _FIRST_AXIS_ERROR) | {"yaw_rate": _FIRST_YAW_RATE_ERROR}
    axes = [shares[axis] * robot.states[axis][1] for axis in robot.drives]
    limits = [*robot.drives, *map(rate_of, robot.drives), BRAKING, GRIP, CORNERING]
    noise = np.array([_FIRST_POSE_NOISE] * POSE + axes)
    unknown = IdentifiedModel(
        iteration=0,
        arrivals=0,
        fits=0,
        crawl=crawl_speed(scenario),
        names=list(response.unknowns),
        belief=Gaussian(np.array([one.guess for one in unknowns]), np.diag([one.spread**2 for one in unknowns])),
        noise=np.maximum(noise, scenario.robot.noise),
        process_noise=np.array([_FIRST_PROCESS_NOISE] * POSE + axes),
        lateral_error=_FIRST_LATERAL_ERROR,
        proven=dict.fromkeys(limits, 0.0),
        step_share=1.0,
        traction_map=TractionMap(float(np.clip(_SPACING_TIME * robot.top_speed, *_SPACINGS))),
        cautious_runs=[],
    )
    if not response.is_declared:
        return unknown
    return replace(
        unknown,
        noise=np.maximum(_DECLARED_SHARE * noise, scenario.robot.noise),
        process_noise=_DECLARED_PROCESS_NOISE * _DECLARED_SHARE * noise,
        lateral_error=max(_DECLARED_SHARE * _FIRST_LATERAL_ERROR, _STEP_ERROR * robot.top_speed * robot.dt),
        proven=dict.fromkeys(limits, _UNLIMITED),
    )


def prior_for_a_run(response: Response, identified: IdentifiedModel, times: float = 1.0) -> Gaussian:
    """The prior for the next run: the belief, widened by so many `times` the usual change between runs."""
    if response.is_declared:
        return identified.belief
    names, belief, motor = identified.names, identified.belief, response.motor
    changes = np.array([unknown.change for unknown in response.unknowns.values()])
    allowed, mean = Envelope(response, identified).allowed, belief.mean
    for name, limit in response.ramps.items():
        index, slowest = names.index(name), 1 / max(identified.proven[limit], allowed[limit] / 2)
        changes[index] = max(_RAMP_CHANGE / allowed[limit], (slowest - mean[index]) / 2)
    one, other = names.index(motor.slowness), names.index(motor.braking_slowness)
    changes *= times
    covariance = np.diag(changes**2)
    covariance[one, other] = covariance[other, one] = _TOGETHER * changes[one] * changes[other]
    # What runs have not shown stays as uncertain as it was declared, and no more.
    total, most = belief.covariance + covariance, np.array([one.spread for one in response.unknowns.values()])
    shrink = np.minimum(np.maximum(most, 2 * changes) / np.sqrt(total.diagonal()), 1.0)
    if identified.arrivals >= _GENTLE_RUNS:
        shrink[names.index(DELAY)] = _SETTLED_DELAY / np.sqrt(total.diagonal()[names.index(DELAY)])
    return Gaussian(mean, total * np.outer(shrink, shrink))
