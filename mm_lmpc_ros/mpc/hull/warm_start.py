"""Warm-start repair: it brings a guess back to the plan, or the run, that the guess was taken from."""

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length, interpolate
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.grid import Grid
from mm_lmpc_ros.mpc.hull.prediction import Predictor
from mm_lmpc_ros.world.body import sweeps_of

_ASTRAY = 0.3  # position scales of error, from which a guess is repaired
_LINEAR = 3.0  # scales up to which an error is about linear in the inputs; what lies beyond waits for the next round
_ROUNDS = 6
_REJOINING = 0.8  # s in which most of the distance to a path is made up
_CREEPING = 0.25  # m/s
_RELUCTANCE = 10.0  # a change of an input by its scale counts as an error of the pose by this many scales, squared


def repaired(
    predictor: Predictor, grid: Grid, state: Array, inputs: Array, parameters: Array, intended: Array, scales: Array
) -> Trajectory:
    """The rollout of `inputs` from `state`, corrected by least squares to pass the `intended` poses again.

    A fast car that is a little off now would, on the old inputs, be beyond a wall two seconds later, and a
    linearisation there would hold it on the wrong side. In the run itself feedback prevents that; this does so here.
    """
    system, checks = predictor.system, grid.checks[grid.checks < len(intended)]
    pose, plan = system.position + system.angles, predictor.simulate(state, inputs, parameters)
    for _ in range(_ROUNDS):
        errors = (system.difference(intended[checks], plan.states[checks]) / scales)[:, pose]
        sizes = np.maximum.accumulate(np.abs(errors[:, : len(system.position)]).max(axis=1, initial=0.0))
        if not sizes.max(initial=0.0) >= _ASTRAY:
            break
        near, prediction = np.searchsorted(sizes, _LINEAR) + 1, predictor(state, plan.inputs, parameters, grid)
        if not prediction.is_finite:
            break
        slopes = prediction.states[checks[:near]][:, pose].times(1 / scales[pose]).flat().slopes
        normal = slopes.T @ slopes + _RELUCTANCE * np.eye(slopes.shape[1])
        changes = np.linalg.solve(normal, slopes.T @ errors[:near].ravel())
        plan = predictor.simulate(state, system.clip(prediction.inputs.at(changes)), parameters)
        if near >= len(checks):
            break
    return plan


def along(system: System, plan: Trajectory, state: Array, way: Array, swing: float) -> Trajectory:
    """`plan` with new poses for `repaired` to aim at, which lead at its own pace from `state` back onto `way`.

    For a footprint with this `swing`, m per rad, distance includes turns on the spot, and the guess never stands still.
    From a standing guess the next plan would run into what is not near yet, too deep to be led round.
    """
    distance, covered = (arc_length(states[:, system.position]) for states in (way, plan.states))
    if swing:
        distance, covered = (np.cumsum(np.append(0.0, sweeps_of(one[:, :3], swing))) for one in (way, plan.states))
        covered = np.maximum(covered, _CREEPING * system.dt * np.arange(len(covered)))
    poses = interpolate(covered, distance, way)
    fading = np.exp(-np.arange(len(poses)) * system.dt / _REJOINING)[:, None]
    return Trajectory(poses + fading * system.difference(state, poses[0]), plan.inputs)
