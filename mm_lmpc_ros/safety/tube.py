"""The error bound: a tube about each predicted motion. The safety filter and the planner's margins both rest on it."""

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, running
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.dynamics.response.response import DELAY
from mm_lmpc_ros.estimation.envelope import ANY_FLOOR, Envelope
from mm_lmpc_ros.estimation.evidence import reaction_periods
from mm_lmpc_ros.estimation.robot_estimator import RobotEstimator
from mm_lmpc_ros.estimation.run_log import ACROSS
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.world import World

NOISE_SPREADS = 3.0  # standard deviations of an error of the pose that are allowed for
_HEADING_SPREADS = 2.0  # the same for the heading, which later measurements correct
_COVARIANCE_SPREADS = 2.0  # the same for a localiser's own covariance, which is that of all its particles
_MOST_SPREAD = 0.2  # m; a localiser gives more until the robot has moved, and moving is what reduces it
LEAST_ERROR_PER_SPEED = 0.006  # s of travel; one lucky run does not make a fast robot exact
_MOST_FASTER = 1.6  # times the speed at which a lateral error was measured, up to which it grows with speed squared
# Before the calibration's factor, a robot may be ahead of its prediction by this share of the way, and may change its
# speed so many s early or late.
_ALONG, _TIMING = 0.04, 0.03

Place = dict[str, Array]  # the traction map's fields along a path, as `Envelope.along` gives them


class Tube:
    """Bounds on where the robot is, on how far it leaves a predicted line, and on how far it overruns a stop.

    Feedback corrects a lateral error within a reaction time, so that bound is the error of a prediction over so long.
    Nothing corrects a stop that takes longer, so that bound grows all the way.
    """

    def __init__(self, scenario: Scenario, envelope: Envelope, estimator: RobotEstimator) -> None:
        self._system, self._swing = scenario.system, scenario.robot.body.swing
        self._envelope, self._estimator, identified = envelope, estimator, envelope.identified
        self._grip_loss = scenario.tuning.given.grip_loss
        self._reaction = reaction_periods(identified.estimates[DELAY], self._system.dt)
        # The Kalman filter averages white noise away. The rest of what is declared may be a lasting error.
        white = identified.noise[ACROSS] * bool(identified.fits or envelope.response.is_declared)
        self._declared_bias = float(np.sqrt(max(scenario.robot.position_noise**2 - white**2, 0.0)))
        self._bias, self._covariance = NOISE_SPREADS * self._declared_bias, np.zeros((0, 0))
        self.pose_noise = 0.0  # m by which the outline may be off, for what the Kalman filter leaves of the noise
        self._askew = 0.0  # rad, likewise for the heading
        self.calibration = identified.calibration
        self.is_broken = False  # whether the robot has left the tube about the prediction from a reaction time ago

    def take_over(self, before: "Tube") -> None:
        self.calibration = before.calibration

    def update(self, belief: Belief) -> None:
        """Take a new step's belief, and check the bound against it."""
        spreads, self._covariance = self._estimator.pose_spreads, belief.position_covariance
        self.pose_noise = NOISE_SPREADS * float(np.hypot(spreads[:YAW].max(), self._swing * spreads[YAW]))
        self._askew = _HEADING_SPREADS * float(spreads[YAW])
        by_the_localiser = _COVARIANCE_SPREADS * min(belief.position_spread, _MOST_SPREAD)
        self._bias = max(NOISE_SPREADS * self._declared_bias, by_the_localiser)
        excess = self._excess(belief.present, self._estimator.residual_monitor.predicted)
        self.is_broken = excess > 1
        self.calibration = self.calibration.after([self.is_broken], self._system.dt)
        if self.is_broken:
            self._estimator.identify_anew(excess)

    def _excess(self, present: Array, predicted: Array) -> float:
        """The error of the `predicted` states, the last of which is for now, as a share of its bound."""
        if len(predicted) < 2 or self._estimator.residual_monitor.is_held:
            return 0.0
        place, velocity = self.places(predicted), self._velocity(predicted).mean()
        error = complex(*(present - predicted[-1])[:YAW]) * np.exp(-1j * (present[YAW] + np.angle(velocity)))
        matched = NOISE_SPREADS * np.sqrt(self._covariance.diagonal().max()) if self._covariance.size else self._bias
        noise = np.sqrt(2) * self.pose_noise  # of two estimates
        width = np.hypot(np.hypot(noise, matched), self.widths(predicted, place)[-1])
        lead = self._lead(predicted, np.full(len(predicted), np.inf), place)[0]
        return float(max(abs(error.imag) / width, error.real / (width + lead)))

    def places(self, states: Array) -> Place:
        return self._envelope.along(states[:, :YAW])

    def _velocity(self, states: Array) -> Array:
        return np.array(self._system.velocity(states[:, : self._system.nx]))

    def biases(self, world: World, states: Array) -> Array:
        """The lasting error of the position, m, that is allowed for at each state, against the `world` of the map.

        Once the scan is matched to the map, it is what that leaves in the direction of the nearest obstacle.
        """
        if world.is_empty or not self._covariance.size:
            return np.full(len(states), 0.0 if self._covariance.size else self._bias)
        places, (xx, xy, _, yy) = as_complex(states), self._covariance.ravel()
        ways = np.exp(1j * np.angle(world.border.points[world.border.nearest(places)[1]] - places))
        spreads = np.sqrt(xx * ways.real**2 + 2 * xy * ways.real * ways.imag + yy * ways.imag**2)
        return np.array(np.minimum(NOISE_SPREADS * spreads, _COVARIANCE_SPREADS * _MOST_SPREAD))

    def lateral_errors(self, speeds: Array, place: Place) -> Array:
        """The bound, m, on the lateral error after a reaction time at each of these `speeds`, m/s, in its `place`."""
        faster = speeds / np.maximum(place["speed"], self._envelope.crawl)
        errors = place["lateral_error"] * np.minimum(faster, 1.0) * np.clip(faster, 1.0, _MOST_FASTER) ** 2
        return np.array(self.calibration.factor * np.maximum(errors, LEAST_ERROR_PER_SPEED * speeds))

    def slides(self, states: Array, place: Place) -> Array:
        """How far the robot slides, m, if the floor has only its sure grip:  ∬ (cornering - sure grip)⁺ dt²."""
        dt, periods = self._system.dt, self._reaction
        cornering = np.append(0.0, np.abs(np.diff(as_complex(states)) * np.diff(states[:, YAW])) / dt**2)
        lacking = np.maximum(cornering - self._sure_grip(place), 0.0)
        return np.convolve(lacking, dt**2 * (np.arange(periods) + 0.5))[: len(states)]

    def _sure_grip(self, place: Place) -> Array:
        proven = np.maximum(place["proven"], self._envelope.any_grip)
        return np.array(np.minimum(place["grip"], np.maximum((1 - self._grip_loss) * proven, ANY_FLOOR)))

    def widths(self, states: Array, place: Place) -> Array:
        """How far the outline may have left each of the `states`, m. They are a period apart, and the first is now."""
        periods, steps = self._reaction, np.abs(np.diff(as_complex(states)))
        covered = np.cumsum(np.append(0.0, steps + self._swing * np.abs(np.diff(states[:, YAW]))))
        lately = covered - covered.take(np.arange(len(covered)) - periods, mode="clip")
        errors = np.maximum(self.lateral_errors(lately / (periods * self._system.dt), place), self._askew * lately)
        errors += self.slides(states, place)
        return running(np.maximum, errors, 2 * periods, 0)

    def overrun(self, states: Array, braking: Array, place: Place) -> tuple[float, float]:
        """How much farther, m, and longer, s, a stop may take that is predicted to pass through these `states`.

        `braking` is the most that it is told to brake at each, m/s².
        """
        lead, speed, deceleration = self._lead(states, braking, place)
        return lead + speed**2 / (2 * deceleration), speed / deceleration

    def _lead(self, states: Array, braking: Array, place: Place) -> tuple[float, float, float]:
        """By how much a robot with only its sure brakes is ahead at the last state, m, and its speed and braking."""
        dt, speeds = self._system.dt, np.abs(self._velocity(states))
        sure = np.minimum(np.minimum(braking, self._sure_grip(place)), self._estimator.sure_braking)
        shed = dt * np.cumsum(sure)
        slowest = np.maximum.accumulate(speeds + shed) - shed
        lead = dt * (slowest - speeds).sum() + self.calibration.factor * (
            _ALONG * dt * speeds.sum() + _TIMING * np.ptp(speeds)
        )
        return float(lead), float(slowest[-1]), float(sure[-1])
