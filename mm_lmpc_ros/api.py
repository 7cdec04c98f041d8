"""Learning from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.experience.store.store import Store
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.task.loading import load_scenario
from mm_lmpc_ros.task.schema import PlantSpec
from mm_lmpc_ros.task.shipped import find_scenario


def learn(
    scenario: str | Path | Mapping[str, Any],
    store: str | Path,
    *,
    plant: Any = None,
    like: str | Path | None = None,
    **learning: Any,
) -> list[Rollout]:
    """Do what `mm-lmpc learn` does, and return every rollout in the store, oldest first.

    `scenario` is a file, a shipped one's name, or a dict with a file's keys, whose paths begin at the current folder.
    `plant` is an object that takes the place of `simulation.plant`. `like` is another store, which a new one begins
    with. Other keyword arguments replace keys of the scenario's `learning` block. Raises MmLmpcError.
    """
    named = None if plant is None else PlantSpec.model_validate({"class": type(plant).__name__})
    loaded = load_scenario(
        scenario if isinstance(scenario, Mapping) else find_scenario(scenario), learning, plant=named
    )
    simulator = Simulator(loaded, plant)
    with Experience(loaded, user_path(store), like=user_path(like) if like else None) as experience:
        for _ in iterate(loaded, experience, simulator=simulator):
            pass
        return list(experience.store.rollouts())


def read_rollouts(store: str | Path) -> list[Rollout]:
    """Every rollout in a store, oldest first. Safe while it is being written. Raises MmLmpcError."""
    with Store(user_path(store)) as opened:
        return list(opened.rollouts())
