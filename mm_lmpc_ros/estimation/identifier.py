"""From one run, and what was known before it, to what is known after it."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, DELAY, GRIP, rate_of
from mm_lmpc_ros.dynamics.trajectory import CANCELLED, COLLISION, PAUSED, Trajectory
from mm_lmpc_ros.estimation.envelope import (
    AFTER_A_SLIDE,
    ANY_FLOOR,
    RECOVERY,
    STEP_SHARE_AFTER_A_SLIDE,
    Envelope,
    first_speed,
)
from mm_lmpc_ros.estimation.evidence import Evidence, held_back, reaction_periods
from mm_lmpc_ros.estimation.identification import Gaussian, identify
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.process_model import POSE, ProcessModel
from mm_lmpc_ros.estimation.run_log import RunLog, without_outliers
from mm_lmpc_ros.estimation.traction_learning import (
    with_failure,
    with_run,
    with_slipperiness,
)
from mm_lmpc_ros.estimation.traction_map import TractionMap
from mm_lmpc_ros.task.scenario import Scenario

_FIRST_POSE_NOISE, _FIRST_PROCESS_NOISE = 0.01, 0.02  # m and rad, until they are measured
_FIRST_AXIS_ERROR = 0.02  # share of an axis's range, likewise
_FIRST_YAW_RATE_ERROR = 0.05  # a skid-steer base judders, and that must not pass for a bias or a delay
_FIRST_LATERAL_ERROR = 0.04  # m
_SPACINGS, _SPACING_TIME = (0.4, 1.0), 0.2  # m between the points of the floor: this many seconds at the top speed
_RAMP_CHANGE = 0.15  # share by which a ramp may change; one that was never reached may be anywhere above the proven
_TOGETHER = 0.8  # the correlation between changes of acceleration and of braking, as from a payload
_SUDDEN = 5.0  # times the usual change, for a robot that has been given a payload, say
# The delay is told by the first, gentle runs. Later a body that pitches would make it seem less, and a lag covers more.
_GENTLE_RUNS, _SETTLED_DELAY = 4, 3e-4  # runs, and s
_SETTLED_FLOOR = 12  # runs, after which more or less slip is put down to the places
_SPARE_SPEED = 1.3  # times that of the start or the goal, which even a weak motor has to reach
_OPENED = 1.1  # a limit that grows by this factor makes the run before it a cautious one
_AT_THE_TOP = 0.85  # share of the proven cornering
_SETBACK = 0.6  # share of what was proven that is left after a collision
_BEFORE_A_FAILURE = 2.0  # s of the way, on which the next try is wary
_LEAST_PERIODS = 4


class Identifier:
    """It is given measurements and commands alone, never a plant's true states."""

    def __init__(self, scenario: Scenario) -> None:
        robot = scenario.system.model.robot
        assert robot is not None
        self._scenario, self.response = scenario, robot.response(scenario.robot.command_delay)
        self.process = ProcessModel(self.response)

    def declared(self) -> IdentifiedModel:
        """Before any run, the scenario is the prior."""
        robot, unknowns = self.response.robot, self.response.unknowns.values()
        shares = dict.fromkeys(robot.drives, _FIRST_AXIS_ERROR) | {"yaw_rate": _FIRST_YAW_RATE_ERROR}
        axes = [shares[axis] * robot.states[axis][1] for axis in robot.drives]
        limits = [*robot.drives, *map(rate_of, robot.drives), BRAKING, GRIP, CORNERING]
        needed = np.abs(
            self._scenario.system.velocity(np.array([self._scenario.start, self._scenario.goal.state]))
        ).max()
        return IdentifiedModel(
            iteration=0,
            arrivals=0,
            fits=0,
            crawl=max(first_speed(robot.top_speed), min(_SPARE_SPEED * needed, robot.top_speed)),
            names=self.process.names,
            belief=Gaussian(np.array([one.guess for one in unknowns]), np.diag([one.spread**2 for one in unknowns])),
            noise=np.maximum([_FIRST_POSE_NOISE] * POSE + axes, self._scenario.robot.noise),
            process_noise=np.array([_FIRST_PROCESS_NOISE] * POSE + axes),
            lateral_error=_FIRST_LATERAL_ERROR,
            proven=dict.fromkeys(limits, 0.0),
            step_share=1.0,
            traction_map=TractionMap(float(np.clip(_SPACING_TIME * robot.top_speed, *_SPACINGS))),
            cautious_runs=[],
        )

    def expected(self, identified: IdentifiedModel, times: float = 1.0) -> Gaussian:
        """The belief for the next run, by when the robot may have changed, so many `times` as much as usual."""
        names, belief, motor = identified.names, identified.belief, self.response.motor
        changes = np.array([unknown.change for unknown in self.response.unknowns.values()])
        allowed, mean = Envelope(self.response, identified).allowed, belief.mean
        for name, limit in self.response.ramps.items():
            index, slowest = names.index(name), 1 / max(identified.proven[limit], allowed[limit] / 2)
            changes[index] = max(_RAMP_CHANGE / allowed[limit], (slowest - mean[index]) / 2)
        one, other = names.index(motor.slowness), names.index(motor.braking_slowness)
        changes *= times
        covariance = np.diag(changes**2)
        covariance[one, other] = covariance[other, one] = _TOGETHER * changes[one] * changes[other]
        # What runs have not shown stays as uncertain as it was declared, and no more.
        total, most = belief.covariance + covariance, np.array([one.spread for one in self.response.unknowns.values()])
        shrink = np.minimum(np.maximum(most, 2 * changes) / np.sqrt(total.diagonal()), 1.0)
        if identified.arrivals >= _GENTLE_RUNS:
            shrink[self.process.delay] = _SETTLED_DELAY / np.sqrt(total.diagonal()[self.process.delay])
        return Gaussian(mean, total * np.outer(shrink, shrink))

    def after(self, known: IdentifiedModel, run: Trajectory, iteration: int, failure: str) -> IdentifiedModel:
        """`failure` is empty for a run that arrived."""
        known = replace(known, iteration=iteration, arrivals=known.arrivals + (not failure))
        if failure in (PAUSED, CANCELLED) or not len(run):  # it leaves out the time in which the robot stopped
            return known
        envelope, fitted = Envelope(self.response, known), self._fitted(known, run)
        identified = self._with_evidence(*fitted, envelope) if fitted else known
        if failure:
            path = self._scenario.path(run.states[-round(_BEFORE_A_FAILURE / self.process.dt) - 1 :])
            share = _SETBACK if failure == COLLISION else 1.0
            proven = {name: min(value, share * known.proven[name]) for name, value in identified.proven.items()}
            return replace(
                identified, proven=proven, traction_map=with_failure(identified.traction_map, path, envelope)
            )
        before, now = envelope.allowed, Envelope(self.response, identified).allowed
        if any(now[name] > _OPENED * before[name] for name in ("v", rate_of("v"), BRAKING)):
            return replace(identified, cautious_runs=[*known.cautious_runs, iteration])
        return identified

    def _fitted(self, known: IdentifiedModel, run: Trajectory) -> tuple[IdentifiedModel, Evidence] | None:
        """With the robot's parameters and the floor's slipperiness. None for a run that no robot of its kind makes."""
        if len(run) < _LEAST_PERIODS:
            return None
        envelope, prior = Envelope(self.response, known), self.expected(known)
        record = self._record(run, known)
        with np.errstate(all="ignore"):
            periods = reaction_periods(known.estimates[DELAY], self.process.dt)
            lateral_errors = record.lateral_errors(record.predicted(known.belief.mean), periods)
            counts = ~held_back(record, prior.mean, spread=True)
            belief = identify(record, prior, self.expected(known, _SUDDEN), counts, envelope.most())
            identified = replace(known, belief=self._anchored(belief, known))
            identified = replace(identified, traction_map=with_slipperiness(record, identified, envelope, counts))
            evidence = Evidence(
                self._scenario, self._record(run, identified), identified.belief.mean, counts, lateral_errors
            )
            return (identified, evidence) if evidence.is_credible else None

    def _anchored(self, belief: Gaussian, known: IdentifiedModel) -> Gaussian:
        """Runs show only the product of the usual slip and a place's multiple of it. Left free, the first would creep
        up to that of the most slippery bend, which would then pass for a floor like any other.
        """
        if known.fits < _SETTLED_FLOOR:
            return belief
        fixed = [known.names.index(self.response.usual_slip), self.process.slipperiness]
        low, high = np.transpose([(one.low, one.high) for one in self.response.unknowns.values()])
        return replace(belief, mean=np.clip(belief.mean_given(fixed, known.belief.mean[fixed]), low, high))

    def _with_evidence(self, known: IdentifiedModel, evidence: Evidence, envelope: Envelope) -> IdentifiedModel:
        proven = {name: max(value, evidence.proven[name]) for name, value in known.proven.items()}
        step_share = min(RECOVERY * known.step_share, 1.0)
        if evidence.slide > max(_AT_THE_TOP * proven[CORNERING], ANY_FLOOR):  # perhaps the tyres' limit, not a place's
            proven[CORNERING], step_share = (
                AFTER_A_SLIDE * min(evidence.slide, envelope.allowed[CORNERING]),
                STEP_SHARE_AFTER_A_SLIDE,
            )
        for name, limit in self.response.ramps.items():
            proven[limit] = min(proven[limit], 1 / known.estimates[name])
        return replace(
            known,
            fits=known.fits + 1,
            noise=evidence.noise,
            process_noise=evidence.process_noise,
            lateral_error=evidence.usual_lateral_error,
            proven=proven,
            step_share=step_share,
            traction_map=with_run(known.traction_map, evidence, envelope),
        )

    def _record(self, run: Trajectory, identified: IdentifiedModel) -> RunLog:
        scenario = self._scenario
        measured, start = without_outliers(scenario.system.unwrapped(run.states)), scenario.start
        holding = scenario.system.holding(start)
        if (
            scenario.task.is_chained and abs(scenario.system.velocity(measured[0])) > identified.crawl / 2
        ):  # a flying lap
            start, holding = measured[0], run.inputs[0]
        slipperiness = Envelope(self.response, identified).along(scenario.path(measured[:-1]))["slipperiness"]
        first = self.process.at_first(start, holding)
        return RunLog(self.process, measured, np.vstack([holding, run.inputs]), slipperiness, first)
