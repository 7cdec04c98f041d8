"""The `learning` block with every default worked out."""

import logging
from dataclasses import dataclass, replace
from math import ceil, inf

from mm_lmpc_ros.dynamics.models.base import Dynamics
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.task.robot import Robot
from mm_lmpc_ros.task.schema import Learning, ScenarioSpec

log = logging.getLogger(__name__)
_LEAST_LOOK_AHEAD = 0.5  # s, for a robot
_PAPER_HORIZON = 6  # steps
_SAMPLED_SHARE = 0.25  # of the task's time, that a sampled horizon covers: in much less, no whole step can be saved
_LEAST_ROOM = 0.02  # m
_DOUBTED_STEERING = 0.5  # share of the steering lock that an unknown car's seeds use
_ALL_ROUND, _TO_BOTH_SIDES = 6.1, 3.2  # rad of a field of view
_MOST_STEPS = 400  # of a horizon that is left to the model; a plan's cost grows with them


@dataclass(frozen=True)
class Tuning:
    """The controller's and the learner's settings for one scenario."""

    given: Learning  # the keys as the user gave them
    to_the_letter: bool  # of the paper: no secondary objective, no bound on the safe set or the search
    policy: str
    terminal_set: str
    horizon: int  # steps
    max_horizon: int  # steps
    solver: str
    exhaustive: bool
    margin: float  # m from obstacles
    safe_set_runs: int | None  # how many of a mode's best rollouts make its safe set; None for all
    route_room: float = 0.0  # m to each side that planned routes have, unless there is none that does
    steering_share: float = 1.0  # of its lock that a car's planned seeds use, where that will do
    sees_behind: bool = True  # False for a robot whose laser is blind there, and that so never reverses
    sees_aside: bool = True  # False for a robot whose laser is blind to the sides, and that so avoids moving sideways

    def for_an_unknown_robot(self, robot: Robot) -> "Tuning":
        """A copy with room for pose noise, which holding a passage's middle does not cure, and for weak steering."""
        room = _LEAST_ROOM + 3 * robot.outline_noise if self.given.margin is None else 0.0
        return replace(self, route_room=room, steering_share=_DOUBTED_STEERING)


def hull_horizon(model: Dynamics) -> int:
    """The default horizon with the convex-hull terminal set, in steps."""
    return min(round(model.look_ahead / model.dt), _MOST_STEPS)


def resolve(spec: ScenarioSpec, robot: Robot, least_time: float) -> Tuning:
    """The tuning. `least_time` bounds the task's time, s, or is -inf. Raises ValueError if settings conflict."""
    learning, model = spec.learning, robot.system.model
    paper = learning.preset == "paper"
    disturbed = model.robot is not None or not spec.simulation.is_ideal
    terminal_set = learning.terminal_set or ("hull" if disturbed and not paper else "sampled")
    if terminal_set == "sampled" and not spec.simulation.is_ideal:
        raise ValueError(
            "a sampled safe set, which the paper's preset has, needs a plant without noise, delay or gain error, "
            "and no `simulation.plant`; for the paper's bandit alone choose the policy 'lcb'"
        )
    if terminal_set == "hull" and learning.exhaustive:
        raise ValueError("the exhaustive search is for the sampled terminal set, and this task has the hull")

    horizon, margin = learning.horizon or _PAPER_HORIZON, 0.0
    max_horizon = learning.max_horizon or (horizon if paper else min(4 * horizon, limits.HORIZON))
    if max_horizon < horizon and (terminal_set == "sampled" or learning.horizon):
        raise ValueError(f"max_horizon {max_horizon} is below the horizon, {horizon}")
    if not (paper or learning.horizon):
        horizon = int(min(max(_SAMPLED_SHARE * least_time / model.dt, horizon), max_horizon))
    if terminal_set == "hull":
        horizon = max_horizon = learning.horizon or hull_horizon(model)
        if model.robot and horizon < (least := min(ceil(_LEAST_LOOK_AHEAD / model.dt - 1e-9), _MOST_STEPS)):
            log.warning("a horizon of %d steps is too short to steer clear of anything; %d are used", horizon, least)
            horizon = max_horizon = least
        speed = max(model.states[axis][1] for axis in model.robot.speed_axes) if model.robot else 0.0
        margin = 0.02 + 3 * robot.outline_noise + 0.1 * speed * model.dt
        margin = margin if learning.margin is None else learning.margin

    # Fatrop can spin for ever on a NaN, which only a user's equations can produce.
    custom = "custom" in (spec.model.type, spec.cost.type)
    view = spec.simulation.laser.field_of_view if spec.simulation.laser else inf
    return Tuning(
        given=learning,
        to_the_letter=paper,
        policy=learning.policy or ("lcb" if paper else "gain"),
        terminal_set=terminal_set,
        horizon=horizon,
        max_horizon=max_horizon,
        solver="ipopt" if learning.exhaustive else learning.solver or ("ipopt" if custom else "fatrop"),
        exhaustive=learning.exhaustive,
        margin=margin,
        safe_set_runs=3 if terminal_set == "hull" else None if paper or learning.exhaustive else 4,
        sees_behind=view > _ALL_ROUND,
        sees_aside=view > _TO_BOTH_SIDES,
    )


def idle_keys(spec: ScenarioSpec, tuning: Tuning) -> list[tuple[str, str]]:
    """The keys that were given under `learning` and that nothing reads, each with the reason."""
    learning, is_sampled = spec.learning, tuning.terminal_set == "sampled"
    conditions = {
        "kappa": (tuning.policy == "lcb", f"it is for the policy 'lcb', and the policy is '{tuning.policy}'"),
        "cluster_distance": (
            learning.classifier in ("dbscan", "gmm"),
            f"it is for the classifiers 'dbscan' and 'gmm', and the classifier is '{learning.classifier}'",
        ),
        "max_horizon": (is_sampled, "it is for the sampled terminal set, and this task has the hull"),
        "solver": (is_sampled, "it is for the sampled terminal set, and this task has the hull"),
        "margin": (not is_sampled, "it is for the hull, and this task has the sampled terminal set"),
    }
    return [
        (key, why) for key, (is_read, why) in conditions.items() if key in learning.model_fields_set and not is_read
    ]
