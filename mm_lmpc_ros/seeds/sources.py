"""All the seeds that a scenario names."""

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.files.paths import beside
from mm_lmpc_ros.seeds.bag_file import is_bag
from mm_lmpc_ros.seeds.bag_seed import read_bag_seed
from mm_lmpc_ros.seeds.csv_seed import read_csv_seeds
from mm_lmpc_ros.seeds.planner import plan_seeds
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
    return [Rollout(seed, scenario.objective.total(seed), source, name=entry.mode or "") for seed in found]


def all_seeds(scenario: Scenario) -> list[Rollout]:
    return [seed for entry in scenario.spec.seeds for seed in read_seeds(scenario, entry)]
