"""The estimator's output at one step."""

from dataclasses import dataclass

from mm_lmpc_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Belief:
    """The state estimate, in the planning model's states. For a robot, hidden states follow the measured ones."""

    step: int
    passed: int  # steps since the last belief
    measured: Array  # the measurement itself
    present: Array  # the estimated state at the time of the measurement
    state: Array  # the predicted state at the moment when the next command acts; plans begin here
    delay: float  # s from `present` to `state`
    last_sent: Array  # the latest command
    position_spread: float  # m, the standard deviation that the localiser gives, or 0
    position_covariance: Array  # m², of the lasting error that scan matching leaves; empty without it
