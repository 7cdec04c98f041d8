"""The outlook of a robot that is known only by its runs."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.control.controller import Observation
from mm_lmpc_ros.control.hull.margins import Margins
from mm_lmpc_ros.control.hull.narrows import Narrows
from mm_lmpc_ros.control.learned.vigilance import Vigilance
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, DELAY, GRIP, SLIPPERINESS, rate_of
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.envelope import ANY_FLOOR, Envelope
from mm_lmpc_ros.estimation.evidence import reaction_time
from mm_lmpc_ros.estimation.knowledge import Knowledge
from mm_lmpc_ros.estimation.learner import Learner
from mm_lmpc_ros.estimation.record import ACROSS, running
from mm_lmpc_ros.estimation.robot_filter import RobotFilter
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.world.world import World

_LEAST_MARGIN = 0.02  # m
_NOISE_SPREADS, _POSE_SPREADS = 3.0, 2.0  # standard deviations of the noise, and of a localiser's own covariance
_STRAYS = 2.0  # times the largest stray in a place
_LEAST_STRAY = 0.006  # s of travel; one lucky run does not make a fast robot exact
_WARY_MARGIN = 0.15  # m, at full wariness
_WEAKEST = 0.4  # share of its proven acceleration and braking that a robot may turn out to have left in a run
_NOTICED = 1.08  # times slower than it was asked
_STRAIGHT = 0.4  # m/s² sideways, below which no speed is lost to sliding
_MOST_SPREAD = 0.2  # m; a localiser gives more until the robot has moved, and moving is what mends that
_WIDEST = 0.6  # m; passages that have more room than this are not looked at
_GENTLE_BRAKING = 0.6  # share of the brakes with which the robot comes down to a lower limit on its speed
_BETWEEN_KNOTS = 0.2  # s to each side for which a narrow place's speed holds, so that a plan cannot step over it


class LearnedOutlook:
    """margin = 0.02 m + √(the pose's uncertainty² + (2 · the stray measured there)²) + what a slide would add.

    A slide is allowed for where a plan corners harder than the floor has proven: ½ (a - proven) · reaction time².
    """

    def __init__(
        self, declared: Scenario, believed: Scenario, learner: Learner, knowledge: Knowledge, guide: Trajectory
    ) -> None:
        self._scenario, self._response, self._knowledge = believed, learner.response, knowledge
        self._envelope, self._dt = Envelope(learner.response, knowledge), believed.system.dt
        holding = declared.system.holding(declared.start)
        motor, most = learner.response.motor, self._envelope.most()
        self._speeding_up, self._braking = map(knowledge.names.index, (motor.slowness, motor.braking_slowness))
        most[[self._speeding_up, self._braking]] = self._envelope.most(_WEAKEST)[[self._speeding_up, self._braking]]
        self._filter = RobotFilter(learner.replay, knowledge, learner.expected(knowledge), most, holding)
        self.vigilance = Vigilance(self._filter, knowledge, self._envelope, self._dt)
        self._reaction = reaction_time(knowledge.estimates[DELAY])
        self._noise = max(knowledge.noise[ACROSS], declared.spec.simulation.position_noise)
        self._pose_spread = 0.0
        self._guide_path = believed.path(guide.states)
        self._margins = self._margins_in(believed.world)
        self._set_point = abs(holding[0])  # of the speed, when the next command acts
        self._along: dict[str, Array] = {}  # the places of the latest guess

    def _margins_in(self, world: World) -> Margins:
        return Margins(self._scenario, world, Narrows.beside_guide(world, self._guide_path, _WIDEST))

    @property
    def _uncertainty(self) -> float:
        """Of the pose, m."""
        return max(_NOISE_SPREADS * self._noise, _POSE_SPREADS * self._pose_spread)

    def _wanted(self, place: dict[str, Array]) -> Array:
        given = self._scenario.spec.learning.margin
        errors = np.hypot(self._uncertainty, _STRAYS * place["stray"])
        return np.array(np.maximum(_LEAST_MARGIN + errors, given or 0.0) + _WARY_MARGIN * place["wariness"])

    def update(self, observation: Observation, passed: int, world: World) -> Array:
        if world is not self._margins.world:
            self._margins = self._margins_in(world)
        self._pose_spread, vigilance = min(observation.position_spread, _MOST_SPREAD), self.vigilance
        point = self._scenario.path(observation.state[None])
        place = self._envelope.along(point)
        here = {name: float(values[0]) for name, values in place.items()}
        sent = observation.recent_inputs.take(np.arange(-passed, 0) + len(observation.recent_inputs), 0, mode="clip")
        self._filter.update(observation.state, sent, here["slipperiness"], self._frozen())
        self._doubt_the_brakes()
        if passed != 1:
            vigilance.forget()

        point, estimates = self._scenario.path(self._filter.state[None]), self.estimates
        gap = np.inf if world.is_empty else world.gaps(point)[0]
        margin = min(self._wanted(place)[0], self._margins.narrows.room_at(point)[0])
        vigilance.watch(here, gap, margin, estimates[self._response.motor.gain])
        state = self._filter.when_the_next_command_acts(here["slipperiness"])
        self._set_point = abs(self._scenario.system.named(state)[self._response.motor.set_point])
        return state

    def _doubt_the_brakes(self) -> None:
        """They show too late that they have weakened. So they are taken to, as much as the acceleration has."""
        allowed, parameters = self._envelope.allowed, self._filter.parameters
        weakening = parameters[self._speeding_up] * allowed[rate_of("v")]
        known = self._knowledge.belief.mean[self._braking]
        parameters[self._braking] = max(known, weakening / allowed[BRAKING]) if weakening > _NOTICED else known

    def _frozen(self) -> Array:
        """Nothing is learned while the robot is held back, and its ramps only where it speeds up on a straight way."""
        frozen = np.full(len(self._knowledge.names), self.vigilance.is_held)
        if len(self._filter.state):
            state = self._scenario.system.named(self._filter.state)
            is_straight = abs(state["v"] * self._response.robot.twist(state).yaw_rate) < _STRAIGHT
            is_pulling = (
                self._set_point > abs(state[self._response.motor.set_point]) or abs(state["v"]) < self._envelope.crawl
            )
            frozen[self._speeding_up] |= not (is_straight and is_pulling)
        frozen[self._braking] = True
        return frozen

    @property
    def estimates(self) -> dict[str, float]:
        return dict(zip(self._knowledge.names, self._filter.parameters.tolist(), strict=True))

    def parameters(self, guess: Trajectory) -> Array:
        path, estimates, names = (
            self._scenario.path(guess.states),
            self.estimates,
            self._scenario.system.model.parameters,
        )
        place = self._along = self._envelope.along(path)
        np.maximum(place["stray"], _LEAST_STRAY * np.abs(self._scenario.system.speed(guess.states)), out=place["stray"])
        values = estimates | self._envelope.limits(estimates) | {CORNERING: self.vigilance.cornering}
        rows = np.tile([values[name] for name in names], (len(guess), 1))
        columns = by_name(names, rows)
        columns[SLIPPERINESS][:] += place["slipperiness"][:-1]
        # Far ahead a plan is checked only now and then, so what lies between counts at the checks.
        span, grip = round(_BETWEEN_KNOTS / self._dt), place["grip"][1:]
        columns[GRIP][:] = self.vigilance.grip * np.r_[grip[: 3 * span], running(np.minimum, grip, span, 0)[3 * span :]]
        speeds = np.minimum(np.minimum(place["cap"], self._narrow_speeds(path, place)), self.vigilance.speed)[1:]
        braking = min(self._braking_at(self._set_point, values), columns[GRIP][0])
        slowest = self._set_point - _GENTLE_BRAKING * braking * self._dt * np.arange(1, len(guess) + 1)
        columns["v"][:] = np.maximum(np.minimum(speeds, values["v"]), slowest)
        return rows

    def _braking_at(self, speed: float, values: dict[str, float]) -> float:
        return (speed + 1e-6) / self._scenario.system.model.stopping_time(
            {"v": speed + 1e-6}, values | {self._response.motor.braking_lag: 0.0}
        )

    def _narrow_speeds(self, path: Array, place: dict[str, Array]) -> Array:
        """A stray grows with the speed, so a passage that has no room for it is driven more slowly than last time."""
        spare = np.sqrt(np.maximum(self._margins.narrows.room_at(path) ** 2 - self._uncertainty**2, 0.0))
        pace = spare / (_STRAYS * np.maximum(place["stray"], 1e-4))
        speeds = np.maximum(pace * np.maximum(place["speed"], self._envelope.crawl), self._envelope.crawl / 2)
        return running(np.minimum, speeds, *[round(_BETWEEN_KNOTS / self._dt)] * 2)

    def margins(self, states: Array, checks: Array) -> Array:
        named, place = self._scenario.system.named(states), self._along
        cornering = np.abs(named["v"] * np.gradient(named["yaw"], self._dt))
        unproven = np.maximum(
            np.minimum(cornering, np.minimum(place["grip"], self.vigilance.cornering))
            - np.maximum(place["proven"], ANY_FLOOR),
            0.0,
        )
        slides = running(np.maximum, unproven * self._reaction**2 / 2, round(2 * self._reaction / self._dt), 0)
        wanted = np.maximum.reduceat((self._wanted(place) + slides)[1:], checks[:-1])
        return self._margins.at(self._scenario.path(states), checks, wanted)
