"""The operating envelope: one step beyond what a robot has proven, and never more than the user allows."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import Limit
from mm_lmpc_ros.dynamics.names import SPEED, by_name
from mm_lmpc_ros.dynamics.response.response import (
    BRAKING,
    CORNERING,
    GRIP,
    RAMP_SHARE,
    Response,
    rate_of,
    shares_torque,
)
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.traction_map import FIELDS

# Limits of the first run, which is slow in absolute terms.
_WALKING_PACE, _SHARE_OF_TOP, _MOST_FIRST_SPEED = 0.5, 0.07, 1.0  # m/s, plus this share of the top speed, up to m/s
_FIRST_SHARE, _FIRST_ACCELERATIONS = 0.25, (0.5, 1.5)  # of the declared acceleration, within these m/s²
_FIRST_TURN, _FIRST_TURN_RATE = 1.0, 1.2  # rad/s (yaw rate) or rad (steering), and its change a second
FIRST_YAW_RATE = 0.6  # rad/s that any base follows
_ABOVE_THE_LEAST = 1.2  # factor on the least speed of its drive, that a robot may always be sent
ANY_FLOOR = 0.8  # m/s² of grip that need no proof; ice has about 1

# Factors on what is proven. Too much speed or acceleration only makes a robot late; the others make it miss its way.
_STEP, _CAREFUL_STEP = 1.7, 1.5
_BRAKING_STEP = 1.2  # where not even the proven acceleration suggests that the robot can brake harder
_SLIPPERY_SPEED_STEP = 1.25  # on the speed in a place that is more likely slippery than not
_GETTING_SLIPPERY = (0.2, 0.4)  # a slipperiness up to the first is within what noise makes of a dry floor
_GRIP_STEP, _MOST_GRIP_STEP = 0.6, 1.2  # growth of the grip in a run: a share of it, and at most m/s²
_MOST_NEW_GROUND = 0.8  # m/s² by which cornering may exceed what is proven anywhere
AFTER_A_SLIDE = 0.88  # share of the acceleration at a slide that is asked for next
STEP_SHARE_AFTER_A_SLIDE, RECOVERY = 0.1, 1.25  # the step share after a slide; its factor for each run without one
_ELSEWHERE = 0.5  # share of the highest proven grip that is trusted on an unproven floor
_CORNERING_SHARE = 0.93  # of the user's limit; a correction in a bend takes the rest
_UNSTEADY, _MOST_UNSTEADY = 4.0, 0.08  # an unsteady speed costs this many times its share of the braking, up to this
TURN_TORQUE = 0.7  # share of the torque that a change of the turn may take, where that is what limits the robot
_STOPS_IN_A_PLAN = 1.4  # the speed is limited so that the longest horizon lasts this many stopping times
_UNVISITED_ERROR = 1.5  # factor on the usual lateral prediction error, in unvisited places
CAP_PROBE = 1.25  # factor on a place's speed cap that is commanded, to test whether the cap still holds
CAP_LIFTED = 1.12  # factor on a speed cap above which the robot is held back no longer
_CAUTIOUS_SPEED, _CAUTIOUS_GRIP = 0.5, 0.5  # shares that are given up at full caution

# For each limit on the commands, its name if the scenario sets it, and if the robot has proven no more.
_SOURCES = {
    "v": (Limit.MAX_SPEED, Limit.PROVEN_SPEED),
    "v_rate": (Limit.MAX_ACCELERATION, Limit.PROVEN_ACCELERATION),
    BRAKING: (Limit.MAX_DECELERATION, Limit.PROVEN_BRAKING),
    "v_lateral": (Limit.MAX_LATERAL_SPEED, Limit.PROVEN_SPEED),
    "v_lateral_rate": (Limit.MAX_ACCELERATION, Limit.PROVEN_ACCELERATION),
    "yaw_rate": (Limit.MAX_YAW_RATE, Limit.PROVEN_TURN),
    "yaw_rate_rate": (Limit.DRIVE_RAMP, Limit.PROVEN_TURN),
    "steering": (Limit.MAX_STEERING_ANGLE, Limit.PROVEN_TURN),
    "steering_rate": (Limit.MAX_STEERING_RATE, Limit.PROVEN_TURN),
}


def grip_step(proven: Array | float) -> Array:
    """The full step, m/s², by which a `proven` acceleration, m/s², may grow in one run."""
    return np.array(np.minimum(_GRIP_STEP * proven, _MOST_GRIP_STEP))


def slippery_share(slipperiness: Array) -> Array:
    """The slipperiness mapped to a share: 0 for an ordinary floor, 1 for a plainly slippery one."""
    return np.interp(slipperiness, _GETTING_SLIPPERY, (0.0, 1.0))


def first_speed(top_speed: float) -> float:
    """The speed limit of the first run, m/s, for a robot with this top speed, m/s."""
    return min(top_speed / 2, _WALKING_PACE + _SHARE_OF_TOP * top_speed, _MOST_FIRST_SPEED)


class Envelope:
    """The limits on a robot's commands for one run: `allowed` holds everywhere, and `along` varies by place."""

    def __init__(self, response: Response, identified: IdentifiedModel) -> None:
        self.response = response
        self.crawl = max(identified.crawl, _ABOVE_THE_LEAST * identified.drive_limits.least_speed)
        self.least_speed = self.crawl / 2  # m/s; no caution slows the robot below this
        self._gentle = float(np.clip(_FIRST_SHARE * response.robot.max_acceleration, *_FIRST_ACCELERATIONS))
        self._take(identified)

    def confirm(self, shown: Mapping[str, float]) -> None:
        """Open the limits within a run by what it has `shown`, but not beyond what a similar robot has proven."""
        proven, claimed = self.identified.proven, self.identified.claimed
        confirmed = {name: max(value, min(shown[name], claimed[name])) for name, value in proven.items()}
        self._take(replace(self.identified, proven=confirmed))

    @property
    def ceiling(self) -> dict[str, float]:
        """The most that `allowed` can grow to within a run, at the present braking. Plans are sized for this."""
        if not self.identified.claimed:
            return self.allowed
        confirmed = Envelope(self.response, self.identified)
        confirmed.confirm(self.identified.claimed)
        return confirmed.allowed | {BRAKING: self.allowed[BRAKING]}

    def _take(self, identified: IdentifiedModel) -> None:
        self.identified, proven = identified, identified.proven[GRIP]
        self.any_grip, self.most_grip = max(ANY_FLOOR, self._gentle, _ELSEWHERE * proven), np.inf  # m/s²
        if identified.claimed:  # a similar robot's grip counts up to one step beyond this robot's own, anywhere
            self.most_grip = max(self.any_grip, proven + float(grip_step(proven)))
            self.any_grip = max(self.any_grip, min(_ELSEWHERE * identified.claimed[GRIP], self.most_grip))
        self.allowed = self.limits(identified.estimates)
        unseen = {
            "step_share": 1.0,
            "lateral_error": _UNVISITED_ERROR * identified.lateral_error,
            "speed": self.allowed["v"],
        }
        self.elsewhere = np.array([unseen.get(name, 0.0) for name in FIELDS])

    def earned(self, estimates: dict[str, float]) -> dict[str, float]:
        """The command limits one step beyond the proven ones, by the names of `PlanningModel`.
        An actuator with a gain above 1 is sent less than the user's limit.
        """
        robot, proven, found = self.response.robot, self.identified.proven, {GRIP: self.any_grip}
        for axis, actuator in self.response.actuators.items():
            rate, gain = rate_of(axis), estimates[actuator.gain]
            if axis == "v":
                size, change = max(_STEP * proven[axis], self.crawl), max(_STEP * proven[rate], self._gentle)
                like_speeding_up = proven[rate] * robot.max_deceleration / robot.max_acceleration
                braking = np.clip(like_speeding_up, _BRAKING_STEP * proven[BRAKING], _CAREFUL_STEP * proven[BRAKING])
                braking = max(float(braking), self._gentle)
                found[BRAKING] = min(braking, robot.max_deceleration / max(gain, 1.0))
            elif axis == robot.sideways_axis:  # one rate serves for speeding up and for braking
                size, change = max(_STEP * proven[axis], self.crawl), max(_CAREFUL_STEP * proven[rate], self._gentle)
                change = min(change, robot.max_deceleration / max(gain, 1.0))
            else:
                size = max(_STEP * proven[axis], _FIRST_TURN / min(gain, 1.0))
                change = max(_CAREFUL_STEP * proven[rate], _FIRST_TURN_RATE / min(gain, 1.0))
            found[axis] = min(size, (robot.top_speed if axis == "v" else robot.states[axis][1]) / max(gain, 1.0))
            found[rate] = min(change, robot.rate_limits[axis] / max(gain, 1.0))
        cornering = proven[CORNERING] + self.identified.step_share * min(
            float(grip_step(proven[CORNERING])), _MOST_NEW_GROUND
        )
        return found | {CORNERING: min(max(cornering, ANY_FLOOR, self._gentle), _CORNERING_SHARE * robot.max_cornering)}

    def limits(self, estimates: dict[str, float]) -> dict[str, float]:
        """The command limits that plans keep to: the earned ones, within the base's own ramps."""
        found, cap = self.earned(estimates), self.identified.drive_limits.cap
        for slowness, limit in self.response.ramps.items():
            found[limit] = min(found[limit], RAMP_SHARE / estimates[slowness])
        if shares_torque(estimates):  # the same motors brake, whatever a lighter robot has shown
            most = RAMP_SHARE / estimates[self.response.motor.slowness]
            found[BRAKING] = min(found[BRAKING], most)
            found[rate_of("yaw_rate")] = min(
                found[rate_of("yaw_rate")], TURN_TORQUE * most / self.response.robot.half_track
            )
        found[BRAKING] *= 1 - min(_UNSTEADY * self.identified.noise[SPEED] / found["v"], _MOST_UNSTEADY)
        return found | {"v": min(found["v"], max(self._stoppable(found[BRAKING]), self.crawl), cap)}

    def source(self, name: str, estimates: dict[str, float]) -> Limit:
        """What sets the limit of this name: the scenario, the base's own ramp, or what the robot has proven."""
        robot, earned = self.response.robot, self.earned(estimates)[name]
        if name == CORNERING:
            return Limit.MAX_LATERAL_ACCELERATION if earned >= _CORNERING_SHARE * robot.max_cornering else Limit.GRIP
        if name == "v" and (speed := self.limits(estimates)[name]) < earned:
            return Limit.DRIVE_CAP if speed == self.identified.drive_limits.cap else Limit.PROVEN_BRAKING
        axis = "v" if name == BRAKING else name if name in robot.drives else name.removesuffix(rate_of(""))
        declared = self._declared(axis)[name] / max(estimates[self.response.actuators[axis].gain], 1.0)
        slowness = next((slowness for slowness, limit in self.response.ramps.items() if limit == name), None)
        is_ramp = slowness is not None and RAMP_SHARE / estimates[slowness] < earned * (1 - 1e-9)
        by_scenario, by_proof = _SOURCES[name]
        return Limit.DRIVE_RAMP if is_ramp else by_scenario if earned >= declared else by_proof

    def _declared(self, axis: str) -> dict[str, float]:
        """The scenario's limits on an axis's command, and on its rates."""
        robot = self.response.robot
        size = robot.top_speed if axis == "v" else robot.states[axis][1]
        return {axis: size, rate_of(axis): robot.rate_limits[axis], BRAKING: robot.max_deceleration}

    def _stoppable(self, braking: float) -> float:
        return braking * self.response.robot.longest_look_ahead / _STOPS_IN_A_PLAN

    @property
    def must_prove_brakes(self) -> bool:
        """Whether the next step up in speed needs more braking than is earned, and the robot may have more."""
        robot, motor, estimates = self.response.robot, self.response.motor, self.identified.estimates
        earned, gain = self.earned(estimates), max(estimates[motor.gain], 1.0)
        most = min(robot.max_deceleration / gain, RAMP_SHARE / estimates[motor.braking_slowness])
        wanted = min(_STEP * earned["v"], robot.max_speed / gain)
        return earned[BRAKING] < most and self._stoppable(self.allowed[BRAKING]) < wanted

    def most(self, share: float = 1.0) -> Array:
        """Upper bounds on the parameters, given that the robot still manages this `share` of its proven rates."""
        highs = {name: unknown.high for name, unknown in self.response.unknowns.items()}
        for name, limit in () if self.response.is_declared else self.response.ramps.items():
            surely = share * self.identified.proven[limit] or self.allowed[limit] / 2
            highs[name] = np.clip(1 / surely, 1.01 * self.response.unknowns[name].low, highs[name])
        return np.array(list(highs.values()))

    def along(self, path: Array, with_caps: bool = True) -> dict[str, Array]:
        """The traction map's FIELDS at each position, with `grip`, m/s², and `cap`, m/s, as limits for a plan."""
        corners, weights = self.identified.traction_map.about(path, self.elsewhere)
        named = {name: corners[..., index] for index, name in enumerate(FIELDS)}
        is_capped = np.array((named["cap"] > 0).any(axis=1) & with_caps)
        top, caution = np.array(self.allowed["v"]), named["caution"]
        # A place where the robot has once slid never again counts as a floor like any other.
        named["grip"][:] = np.where(named["step_share"] < 1, named["grip"], np.maximum(named["grip"], self.any_grip))
        named["grip"][:] = np.minimum(named["grip"], self.most_grip) * (1 - _CAUTIOUS_GRIP * caution)
        cap = with_caps * CAP_PROBE * named["cap"] / self.identified.estimates[self.response.motor.gain]
        earned = np.maximum(_SLIPPERY_SPEED_STEP * named["speed"], self.crawl)
        top = np.where(slippery_share(named["slipperiness"]) > 0.5, np.minimum(earned, top), top)
        named["cap"][:] = np.where(cap > 0, np.minimum(cap, top), top)
        named["cap"][:] -= _CAUTIOUS_SPEED * caution * np.maximum(named["cap"] - self.least_speed, 0.0)
        return by_name(FIELDS, np.einsum("kc,kcf->kf", weights, corners)) | {"is_capped": is_capped}
