"""The plant that a scenario names, behind an interface of arrays."""

import inspect
import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.errors import InputError, suggest
from mm_lmpc_ros.files.paths import beside
from mm_lmpc_ros.files.spec import parse_at
from mm_lmpc_ros.files.user_code import blame, class_in
from mm_lmpc_ros.simulation.model_plant import ModelPlant
from mm_lmpc_ros.simulation.plant import Plant
from mm_lmpc_ros.simulation.surroundings import Surroundings
from mm_lmpc_ros.task.schema import PlantSpec
from mm_lmpc_ros.task.simulation import LoadedScenario

# class: its module in `physics`, and the model that it stands for
_SHIPPED = {
    "DiffDrive": ("wheeled", "unicycle"),
    "SkidSteer": ("wheeled", "unicycle"),
    "SingleTrack": ("single_track", "bicycle"),
    "Mecanum": ("mecanum", "omni"),
}
_KIND = "with the methods reset and step"


class Simulator:
    """A wrapper of a `Plant`. Whatever the plant raises or wrongly returns becomes an InputError that names it."""

    def __init__(self, scenario: LoadedScenario, plant: Plant | None = None) -> None:
        """`plant` takes the place of the scenario's. Raises InputError."""
        self._system, self._start, spec = scenario.system, scenario.start, scenario.simulation.plant
        if plant is None and spec:
            plant = _from_file(scenario, spec) if spec.file else _shipped(scenario, spec)
        self._plant = ModelPlant(scenario) if plant is None else plant
        if not isinstance(self._plant, Plant) or isinstance(self._plant, type):
            raise InputError(f"plant: must be an object {_KIND} (got {self._plant!r:.60})")
        self.surroundings = Surroundings(scenario)
        code = getattr(inspect.unwrap(self._plant.step), "__code__", None)
        self._file = Path(code.co_filename if code else type(self._plant).__name__)

    def reset(self, iteration: int, state: Array | None = None) -> tuple[Array, Array]:
        """Reset to `state`, or to the scenario's start. Returns the measured and the true state, as does `step`."""
        state = self._start if state is None else state
        start = dict(zip(self._system.states, state.tolist(), strict=True))
        with blame(self._file):
            return self._states("reset", self._plant.reset(start, iteration))

    def step(self, command: Array) -> tuple[Array, Array]:
        named = dict(zip(self._system.inputs, command.tolist(), strict=True))
        with blame(self._file):
            return self._states("step", self._plant.step(named, self._system.dt))

    def _states(self, method: str, answer: Any) -> tuple[Array, Array]:
        where, names = f"{self._file}: {type(self._plant).__name__}.{method}", self._system.states
        is_pair = isinstance(answer, tuple | list) and len(answer) == 2
        if not (is_pair and all(isinstance(reading, Mapping) for reading in answer)):
            raise InputError(f"{where} must return two dicts, the measured and the true states (got {answer!r:.60})")
        if missing := [name for name in names if not all(name in reading for reading in answer)]:
            raise InputError(f"{where} leaves out {', '.join(missing)}; the model's states are {', '.join(names)}")
        try:
            measured, true = (np.array([float(reading[name]) for name in names]) for reading in answer)
        except (TypeError, ValueError):
            raise InputError(f"{where} returns a state that is not a number") from None
        return measured, true


def check_plant(scenario: LoadedScenario) -> str:
    """The reason why the plant could not be checked, or an empty string. Raises InputError if it is invalid."""
    spec = scenario.simulation.plant
    if spec is None:
        return ""
    if spec.file:
        return "it is code of your own, which only a run starts"
    try:
        _shipped(scenario, spec)
    except InputError as error:
        if isinstance(error.__cause__, ImportError):  # a robot's computer has no use for the physics
            return "it needs the extra `physics`"
        raise
    return ""


def _from_file(scenario: LoadedScenario, spec: PlantSpec) -> Plant:
    path = beside(scenario.file.path, spec.file or "")
    if str(path.parent.absolute()) not in sys.path:  # a simulator is seldom one file
        sys.path.append(str(path.parent.absolute()))
    with blame(path):
        found: Any = class_in(path, spec.name, Plant, _KIND)
        plant: Plant = found(**scenario.source.typed(("simulation", "plant", "parameters"), spec.parameters))
    return plant


def _shipped(scenario: LoadedScenario, spec: PlantSpec) -> Plant:
    place = ("simulation", "plant")
    if spec.name not in _SHIPPED:
        cause = f"'{spec.name}' is no shipped plant, so it needs a `file`; {suggest(spec.name, _SHIPPED)}"
        raise scenario.file.error((*place, "class"), cause)
    module, model = _SHIPPED[spec.name]
    if scenario.spec.model.type != model:
        raise scenario.file.error(
            (*place, "class"), f"{spec.name} stands for {'an' if model == 'omni' else 'a'} {model}"
        )
    try:
        found = getattr(import_module(f"mm_lmpc_ros.simulation.physics.{module}"), spec.name)
    except ImportError as error:
        cause = f"{spec.name} needs the extra `physics`: pip install '.[physics]' ({error})"
        raise scenario.file.error((*place, "class"), cause) from error
    plant: Plant = found(parse_at(found.Parameters, scenario.source, (*place, "parameters"), spec.parameters))
    return plant
