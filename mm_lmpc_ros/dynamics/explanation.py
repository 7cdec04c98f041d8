"""What a step is doing, and which limit binds. The names are public: users read them, and stores hold them."""

from enum import StrEnum
from typing import NamedTuple, Self


class _Described(StrEnum):
    """A string enum whose members each carry a sentence for the user."""

    meaning: str

    def __new__(cls, name: str, meaning: str) -> Self:
        member = str.__new__(cls, name)
        member._value_, member.meaning = name, meaning
        return member


class Activity(_Described):
    """What the controller is doing at one step."""

    IDLE = "idle", "It has no goal."
    PLANNING = "planning", "It searches for a route, and brakes or stands meanwhile."
    FOLLOWING = "following", "It tracks a planned route at a cautious pace: on a first run, or on the way back."
    OPTIMISING = "optimising", "LMPC drives it as fast as its limits allow."
    REJOINING = "rejoining", "Its plan was stuck at an obstacle, so it tracks its best run past that place."
    ARRIVING = "arriving", "Its plan ends in the goal."
    HALTING = "halting", "It is in the goal, and only brakes."
    REPLANNING = "replanning", "Its route is blocked. It searches for a detour, or waits for the way to clear."
    RECOVERING = "recovering", "It made no progress, and tracks a manoeuvre that gets it going again."
    STOPPING = "stopping", "It comes to rest before its goal, or after its last lap."
    RECALIBRATING = "recalibrating", "Its error bound broke in this step, so it slows down and is identified anew."
    FALLBACK = "fallback", "The solver gave no safe plan, so it keeps to the last one, or brakes."


class Limit(_Described):
    """The constraint that keeps the robot from going faster at one step."""

    NONE = "none", "No limit binds."
    MAX_SPEED = "max_speed", "The scenario's limit on the speed."
    MAX_REVERSE_SPEED = "max_reverse_speed", "The scenario's limit on the speed backwards."
    MAX_LATERAL_SPEED = "max_lateral_speed", "The scenario's limit on the speed sideways."
    MAX_ACCELERATION = "max_acceleration", "The scenario's limit on the acceleration."
    MAX_DECELERATION = "max_deceleration", "The scenario's limit on braking."
    MAX_YAW_RATE = "max_yaw_rate", "The scenario's limit on the yaw rate."
    MAX_STEERING_ANGLE = "max_steering_angle", "The scenario's limit on the steering angle."
    MAX_STEERING_RATE = "max_steering_rate", "The scenario's limit on the steering rate."
    MAX_LATERAL_ACCELERATION = "max_lateral_acceleration", "The scenario's limit on cornering."
    DRIVE_CAP = "drive_cap", "The robot's own drive goes no faster."
    PROVEN_SPEED = "proven_speed", "The robot has not yet shown that it behaves as predicted at a higher speed."
    PROVEN_ACCELERATION = "proven_acceleration", "The robot has not yet shown that it can accelerate harder."
    PROVEN_BRAKING = "proven_braking", "The robot has not yet shown that it can brake harder."
    PROVEN_TURN = "proven_turn", "The robot has not yet shown that it can turn faster."
    DRIVE_RAMP = "drive_ramp", "The robot's own drive changes its velocity no faster."
    GRIP = "grip", "The floor or the tyres have not shown more grip than this."
    SLOW_ZONE = "slow_zone", "Something has held the robot to this speed here before."
    SLIPPERY_FLOOR = "slippery_floor", "The floor is slippery here."
    NEAR_MISS = "near_miss", "The robot has come too near an obstacle here, or has failed here."
    CORRIDOR_WIDTH = "corridor_width", "The passage leaves no room for the robot's pose and tracking errors at speed."
    PREDICTION_ERROR = "prediction_error", "The robot has just moved otherwise than predicted."
    HELD_BACK = "held_back", "The robot is slower than it is told to be: something holds it back."
    BRAKE_TEST = "brake_test", "It tests its brakes, which must be proven before it goes faster."
    VISIBLE_SPACE = "visible_space", "It must be able to stop within the space that the laser shows to be free."
    MOVING_OBSTACLE = "moving_obstacle", "It gives way to something that moves."
    OCCLUSION = "occlusion", "Someone may step out of a place that the laser cannot see."
    BLOCKED_ROUTE = "blocked_route", "It must stop short of something that blocks its route."
    SAFETY_FILTER = "safety_filter", "No stop after the planned command could be verified, so a gentler one was sent."
    COLLISION_MONITOR = (
        "collision_monitor",
        "Only in runs of release 0.4: a command was reduced, for what the laser showed.",
    )
    INTERLOCK = "interlock", "The robot is being stopped: it is paused, or its odometry, scan or plan is overdue."
    REFERENCE_PACE = "reference_pace", "The pace of the route or manoeuvre that it tracks."
    GOAL_APPROACH = "goal_approach", "It must end within the goal's tolerance."
    MODEL_RANGE = "model_range", "An input or a state is at the end of its range, or a constraint of the model binds."


class Explanation(NamedTuple):
    """An `Activity` and a `Limit`, as their names. Both are empty for a controller that gives none."""

    activity: str = ""
    limit: str = ""

    def __str__(self) -> str:
        return self.activity + f", limited by {self.limit}" * (self.limit not in ("", Limit.NONE))


UNEXPLAINED = Explanation()


def meaning_of(name: str) -> str:
    """The sentence for the name of an activity or a limit; empty for a name that this release does not know."""
    return next((member.meaning for member in (*Activity, *Limit) if member == name), "")
