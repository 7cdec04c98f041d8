"""All the seeds that a scenario names."""

from collections.abc import Sequence

import numpy as np

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError, OffTheTask
from mm_lmpc_ros.files.paths import beside
from mm_lmpc_ros.planning.bag_file import is_bag
from mm_lmpc_ros.planning.bag_seed import read_bag_seed
from mm_lmpc_ros.planning.csv_seed import read_csv_seeds
from mm_lmpc_ros.planning.planner import plan_seeds
from mm_lmpc_ros.progress import step
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.schema import SeedFile


def read_seeds(scenario: Scenario, entry: SeedFile) -> list[Rollout]:
    """The verified seeds of one entry under `seeds`. Raises InputError."""
    path = beside(scenario.file.path, entry.file)
    if entry.is_auto:
        found = plan_seeds(scenario)
    elif path.name == "metadata.yaml":
        raise InputError(f"{path}: this only describes a bag; give the bag's folder, {path.parent}")
    elif is_bag(path):
        if entry.columns:
            raise scenario.file.error(("seeds",), f"`columns` is for CSV files, and {entry.file} is a bag")
        found = [read_bag_seed(scenario, path, entry)]
    else:
        if entry.frame or entry.base_frame:
            raise scenario.file.error(("seeds",), f"frames are for bags, which have TF, and {entry.file} is none")
        found = read_csv_seeds(scenario, path, entry)
    source = "planned" if entry.is_auto else "file"
    return [
        Rollout(seed, scenario.task.cost.total(seed), source, name=entry.mode or "", leg=scenario.task.leg)
        for seed in found
    ]


class Seeder:
    """The reader of a scenario's seeds. In a tour, each file is tried on every leg, and serves those it leads along."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._refusals: dict[str, OffTheTask | None] = {}  # by file; None once it has served

    def read(self, entry: SeedFile, leg: int | None, yaw: float | None = None) -> list[Rollout]:
        """The seeds that one entry gives a leg, for a robot that sets off with this `yaw`, rad. Raises InputError."""
        scenario, tour = self._scenario.on_leg(leg), self._scenario.task.tour
        if tour is None or leg is None:
            return read_seeds(scenario, entry)
        if yaw is not None:
            start = scenario.system.named(scenario.start) | {"yaw": yaw}
            scenario = scenario.from_state(np.array(list(start.values())))
        try:
            found = read_seeds(scenario, entry)
        except OffTheTask as refusal:
            self._refusals.setdefault(entry.file, refusal)
            return []
        except InputError as error:
            error.args = (f"{error} (on the leg from {tour.title(leg)})",)
            raise
        self._refusals[entry.file] = None
        return found

    def of_leg(self, leg: int | None, yaw: float | None = None) -> list[Rollout]:
        """The seeds that all entries give a leg. Raises InputError, also if a tour's leg gets none."""
        scenario = self._scenario
        found = [seed for entry in scenario.task.seeds for seed in self.read(entry, leg, yaw)]
        if not found and scenario.task.tour and leg is not None:
            raise scenario.file.error(
                ("seeds",), f"none leads from {scenario.task.tour.title(leg)}; add one, or 'auto'"
            )
        return found

    def check_that_files_served(self) -> None:
        """Raise OffTheTask for a file that has served no leg."""
        for refusal in filter(None, self._refusals.values()):
            refusal.args = (f"{refusal} (on the first leg, and it serves no other)",)
            raise refusal


def legs_in_order(scenario: Scenario) -> Sequence[int | None]:
    return range(len(scenario.task.tour)) if scenario.task.tour else [None]


def all_seeds(scenario: Scenario) -> list[Rollout]:
    """The seeds of all legs. Each leg's begin with the final yaw of the previous leg's first. Raises InputError."""
    seeder, yaw, tour = Seeder(scenario), None, scenario.task.tour
    seeds: list[Rollout] = []
    for leg in legs_in_order(scenario):
        place = f" of leg {leg + 1} of {len(tour)}, {tour.title(leg)}" if tour and leg is not None else ""
        with step(f"at the seeds{place}"):
            found = seeder.of_leg(leg, yaw)
        seeds, yaw = [*seeds, *found], scenario.system.named(found[0].states[-1]).get("yaw")
    seeder.check_that_files_served()
    return seeds
