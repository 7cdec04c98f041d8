"""LMPC for a disturbed plant: the plan ends near the convex hull of nearby stored states, or in the goal."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import Activity
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.arrival_time_search import ArrivalTimeSearch
from mm_lmpc_ros.mpc.hull.grid import beat_steps
from mm_lmpc_ros.mpc.hull.prediction import Prediction
from mm_lmpc_ros.mpc.hull.problem import Plan, Problem
from mm_lmpc_ros.mpc.hull.reference import Reference
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.mpc.hull.stored_run import StoredRun
from mm_lmpc_ros.mpc.hull.terms.base import Term
from mm_lmpc_ros.mpc.hull.terms.progress import Progress
from mm_lmpc_ros.mpc.hull.terms.proximal import CRUISING, ProximalTerm
from mm_lmpc_ros.mpc.hull.terms.stage_cost import StageCost
from mm_lmpc_ros.mpc.hull.terms.steering_reserve import SteeringReserve
from mm_lmpc_ros.mpc.hull.terms.terminal_set import TerminalSet
from mm_lmpc_ros.mpc.hull.warm_start import along
from mm_lmpc_ros.world.world import World

_STUCK_AFTER = 6  # beats for which the end of the plan may fail to come farther along the best run
_AT_THE_LIMIT = 0.95  # share of a limit on the speed
_CLEAR_AHEAD, _CLEAR_SCALES = 0.2, 1.0  # m, plus position scales, that must be free ahead of a plan's end
_DAWDLING = 0.4  # share of the speed at its plan's end, below which a robot only puts off getting there


class HullLmpc:
    """A `RouteObjective` with one of three aims at each step: the hull, the goal once in reach, or the best run.

    The last is for a plan whose end is stuck, as it is when it has been pulled against the wrong face of a corner.
    That shows a whole horizon before the robot gets there, and the best run knows the way round. It is followed
    until the robot is past that place.
    """

    def __init__(self, setup: HullSetup, runs: Sequence[Trajectory], scales: Array) -> None:
        """`runs` are those of the safe set, the best first."""
        self.setup, self._scenario, self._system, self._scales = setup, setup.scenario, setup.scenario.system, scales
        system, cost, runs = self._system, self._scenario.task.cost, runs[: setup.scenario.tuning.safe_set_runs]
        self._cost_rate = abs(cost.total(runs[0])) / (len(runs[0]) * system.dt) or 1.0  # any cost, in seconds
        self._stored = [
            StoredRun(system, run, cost.to_go(run) / self._cost_rate, self._scales, setup.steps) for run in runs
        ]
        self._stage_cost = partial(_stage_cost, setup, self._cost_rate, scales)
        self._arrival_search = ArrivalTimeSearch(setup, self._stage_cost)
        robot = system.model.robot
        self._must_line_up = bool(robot and robot.turning_radius and not self._scenario.task.line)
        self._farthest = 0  # along the best run, that the end of a plan has come
        self._stuck_for, self._patience = 0, _STUCK_AFTER * beat_steps(system.dt)  # steps
        self._way_round: Reference | None = None

    @property
    def activity(self) -> Activity:
        if self._way_round:
            return Activity.REJOINING
        return Activity.ARRIVING if self._arrival_search.has_begun else Activity.OPTIMISING

    def advance(self, state: Array, steps: int, plan: Trajectory, world: World) -> Trajectory | None:
        """Track progress along the best run. Returns a fresh guess if the end of the plan is stuck."""
        self._arrival_search.advance(steps)
        best = self._stored[0]
        if self._way_round:
            return self._go_round(self._way_round, state, steps)
        is_under_way = (
            best.index > self._farthest or self._arrival_search.has_begun or self._is_only_slowed(state, plan, world)
        )
        self._stuck_for = 0 if is_under_way else self._stuck_for + steps
        self._farthest = max(self._farthest, best.index)
        if self._stuck_for > self._patience:
            # The plan in hand stays the guess: at another speed, the best run's inputs would lead somewhere else.
            for stored in self._stored:
                stored.rewind(state)
            self._way_round, self._stuck_for = Reference(self._scenario, best.rest().states, self._scales), 0
            return along(self._system, plan, state, best.rest().states, world.body.swing)
        return None

    def _is_only_slowed(self, state: Array, plan: Trajectory, world: World) -> bool:
        """Whether the end of a robot's plan has fallen back only because a limit has: it still faces a clear path."""
        system, end = self._system, plan.states[-1]
        if not (system.model.robot and self._stored[0].is_passed_by(end)):
            return False
        onward, course = end.copy(), system.named(end)["yaw"] + np.angle(system.velocity(end))
        reach = _CLEAR_AHEAD + _CLEAR_SCALES * self._scenario.path(self._scales).max()
        onward[system.position] += reach * np.array([np.cos(course), np.sin(course)])
        is_dawdling = abs(system.velocity(state)) < _DAWDLING * abs(system.velocity(end))
        return not is_dawdling and world.first_contact(self._scenario.poses(np.array([end, onward]))) is None

    def way_ahead(self, state: Array) -> Array:
        if self._way_round:
            return self._way_round.onward_from(state)
        for stored in self._stored:
            stored.rewind(state)
        return self._stored[0].rest().states

    def way_on(self) -> Array:
        """The best run's states about the end of the plan, and beyond; none unless that ends in the terminal set."""
        return self._stored[0].about_the_plans_end()[: None if self.activity is Activity.OPTIMISING else 0]

    def _go_round(self, way: Reference, state: Array, steps: int) -> Trajectory | None:
        """Follow the best run. If the robot is held up there too, the run's own inputs are tried afresh."""
        best, before = self._stored[0], way.index
        way.advance(state, steps)
        self._stuck_for = 0 if way.index > before else self._stuck_for + steps
        # A fast robot's reference may be metres ahead of it.
        passed = way.step_beside(state)
        if best.index + passed >= self._farthest:
            self._end_the_way_round(state)
        elif self._stuck_for > self._patience:
            self._stuck_for = 0
            return best.rest().window(way.index, self.setup.steps)
        return None

    def _end_the_way_round(self, state: Array) -> None:
        for stored in self._stored:
            stored.catch_up(state)
        self._way_round, self._stuck_for = None, 0

    def rejoin(self, state: Array) -> None:
        self._end_the_way_round(state)
        self._arrival_search, self._farthest = ArrivalTimeSearch(self.setup, self._stage_cost), self._stored[0].index

    def solve(self, problem: Problem) -> Plan | None:
        prediction, robot = problem.prediction, self._system.model.robot
        if self._must_line_up and robot and robot.steering_input:
            problem.add(SteeringReserve(prediction, robot.steering_input))
        if way := self._way_round:
            may_arrive = way.ends_within(prediction.grid.steps)
            if may_arrive and (plan := self._arrival_search.solve(problem)):
                self._end_the_way_round(prediction.states.value[0])
                return plan
            return way.solve(problem)
        was_arriving = self._arrival_search.has_begun  # if that fails, it has tried the whole horizon already
        if was_arriving and (plan := self._arrival_search.solve(problem)):
            return plan
        points, to_go = zip(*(stored.near(prediction.states.value[-1]) for stored in self._stored), strict=True)
        may_begin = not was_arriving and any(stored.is_near_the_end for stored in self._stored)
        if may_begin and (plan := self._arrival_search.solve(problem)):
            return plan
        stored = _within_reach(prediction, np.concatenate(points))
        leeway = self._stored[0].leeway(self._scenario.goal.tolerance) if self._must_line_up else None
        terminal_set = TerminalSet(prediction, stored, np.concatenate(to_go), self._scales, leeway)
        stage_cost = self._stage_cost(prediction, prediction.grid.steps)
        return problem.solve([terminal_set, stage_cost, ProximalTerm(prediction, CRUISING)])


def _stage_cost(setup: HullSetup, cost_rate: float, scales: Array, prediction: Prediction, steps: int) -> Term:
    """The task's own stage cost if it has one, and else that of time, for a plan that ends after `steps` steps."""
    if setup.stage_cost:
        return StageCost(prediction, setup.stage_cost, cost_rate)
    return Progress(prediction, scales, steps)


def _within_reach(prediction: Prediction, points: Array) -> Array:
    """The stored `points`, slowed to about the end speed of a plan that ends at its speed limit.

    Otherwise the plan would keep to where the stored runs were slow.
    """
    model, speed = prediction.system.model, prediction.system.speed
    if not model.robot:
        return points
    _, limit = model.input_ranges(by_name(model.parameters, prediction.parameters[-1]))["v_command"]
    if prediction.inputs.value[-1, 0] > _AT_THE_LIMIT * limit:
        points[:, prediction.system.states.index("v")] = np.minimum(
            speed(points), speed(prediction.states.value[-1]) / _AT_THE_LIMIT
        )
    return points
