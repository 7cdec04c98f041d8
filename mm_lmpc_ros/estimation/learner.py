"""From one run, and what was known before it, to what is known after it."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.dynamics.response.response import BRAKING, DELAY, GRIP, rate_of
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.envelope import Envelope
from mm_lmpc_ros.estimation.evidence import Evidence, held_back, reaction_periods
from mm_lmpc_ros.estimation.floor_learning import with_run, with_slipperiness
from mm_lmpc_ros.estimation.identification import Belief, identify
from mm_lmpc_ros.estimation.knowledge import Knowledge
from mm_lmpc_ros.estimation.places import Places
from mm_lmpc_ros.estimation.record import Record
from mm_lmpc_ros.estimation.replay import POSE, Replay
from mm_lmpc_ros.task.scenario import Scenario

_FIRST_POSE_NOISE, _FIRST_WANDER = 0.01, 0.02  # m and rad, until they are measured
_FIRST_AXIS_ERROR = 0.02  # share of an axis's range, likewise
_FIRST_STRAY = 0.04  # m
_SPACINGS, _SPACING_TIME = (0.4, 1.0), 0.2  # m between the points of the floor: this many seconds at the top speed
_HOPE = 0.95  # a ramp is believed a little faster after each run, or one that has become faster would never show
_RAMP_CHANGE = 0.15  # share by which one may change; one that was never reached may be anywhere above what is proven
_TOGETHER = 0.8  # the correlation between changes of acceleration and of braking, as from a payload
_OPENED = 1.1  # a limit that grows by this factor makes the run before it a cautious one
_SETBACK = 0.6  # share of what was proven that is left after a collision
_LEAST_PERIODS = 4


class Learner:
    """It is given measurements and commands alone, never a plant's true states."""

    def __init__(self, scenario: Scenario) -> None:
        robot = scenario.system.model.robot
        assert robot is not None
        self._scenario, self.response = scenario, robot.response(scenario.spec.simulation.command_delay)
        self.replay = Replay(self.response)

    def declared(self) -> Knowledge:
        """Before any run, the scenario is the prior."""
        robot, unknowns = self.response.robot, self.response.unknowns.values()
        axes = [_FIRST_AXIS_ERROR * robot.states[axis][1] for axis in robot.drives]
        limits = [*robot.drives, *map(rate_of, robot.drives), BRAKING, GRIP]
        return Knowledge(
            iteration=0,
            arrivals=0,
            names=self.replay.names,
            belief=Belief(np.array([one.guess for one in unknowns]), np.diag([one.spread**2 for one in unknowns])),
            noise=np.maximum([_FIRST_POSE_NOISE] * POSE + axes, self._scenario.noise),
            wander=np.array([_FIRST_WANDER] * POSE + axes),
            stray=_FIRST_STRAY,
            proven=dict.fromkeys(limits, 0.0),
            places=Places(float(np.clip(_SPACING_TIME * robot.top_speed, *_SPACINGS))),
            cautious_runs=[],
        )

    def expected(self, knowledge: Knowledge) -> Belief:
        """The belief for the next run, by when the robot may have changed."""
        names, belief, motor = knowledge.names, knowledge.belief, self.response.motor
        changes = np.array([unknown.change for unknown in self.response.unknowns.values()])
        allowed, mean = Envelope(self.response, knowledge).allowed, belief.mean.copy()
        for name, limit in self.response.ramps.items():
            index, slowest = names.index(name), 1 / max(knowledge.proven[limit], allowed[limit] / 2)
            changes[index] = max(_RAMP_CHANGE / allowed[limit], (slowest - mean[index]) / 2)
            mean[index] *= _HOPE
        one, other = names.index(motor.slowness), names.index(motor.braking_slowness)
        covariance = np.diag(changes**2)
        covariance[one, other] = covariance[other, one] = _TOGETHER * changes[one] * changes[other]
        # What runs have not shown stays as uncertain as it was declared, and no more.
        total, most = belief.covariance + covariance, np.array([one.spread for one in self.response.unknowns.values()])
        shrink = np.minimum(np.maximum(most, 2 * changes) / np.sqrt(total.diagonal()), 1.0)
        return Belief(mean, total * np.outer(shrink, shrink))

    def after(self, known: Knowledge, run: Trajectory, iteration: int, failure: str) -> Knowledge:
        knowledge = replace(known, iteration=iteration, arrivals=known.arrivals + (not failure))
        if len(run) < _LEAST_PERIODS:
            return knowledge
        envelope, prior = Envelope(self.response, known), self.expected(known)
        record = self._record(run, envelope)
        strays = record.strays(
            record.predicted(known.belief.mean), reaction_periods(known.estimates[DELAY], self.replay.dt)
        )
        counts = ~held_back(record, prior.mean, spread=True)
        knowledge = replace(knowledge, belief=identify(record, prior, counts, envelope.most()))
        places = with_slipperiness(record, knowledge, envelope, counts)
        knowledge = replace(knowledge, places=places)
        record = self._record(run, Envelope(self.response, knowledge))

        evidence = Evidence(self._scenario, record, knowledge.belief.mean, counts, strays)
        if not evidence.is_finite:
            return replace(known, iteration=iteration, arrivals=knowledge.arrivals)
        proven = {name: max(value, evidence.proven[name]) for name, value in known.proven.items()}
        if failure:
            proven = {name: value * (_SETBACK if failure == "collision" else 1) for name, value in known.proven.items()}
        for name, limit in self.response.ramps.items():
            proven[limit] = min(proven[limit], 1 / knowledge.estimates[name])
        knowledge = replace(
            knowledge,
            noise=evidence.noise,
            wander=evidence.wander,
            stray=evidence.usual_stray,
            proven=proven,
            places=with_run(places, evidence, envelope, failure),
        )
        before, now = envelope.allowed, Envelope(self.response, knowledge).allowed
        if any(now[name] > _OPENED * before[name] for name in ("v", rate_of("v"), BRAKING)):
            knowledge = replace(knowledge, cautious_runs=[*known.cautious_runs, iteration])
        return knowledge

    def _record(self, run: Trajectory, envelope: Envelope) -> Record:
        scenario = self._scenario
        measured, holding = scenario.system.unwrapped(run.states), scenario.system.holding(scenario.start)
        slipperiness = envelope.along(scenario.path(measured[:-1]))["slipperiness"]
        first = self.replay.at_first(scenario.start, holding)
        return Record(self.replay, measured, np.vstack([holding, run.inputs]), slipperiness, first)
