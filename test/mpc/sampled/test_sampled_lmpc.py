import numpy as np
import pytest
from support import PAPER, assert_dubins_run, box, circle, never_rises, shipped

from benchmarks.base_task import base_task
from benchmarks.common import learn, least_clearance, load
from benchmarks.layouts import dubins_layout
from benchmarks.oracle import fewest_steps
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.safe_set import SafeSet, Samples
from mm_lmpc_ros.mpc.sampled.point_problem import PointProblem
from mm_lmpc_ros.mpc.sampled.sampled_lmpc import SampledLmpc, horizon_for
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.task.verify import first_fault


def first_safe_set(scenario, index=0):
    seed = all_seeds(scenario)[index].trajectory
    return SafeSet((seed,), seed)


def steps_of(scenario, controller):
    """Each state of a run, with the plan that was made there."""
    state, step = scenario.start, 0
    while not scenario.goal.contains(state):
        plan = controller.plan(Observation(step, state, np.zeros((2, scenario.system.nu))))
        yield state, plan
        state, step = scenario.system.step(state, plan.inputs[0]), step + 1


@pytest.mark.parametrize("preset", ["paper", "default"])
@pytest.mark.parametrize("seed", range(3))
def test_every_plan_is_feasible_and_ends_in_the_safe_set_or_the_goal(seed, preset):
    scenario = load(dubins_layout(seed, 2), preset=preset, routes=1)
    safe_set = first_safe_set(scenario)
    plans = [plan for _, plan in steps_of(scenario, Controllers(scenario).for_run(safe_set))]
    for plan in plans:
        assert first_fault(scenario, plan, to_goal=False) is None and scenario.system.explains(plan, 1e-4)
        end = plan.states[-1]
        assert scenario.goal.contains(end) or np.abs(safe_set.runs[0].states - end).max(axis=1).min() < 1e-4
    assert [len(plan) for plan in plans[-6:]] == [6, 5, 4, 3, 2, 1]
    assert len(plans) < len(safe_set.runs[0])


@pytest.mark.parametrize(
    "source", [shipped("paper"), dubins_layout(5, 2), shipped("clqr")], ids=["paper", "random", "clqr"]
)
def test_pruning_never_discards_a_cheaper_feasible_candidate(source):
    scenario = load(source, preset="paper")
    controller, cost = Controllers(scenario).for_run(first_safe_set(scenario, -1)), scenario.task.cost.total
    state, discarded = scenario.start, 0
    for step in range(14):
        controller._way = controller._way.after(min(step, 1))
        kept, everything = controller.candidates(state, prune=True), controller.candidates(state, prune=False)
        # Each is solved on its own, so that no early exit can hide one.
        cheapest = (
            min(cost(controller.search(state, [candidate])) for candidate in [*everything, *kept])
            if everything
            else np.inf
        )
        controller._way = controller.search(state, kept)
        assert cost(controller._way) <= cheapest * (1 + 1e-7) + 1e-9
        discarded += len(everything) - len(kept)
        state = scenario.system.step(state, controller._way.inputs[0])
    assert discarded > 50


def test_the_exhaustive_search_learns_as_much_as_the_pruned_one():
    assert [learn(load(PAPER, preset="paper", exhaustive=flag, iterations=1))[0].cost for flag in (True, False)] == [
        18,
        18,
    ]


@pytest.mark.parametrize("failing", [1.0, 0.6])
def test_a_run_reaches_the_goal_however_many_solves_fail(monkeypatch, failing):
    random, solve = np.random.default_rng(0), PointProblem.solve
    monkeypatch.setattr(PointProblem, "solve", lambda *args: None if random.random() < failing else solve(*args))
    runs = learn(load(PAPER, policy="pooled", iterations=3))
    for run in runs:
        assert_dubins_run(shipped("paper"), run)
    assert never_rises([45, *(run.cost for run in runs)]) and (runs[0].cost == 45) == (failing == 1)


def test_each_solver_is_built_once(monkeypatch):
    built, build = [], PointProblem.__init__
    monkeypatch.setattr(PointProblem, "__init__", lambda *args: (built.append(args[-1]), build(*args))[1])
    learn(load(PAPER, preset="paper", iterations=10))
    assert built == [1, 2, 3, 4, 5, 6]


def test_the_horizon_grows_on_stalls_and_stays_short_of_the_task():
    def horizons(steps, **overrides):
        run, tuning = Trajectory(np.zeros((steps + 1, 3)), np.zeros((steps, 2))), load(PAPER, **overrides).tuning
        return [horizon_for(tuning, SafeSet((run,), run, stalls)) for stalls in (0, 1, 2, 5, 50)]

    assert (
        horizons(40) == [6, 9, 14, 24, 6]
        and horizons(16) == [6, 9, 10, 10, 6]
        and horizons(40, preset="paper") == [6] * 5
    )


def test_a_state_seen_twice_has_its_lower_cost_to_go():
    slow, fast = (
        Trajectory(np.array(xs)[:, None] * np.ones(3), np.zeros((len(xs) - 1, 2))) for xs in ([0, 1, 2, 3], [0, 2, 3])
    )
    samples = Samples((slow, fast), load(PAPER).task.cost)
    assert dict(zip(samples.states[:, 0], samples.to_go, strict=True)) == {0: 2, 1: 2, 2: 1}


@pytest.mark.parametrize("radius", [0.0, 0.5])
def test_the_car_learns_among_polygons_and_more_shapes_than_there_are_slots(radius):
    model = {"type": "dubins", "dt": 1.0, "max_acceleration": 1.0, "radius": radius}
    obstacles = [box(10, -3, 14, 8), box(36, -9, 36.1, 2), *(circle(18 + 3.5 * n, (-1) ** n * 3, 1) for n in range(5))]
    scenario = load(shipped("paper", model=model, obstacles=obstacles, seeds="auto"), iterations=6, routes=2)
    runs = learn(scenario)
    assert all(run.success for run in runs) and least_clearance(scenario, runs) > 0
    assert min(run.cost for run in runs) <= 16


def test_at_a_short_dt_the_papers_car_still_learns_its_optimum_and_keeps_its_heading():
    content = shipped("paper", model=shipped("paper")["model"] | {"dt": 0.1}, seeds="auto")
    runs = learn(load(content, iterations=4, routes=1))
    assert runs[-1].cost < 1.01 * 2 * 55**0.5 and max(np.abs(run.inputs[:, 0]).max() for run in runs) < 0.3


def test_a_heading_near_half_a_turn_does_not_jump():
    content = shipped("paper", goal={"x": -54, "y": 0, "v": 0}, obstacles=[circle(-27, 3, 9)], seeds="auto")
    for run in learn(load(content, iterations=3)):
        assert run.success and np.abs(np.diff(run.inputs[:, 0])).max() < 1


def test_nothing_is_solved_once_no_run_could_be_quicker(monkeypatch, tmp_path):
    solved, solve, plan = [], PointProblem.solve, SampledLmpc.plan
    monkeypatch.setattr(PointProblem, "solve", lambda *args: (solved[-1].append(1), solve(*args))[1])
    monkeypatch.setattr(SampledLmpc, "plan", lambda *args: (args[1].step or solved.append([]), plan(*args))[1])
    runs = learn(load(base_task(tmp_path)))
    assert [run.cost for run in runs] == [17, 15, 15, 15, 15, 15]
    assert [bool(solves) for solves in solved] == [True, True, False, False, False, False]


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_on_the_steps_is_never_above_the_oracles(seed):
    content = dubins_layout(seed, 2)
    content["model"] |= {"dt": 0.87 + 0.13 * seed}
    scenario = load(content, routes=1)
    controller = Controllers(scenario).for_run(first_safe_set(scenario))
    fewest = fewest_steps(scenario)
    assert fewest - 3 <= controller._fewest_steps() <= fewest
