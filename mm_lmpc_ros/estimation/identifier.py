"""The update of the identified model after each run."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import running
from mm_lmpc_ros.dynamics.explanation import Activity
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, DELAY, rate_of
from mm_lmpc_ros.dynamics.trajectory import CANCELLED, COLLISION, PAUSED, REPLACED, Rollout, Trajectory
from mm_lmpc_ros.estimation.drive_limits_fit import DriveLimitsFit
from mm_lmpc_ros.estimation.envelope import (
    AFTER_A_SLIDE,
    ANY_FLOOR,
    RECOVERY,
    STEP_SHARE_AFTER_A_SLIDE,
    Envelope,
)
from mm_lmpc_ros.estimation.evidence import Evidence, held_back, reaction_periods
from mm_lmpc_ros.estimation.identification import Gaussian, identify, window_of
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.outside_stops import outside_stops
from mm_lmpc_ros.estimation.priors import prior_for_a_run
from mm_lmpc_ros.estimation.process_model import ProcessModel
from mm_lmpc_ros.estimation.run_log import RunLog, without_outliers
from mm_lmpc_ros.estimation.traction_learning import (
    with_failure,
    with_run,
    with_slipperiness,
)
from mm_lmpc_ros.estimation.transfer import without_claims
from mm_lmpc_ros.task.robot import Robot
from mm_lmpc_ros.task.site import Site

CATCHING_UP = 10  # the most runs that are identified at once, where the store's model has not learned from them yet
_SUDDEN = 5.0  # factor on the usual change between runs, for a robot that has been given a payload, say
_SETTLED_FLOOR = 12  # runs, after which more or less slip is attributed to the traction map
_OPENED = 1.1  # a limit that grows by this factor makes the run before it a cautious one
_AT_THE_TOP = 0.85  # share of the proven cornering
_SETBACK = 0.6  # share of what was proven that is left after a collision
_BEFORE_A_FAILURE = 2.0  # s before a failure, along whose path the caution is raised
_RAMPS_KEPT = 6
_LEAST_PERIODS = 4


class Identifier:
    """Offline identification from a run's measurements and commands alone, never from a plant's true states."""

    def __init__(self, robot: Robot, site: Site) -> None:
        self._system, self._world, self.response = robot.system, site.world, robot.model.response(robot.command_delay)
        self.process = ProcessModel(self.response)

    def after(self, known: IdentifiedModel, rollout: Rollout) -> IdentifiedModel:
        """The `known` model, updated by one run."""
        run, iteration, failure = rollout.trajectory, rollout.iteration, rollout.failure
        are_broken = (activity == Activity.RECALIBRATING for activity in rollout.activities)
        calibration = known.calibration.after(are_broken, self.process.dt)
        known = replace(known, iteration=iteration, arrivals=known.arrivals + (not failure), calibration=calibration)
        if failure in (PAUSED, CANCELLED) or not len(run):  # such a run omits the time in which the robot stopped
            return known
        envelope, fitted = Envelope(self.response, known), self._fitted(known, run)
        identified = self._with_evidence(*fitted, envelope) if fitted else known
        if failure == REPLACED:
            return identified
        if failure:
            path = run.states[-round(_BEFORE_A_FAILURE / self.process.dt) - 1 :, :YAW]
            share = _SETBACK if failure == COLLISION else 1.0
            proven = {name: min(value, share * known.proven[name]) for name, value in identified.proven.items()}
            return replace(
                identified, proven=proven, traction_map=with_failure(identified.traction_map, path, envelope)
            )
        before, now = envelope.allowed, Envelope(self.response, identified).allowed
        if any(now[name] > _OPENED * before[name] for name in ("v", rate_of("v"), BRAKING)):
            return replace(identified, cautious_runs=[*known.cautious_runs, iteration])
        return without_claims(identified, self.response) if fitted else identified

    def _fitted(self, known: IdentifiedModel, run: Trajectory) -> tuple[IdentifiedModel, Evidence] | None:
        """The model with parameters and slipperiness refitted, and the evidence. None without a credible fit."""
        if len(run) < _LEAST_PERIODS:
            return None
        stopped = outside_stops(self.response.robot, run, known.estimates[DELAY])
        with np.errstate(all="ignore"):
            drive_limits = DriveLimitsFit(self.response, known, run.inputs, run.states, ~stopped).best()
            known = replace(known, drive_limits=drive_limits)
            envelope, prior = Envelope(self.response, known), prior_for_a_run(self.response, known)
            record = self._record(run, known)
            periods = reaction_periods(known.estimates[DELAY], self.process.dt)
            lateral_errors = record.lateral_errors(record.predicted(known.belief.mean), periods)
            stopped = running(np.maximum, stopped, 2 * window_of(record), periods)
            counts = ~held_back(record, prior.mean, spread=True) & ~stopped
            belief = identify(record, prior, prior_for_a_run(self.response, known, _SUDDEN), counts, envelope.most())
            identified = replace(known, belief=self._anchored(belief, known))
            identified = replace(identified, traction_map=with_slipperiness(record, identified, envelope, counts))
            evidence = Evidence(
                self._world, self._record(run, identified), identified.belief.mean, counts, lateral_errors, stopped
            )
            return (identified, evidence) if evidence.is_credible else None

    def _anchored(self, belief: Gaussian, known: IdentifiedModel) -> Gaussian:
        """The belief with the usual slip held, once settled. Runs show only its product with a place's multiple.
        Left free, it would creep up to that of the most slippery bend, which would then pass for an ordinary floor.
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
        motor, ramps = self.response.motor, known.ramps
        shown = known.estimates[motor.gain] * evidence.proven[rate_of("v")]
        is_reached = replace(known, proven=evidence.proven).has_reached(motor.slowness, rate_of("v"))
        if is_reached or (ramps and shown > ramps[-1]):
            ramps = [*ramps, shown][-_RAMPS_KEPT:]
        return replace(
            known,
            ramps=ramps,
            fits=known.fits + 1,
            noise=evidence.noise,
            process_noise=evidence.process_noise,
            lateral_error=evidence.usual_lateral_error,
            proven=proven,
            step_share=step_share,
            traction_map=with_run(known.traction_map, evidence, envelope),
        )

    def _record(self, run: Trajectory, identified: IdentifiedModel) -> RunLog:
        system, measured = self._system, without_outliers(self._system.unwrapped(run.states))
        start, holding = np.zeros(system.nx), np.zeros(system.nu)  # at rest, a measured velocity is only noise
        if abs(system.velocity(measured[0])) > identified.crawl / 2:  # a flying start
            start, holding = measured[0], run.inputs[0]
        slipperiness = Envelope(self.response, identified).along(measured[:-1, :YAW])["slipperiness"]
        first = self.process.at_first(start, holding)
        followed = identified.drive_limits.effective(np.vstack([holding, run.inputs]))
        return RunLog(self.process, measured, followed, slipperiness, first)
