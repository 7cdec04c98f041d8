"""Updates of the traction map from one run."""

import numpy as np

from mm_lmpc_ros.arrays import Array, running
from mm_lmpc_ros.dynamics.names import YAW, by_name
from mm_lmpc_ros.estimation.envelope import (
    AFTER_A_SLIDE,
    ANY_FLOOR,
    CAP_LIFTED,
    RECOVERY,
    STEP_SHARE_AFTER_A_SLIDE,
    Envelope,
    grip_step,
    slippery_share,
)
from mm_lmpc_ros.estimation.evidence import Evidence
from mm_lmpc_ros.estimation.identification import misfit_sizes, weight_of, window_of
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.run_log import RunLog
from mm_lmpc_ros.estimation.traction_map import FIELDS, TractionMap

_SLIPPERINESS_SPREAD = 0.7  # the prior standard deviation of a place's slipperiness, which is a logarithm
_SLIPPERINESS_KEPT = 0.5  # share of its certainty that lasts from one visit to the next
_MOST_SLIPPERINESS_STEP = 0.7  # in one run; the misfits are linear in it no farther
_NUDGE = 0.05  # the finite-difference step for the residuals' slopes
_MOST_STEP_SHARE_AFTER_A_SLIDE = 0.6
_AFTER_THE_WORST_SLIDE = 0.65  # share of the grip that is left
_SLIPPERY_GRIP_STEP = 0.4  # share of the usual step by which the grip of a slippery place grows
_ERROR_KEPT = 0.5  # share of a larger lateral prediction error that is remembered at the next visit
_NEAR_MISS = 0.02  # m
_CAUTION_AFTER_A_NEAR_MISS, _CAUTION_AFTER_A_FAILURE = 0.25, 0.6  # shares of the way to full caution
_CALMER = 0.4  # share of the caution that a clean visit takes away


def with_slipperiness(record: RunLog, identified: IdentifiedModel, envelope: Envelope, counts: Array) -> TractionMap:
    """The map with its slipperiness updated, by a weighted Bayesian regression of each point's nearby residuals."""
    parameters, window = identified.belief.mean, max(window_of(record) // 2, 1)
    nudged = parameters + _NUDGE * (np.arange(len(parameters)) == record.process.slipperiness)
    misfits, others = (record.misfits(record.predicted(values), values, window) for values in (parameters, nudged))
    if not np.isfinite([misfits, others]).all():
        return identified.traction_map
    scales = weight_of(record) / misfit_sizes(record, misfits) * counts[:, None]
    misfits, slopes = misfits * scales, (misfits - others) / _NUDGE * scales

    middles = record.measured.take(np.arange(len(misfits)) - window // 2, axis=0, mode="clip")[:, :YAW]
    visit = identified.traction_map.visit(middles)
    values = identified.traction_map.of(visit.keys, envelope.elsewhere)
    place = by_name(FIELDS, values)
    assumed = np.r_[record.slipperiness, record.slipperiness[-1]].take(
        np.arange(len(misfits)) - window // 2, mode="clip"
    )
    shown = (slopes**2).sum(axis=1)
    certainty = _SLIPPERINESS_KEPT * place["certainty"]
    weighted = certainty * place["slipperiness"] + visit.total((slopes * misfits).sum(axis=1) + shown * assumed)
    place["certainty"][:] = certainty + visit.total(shown)
    change = weighted / (place["certainty"] + _SLIPPERINESS_SPREAD**-2) - place["slipperiness"]
    place["slipperiness"][:] += np.clip(change, -_MOST_SLIPPERINESS_STEP, _MOST_SLIPPERINESS_STEP)
    return identified.traction_map.with_values(visit.keys, values)


def with_run(traction_map: TractionMap, evidence: Evidence, envelope: Envelope) -> TractionMap:
    """The map with grip, lateral prediction error, speeds and caution updated along a run's path."""
    visit = traction_map.visit(evidence.path)
    values = traction_map.of(visit.keys, envelope.elsewhere)
    place = by_name(FIELDS, values)
    asked, surprise, speed = map(visit.most, (evidence.accelerations, evidence.surprise, evidence.speeds))
    is_held = visit.most(evidence.held.astype(float)) > 0

    # Where it is slippery, what the robot did on the better floor beside it proves nothing.
    usual = visit.total(evidence.accelerations) / visit.total(np.ones(len(evidence.path)))
    slippery = slippery_share(place["slipperiness"])
    asked -= slippery * (asked - usual)

    slid = (surprise > 1) & (asked > ANY_FLOOR) & ~is_held
    allowed = np.maximum(place["grip"], envelope.any_grip * (place["step_share"] == 1))
    asked = np.minimum(asked, allowed)  # what a mishap has forced on the robot proves nothing
    step = place["step_share"] * grip_step(asked) * np.maximum(1 - surprise**2, 0)
    step *= 1 - (1 - _SLIPPERY_GRIP_STEP) * slippery
    left = np.maximum(AFTER_A_SLIDE ** (surprise**2), _AFTER_THE_WORST_SLIDE)
    place["grip"][:] = np.where(slid, np.maximum(left * asked, ANY_FLOOR), np.maximum(place["grip"], asked + step))
    place["proven"][:] = np.where(slid, place["grip"], np.maximum(place["proven"], asked))
    largest_share = np.where(place["step_share"] < 1, _MOST_STEP_SHARE_AFTER_A_SLIDE, 1.0)
    place["step_share"][:] = np.where(
        slid, STEP_SHARE_AFTER_A_SLIDE, np.minimum(RECOVERY * place["step_share"], largest_share)
    )

    lateral_error = visit.most(evidence.lateral_errors)
    place["lateral_error"][:] = np.maximum(
        lateral_error, lateral_error + _ERROR_KEPT * (place["lateral_error"] - lateral_error)
    )
    place["speed"][:] = speed

    held_to = visit.least(np.where(evidence.held, evidence.speeds, np.inf))
    is_lifted = visit.least(evidence.speeds) > CAP_LIFTED * place["cap"]
    place["cap"][:] = np.where(
        is_held, np.maximum(held_to, envelope.least_speed), np.where(is_lifted, 0.0, place["cap"])
    )

    is_near_miss = visit.most(running(np.maximum, evidence.clearances < _NEAR_MISS, 0, 2 * evidence.reaction)) > 0
    caution = place["caution"]
    caution[:] += np.where(is_near_miss, _CAUTION_AFTER_A_NEAR_MISS * (1 - caution), -_CALMER * caution)
    return traction_map.with_values(visit.keys, values)


def with_failure(traction_map: TractionMap, path: Array, envelope: Envelope) -> TractionMap:
    """The map with more caution along `path`, so that the next try is slower there and keeps more room."""
    keys = traction_map.visit(path).keys
    values = traction_map.of(keys, envelope.elsewhere)
    caution = by_name(FIELDS, values)["caution"]
    caution[:] += _CAUTION_AFTER_A_FAILURE * (1 - caution)
    return traction_map.with_values(keys, values)
