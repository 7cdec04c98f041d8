"""Unknown robots under our controller, under it with learning off, and under two baselines tuned for each robot."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.baselines.mppi import Mppi
from benchmarks.baselines.pure_pursuit import PurePursuit
from benchmarks.baselines.tracker import Tracker
from benchmarks.baselines.tuning import Workshop, drive
from benchmarks.common import in_parallel, learn, least_clearance, load, milliseconds, on_its_model, show
from benchmarks.unknown_robots import KINDS, unknown_robot
from mm_lmpc_ros.dynamics.trajectory import COLLISION, Rollout
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.simulation import LoadedScenario

SEEDS = range(600, 624)  # no controller here was developed on these, but for ours on 604
LEARNING_RUNS, COUNTED = 15, range(16, 21)  # the plant's noise follows from the iteration, so all meet the same
BASELINES: dict[str, type[Tracker]] = {"pure pursuit": PurePursuit, "MPPI": Mppi}
OURS = "ours"


@dataclass(frozen=True)
class Outcome:
    """Of one controller on one robot."""

    earlier_runs: int  # to learn, or to be tuned
    earlier_contacts: int
    runs: int
    contacts: int
    lost: int  # runs that failed in another way
    seconds: float  # the median of the runs that arrived, or nan
    clearance: float  # the least, m
    step: float  # the median, ms


def _outcome(scenario: LoadedScenario, earlier: list[Rollout], runs: list[Rollout]) -> Outcome:
    costs, contacts = [run.cost for run in runs if run.success], sum(run.failure == COLLISION for run in runs)
    return Outcome(
        earlier_runs=len(earlier),
        earlier_contacts=sum(run.failure == COLLISION for run in earlier),
        runs=len(runs),
        contacts=contacts,
        lost=len(runs) - len(costs) - contacts,
        seconds=float(np.median(costs)) if costs else np.nan,
        clearance=least_clearance(scenario, runs),
        step=float(np.median(milliseconds(runs))),
    )


def _believing_the_data_sheet(scenario: LoadedScenario) -> tuple[float, list[Rollout]]:
    """The best cost on the model, and the runs of that controller on the plant, of which it learns nothing."""
    exact, simulator = on_its_model(scenario), Simulator(scenario)
    with tempfile.TemporaryDirectory() as folder, Experience(exact, Path(folder)) as experience:
        best = min((run for run in iterate(exact, experience) if run.success), key=lambda run: run.cost)
        safe_set, controllers = experience.safe_set(best.mode or 0), Controllers(exact)
    assert safe_set is not None
    runs = [drive(scenario, simulator, controllers.for_run(safe_set), number, 5 * best.cost) for number in COUNTED]
    return best.cost, runs


def case(seed: int) -> tuple[float, dict[str, Outcome]]:
    """The ideal time, and each controller's outcome. The baselines only drive forwards, so nobody may reverse."""
    task = unknown_robot(seed)
    task["model"]["max_reverse_speed"] = 0
    scenario = load(task, iterations=COUNTED[-1])
    runs, (ideal, believing) = learn(scenario), _believing_the_data_sheet(scenario)
    found = {
        OURS: _outcome(scenario, runs[:LEARNING_RUNS], runs[LEARNING_RUNS:]),
        "learning off: its first run": _outcome(scenario, [], runs[:1]),
        "learning off: trusts the data sheet": _outcome(scenario, [], believing),
    }
    for name, kind in BASELINES.items():
        workshop = Workshop(scenario, kind)
        untuned = [workshop.run(workshop.first_guess, number) for number in COUNTED]
        found[f"{name}, first guess"] = _outcome(scenario, [], untuned)
        point = workshop.tuned()
        found[f"{name}, tuned"] = _outcome(scenario, workshop.trials, [workshop.run(point, n) for n in COUNTED])
    return ideal, found


def _row(name: str, robots: list[tuple[float, dict[str, Outcome]]]) -> list[Any]:
    own = [outcomes[name] for _, outcomes in robots]

    def total(field: str) -> int:
        return sum(getattr(outcome, field) for outcome in own)

    ratios = [outcomes[name].seconds / ideal for ideal, outcomes in robots if np.isfinite(outcomes[name].seconds)]
    wins = sum(outcomes[name].seconds < outcomes[OURS].seconds - 1e-6 for _, outcomes in robots)
    return [
        f"{np.median(ratios):.2f}" if ratios else "-",
        "" if name == OURS else f"{wins} of {len(robots)}",
        f"{total('contacts')} of {total('runs')}",
        total("lost"),
        f"{min(outcome.clearance for outcome in own):.3f}",
        f"{total('earlier_contacts')} of {total('earlier_runs')}" if total("earlier_runs") else "",
        f"{np.median([outcome.step for outcome in own]):.2g}",
    ]


def main() -> None:
    found = dict(zip(SEEDS, in_parallel(case, SEEDS), strict=True))
    rows = []
    for index, kind in enumerate(KINDS):
        robots = [robot for seed, robot in found.items() if seed % len(KINDS) == index]
        rows += [[kind, name, *_row(name, robots)] for name in robots[0][1]]
    safety = ["contacts", "other failures", "least clearance, m", "contacts while learning or tuning"]
    show(["plant", "controller", "time / ideal", "faster than ours on", *safety, "median step, ms"], rows)
