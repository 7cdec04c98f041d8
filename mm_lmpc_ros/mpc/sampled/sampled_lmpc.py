"""LMPC with a sampled safe set: the plan ends on a stored state, or in the goal."""

from dataclasses import dataclass
from math import ceil, hypot, inf, log, tau

import numpy as np

from mm_lmpc_ros.arrays import Array, interpolate
from mm_lmpc_ros.dynamics.explanation import Activity, Explanation
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.model_range import binding_model_range
from mm_lmpc_ros.mpc.safe_set import SafeSet, Samples
from mm_lmpc_ros.mpc.sampled.sampled_problems import SampledProblems
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.tuning import Tuning
from mm_lmpc_ros.task.verify import first_fault
from mm_lmpc_ros.world.winding import signature

_BUDGET = 8  # stored states tried in one step, unless the search is to be complete
_GROWTH = 1.5  # factor on the horizon for each fruitless run
_PATIENCE = 8  # fruitless runs at the longest horizon
_ROUNDING = 1e-5  # relative to the states' scale: more than any plan misses its target by


@dataclass(frozen=True)
class Candidate:
    """A terminal candidate: a stored state, or the goal, to be reached in `steps` steps."""

    bound: float  # lower bound, or estimate, of the total cost through it
    steps: int
    sample: int | None  # index into `Samples`; None for the goal


def horizon_for(tuning: Tuning, safe_set: SafeSet) -> int:
    """The horizon in steps: 1.5 times longer per fruitless run, up to `max_horizon` and two thirds of the best run.

    Where even that has brought nothing for a few runs, the short horizon does as well, in less time.
    """
    longest = max(min(tuning.max_horizon, 2 * len(safe_set.runs[0]) // 3), tuning.horizon)
    needed = ceil(log(longest / tuning.horizon, _GROWTH))
    if safe_set.fruitless_runs > needed + _PATIENCE:
        return tuning.horizon
    return min(ceil(tuning.horizon * _GROWTH**safe_set.fruitless_runs), longest)


class SampledLmpc:
    """The paper's LMPC. It holds a feasible trajectory to the goal, and replaces it only by one that costs no more.

    At first that is the mode's best run; later, the shifted previous plan followed by the stored run that it ends on.
    A failed solve therefore never stops a run, and a run never costs more than the best before it.
    """

    def __init__(self, scenario: Scenario, problems: SampledProblems, safe_set: SafeSet) -> None:
        self._scenario, self._problems, self._runs = scenario, problems, safe_set.runs
        self._samples = Samples(safe_set.runs, scenario.task.cost)
        self._horizon = horizon_for(scenario.tuning, safe_set)
        self._way, self._step = safe_set.runs[0], 0
        tuning, objective = scenario.tuning, scenario.task.cost
        self._cost_scale = abs(objective.total(self._way)) / self._horizon or 1.0
        self._complete = tuning.to_the_letter or tuning.exhaustive
        self._free_bearings = [index for index in scenario.system.bearings if not objective.reads_input(index)]
        self._bounded = scenario.system.model.is_linear and objective.is_quadratic
        self._keeps_route = not (tuning.to_the_letter or tuning.policy == "pooled" or scenario.world.is_empty)
        # A tolerance no wider than rounding is aimed at in the middle.
        self._goal_width = np.maximum(scenario.goal.box(0.98) - 10 * _ROUNDING * problems.scale, 0.0)
        self._sample_slack = _ROUNDING * problems.scale
        self._goal_slack = self._goal_width + self._sample_slack
        # Ways of equal cost are sought for their lead, which is no use if it can never add up to a step.
        self._is_unbeatable = objective.is_time and not self._complete and self._fewest_steps() >= len(self._way)
        for steps in range(1, self._horizon + 1):
            problems.problem(steps)
            if not objective.is_time:
                problems.estimate(steps)

    def plan(self, observation: Observation) -> Trajectory:
        state = observation.state
        self._way = self._way.after(min(observation.step - self._step, len(self._way)))
        self._step = observation.step
        if candidates := self.candidates(state, prune=not self._scenario.tuning.exhaustive):
            self._way = self.search(state, candidates)
        if not len(self._way):
            self._way = self._scenario.system.simulate(state, self._scenario.system.rest[None])
        inputs = self._way.inputs[: self._horizon].copy()
        for index in self._free_bearings:  # a solver may land any number of turns away
            before = observation.recent_inputs[-1, index]
            for row in inputs:
                row[index] = before = row[index] - tau * round((row[index] - before) / tau)
        return Trajectory(self._way.states[: self._horizon + 1], inputs)

    stop = None  # its plant is exact, and its safe set is its way on

    @property
    def explanation(self) -> Explanation:
        return Explanation(Activity.OPTIMISING, binding_model_range(self._scenario.system, self._way))

    def prepare(self) -> None:
        """Do nothing: this controller has no work between steps."""

    def _to_beat(self, state: Array) -> float:
        """The cost below which a candidate replaces the held trajectory."""
        if not len(self._way):
            return inf
        objective, tuning = self._scenario.task.cost, self._scenario.tuning
        cost = objective.total(self._way)
        drift = np.abs(self._scenario.system.difference(state, self._way.states[0]) / self._problems.scale).max()
        if drift > _ROUNDING:
            return inf  # an unstable system has grown a rounding error, so the way no longer starts here
        if not objective.is_time:
            return cost - 1e-9 * abs(cost)
        # A way of equal cost is welcome if it has a lead, and the textbook search tries those too.
        ties = tuning.exhaustive or not tuning.to_the_letter
        return cost + self._scenario.system.dt * (0.5 if ties else -0.5)

    def candidates(self, state: Array, prune: bool) -> list[Candidate]:
        """The terminal candidates that could replace the held trajectory, cheapest first."""
        scenario, samples, horizon = self._scenario, self._samples, self._horizon
        to_beat = self._to_beat(state)
        if self._is_unbeatable and to_beat < inf:
            return []
        indices = np.arange(np.searchsorted(samples.to_go, to_beat))
        bounds = samples.to_go[indices] + self._least_costs(state, horizon, samples.states[indices], prune)
        indices, bounds = indices[bounds < to_beat], bounds[bounds < to_beat]
        goal = scenario.goal.nearest(self._way.states[-1])[None]
        distances = self._least_distances(state, np.vstack([samples.states[indices], goal]))
        if prune and len(indices):
            possible = self._reachable(state, horizon, samples.states[indices], self._sample_slack, distances[:-1])
            indices, bounds = indices[possible], bounds[possible]
        if prune and not self._complete and len(indices) > _BUDGET:
            kept = np.argsort(bounds)[: 4 * _BUDGET] if self._bounded else self._thinned(indices)
            indices, bounds = indices[kept], bounds[kept]
        found = [
            Candidate(bound, horizon, index) for bound, index in zip(bounds.tolist(), indices.tolist(), strict=True)
        ]

        def may_arrive_in(steps: int) -> bool:
            return not prune or self._reachable(state, steps, goal, self._goal_slack, distances[-1:])[0]

        if len(self._way) <= horizon or may_arrive_in(horizon):
            first = 1 if self._complete or to_beat == inf else max(min(len(self._way), horizon) - 2, 1)
            for steps in range(first, horizon + 1):
                exact = prune and not self._goal_width.any()
                bound = float(self._least_costs(state, steps, goal, exact)[0])
                if bound < to_beat and may_arrive_in(steps):
                    found.append(Candidate(bound, steps, None))
        return sorted(found, key=lambda candidate: candidate.bound)

    def _least_costs(self, state: Array, steps: int, targets: Array, estimate: bool) -> Array:
        system = self._scenario.system
        if self._scenario.task.cost.is_time:
            return np.full(len(targets), steps * system.dt)
        if not estimate or (self._complete and not self._bounded):
            return np.zeros(len(targets))
        inputs = np.vstack([self._way.inputs[:steps], np.tile(system.rest, (max(steps - len(self._way), 0), 1))])
        return self._problems.estimate(steps)(state, inputs, targets)

    def _least_distances(self, state: Array, targets: Array) -> Array:
        """Lower bounds on the lengths of clear paths to the targets, m."""
        path = self._scenario.path
        if self._scenario.world.is_empty:
            return np.linalg.norm(path(targets - state), axis=1)
        return self._problems.keep_out.detours(path(state), path(targets))

    def _reachable(self, state: Array, steps: int, targets: Array, slack: Array, distances: Array) -> Array:
        spare = hypot(*self._scenario.path(slack))
        return self._scenario.system.model.reachable(state, steps, targets, slack, distances - spare)

    def _fewest_steps(self) -> int:
        """A lower bound on the steps of any run, by any route; 0 where the model has no such bound."""
        system, start, slack = self._scenario.system, self._way.states[0], self._goal_slack
        goal = self._scenario.goal.nearest(self._way.states[-1])
        length = self._least_distances(start, goal[None])[0] - hypot(*self._scenario.path(slack))
        end_speed = abs(system.velocity(goal)) + hypot(*slack[system.speeds])
        seconds = system.model.least_time(max(length, 0.0), abs(system.velocity(start)), end_speed)
        return ceil(max(seconds, 0.0) / system.dt - 1e-9)

    def _thinned(self, indices: Array) -> Array:
        """Positions in `indices` to try: the few nearest to the held plan's end, and ever fewer farther off."""
        end = self._way.states[min(self._horizon, len(self._way))]
        offsets = self._scenario.system.difference(self._samples.states[indices], end)
        order = np.argsort(np.linalg.norm(offsets / self._problems.scale, axis=1), kind="stable")
        ranks = np.maximum(np.geomspace(1, len(order), _BUDGET).round().astype(int) - 1, np.arange(_BUDGET))
        return order[ranks]

    def search(self, state: Array, candidates: list[Candidate]) -> Trajectory:
        """The cheapest trajectory to the goal through one of the candidates, or the held one if none beats it."""
        best, to_beat = self._way, self._to_beat(state)
        for candidate in candidates:
            if candidate.bound >= to_beat - 1e-12 and not self._scenario.tuning.exhaustive:
                break
            way = self._by_way_of(state, candidate)
            if way is not None and (cost := self._scenario.task.cost.total(way)) < to_beat:
                best, to_beat = way, cost
        return best

    def _by_way_of(self, state: Array, candidate: Candidate) -> Trajectory | None:
        scenario = self._scenario
        if candidate.sample is None:
            run = self._way if len(self._way) else self._runs[0]
            end, target, width = len(run), scenario.goal.nearest(run.states[-1]), self._goal_width
        else:
            run, end = self._runs[self._samples.run[candidate.sample]], self._samples.step[candidate.sample]
            target, width = run.states[end], np.zeros(len(state))
        guess = self._guess(state, run, end, target, candidate.steps)
        plan = self._problems.problem(candidate.steps).solve(guess, width, self._cost_scale)
        if plan is None or first_fault(scenario, plan, to_goal=candidate.sample is None):
            return None
        way = Trajectory(np.vstack([plan.states, run.states[end + 1 :]]), np.vstack([plan.inputs, run.inputs[end:]]))
        if self._keeps_route:
            there_and_back = np.vstack([way.states, self._way.states[::-1], way.states[:1]])
            if signature(scenario.path(there_and_back), scenario.world.anchors).any():
                return None
        return way

    def _guess(self, state: Array, run: Trajectory, end: int, target: Array, steps: int) -> Trajectory:
        """The stretch of `run` from beside `state` to its step `end`, fitted into `steps` steps."""
        system = self._scenario.system
        if (
            len(self._way) >= steps
            and np.abs(self._way.states[steps] - target).max() < _ROUNDING * self._problems.scale[0]
        ):
            return Trajectory(np.vstack([state, self._way.states[1:steps], target]), self._way.inputs[:steps])
        offsets = system.difference(run.states[: max(end, 1)], state) / self._problems.scale
        begin = int(np.argmin((offsets**2).sum(axis=1)))
        times = np.linspace(begin, end, steps + 1)
        states = interpolate(times, np.arange(len(run) + 1), run.states)
        fade = np.linspace(1, 0, steps + 1)[:, None]
        shift = system.difference(state, states[0])
        states += fade * shift + (1 - fade) * (target - states[-1]) + (state - states[0] - shift)
        return Trajectory(states, run.inputs[np.minimum((times[:-1] + times[1:]) // 2, len(run) - 1).astype(int)])
