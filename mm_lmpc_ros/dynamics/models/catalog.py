"""The models that a scenario can name."""

from pathlib import Path
from typing import Annotated, Literal

from mm_lmpc_ros.dynamics.models.base import Model, ModelSpec
from mm_lmpc_ros.dynamics.models.bicycle import Bicycle, BicycleSpec
from mm_lmpc_ros.dynamics.models.dubins import Dubins, DubinsSpec
from mm_lmpc_ros.dynamics.models.linear import Linear, LinearSpec
from mm_lmpc_ros.dynamics.models.unicycle import Unicycle, UnicycleSpec
from mm_lmpc_ros.files.spec import ByType, TypeInAnyCase
from mm_lmpc_ros.files.user_code import UserClass


class CustomModelSpec(ModelSpec, UserClass):
    type: Literal["custom"]


AnyModelSpec = Annotated[DubinsSpec | UnicycleSpec | BicycleSpec | LinearSpec | CustomModelSpec, ByType, TypeInAnyCase]


def build_model(spec: AnyModelSpec, lag: float, scenario_file: Path) -> Model:
    match spec:
        case DubinsSpec():
            return Dubins(spec)
        case UnicycleSpec():
            return Unicycle(spec, lag)
        case BicycleSpec():
            return Bicycle(spec, lag)
        case LinearSpec():
            return Linear(spec)
        case CustomModelSpec():
            model = spec.instantiate(scenario_file, Model)  # type: ignore[type-abstract]
            model.dt = spec.dt
            return model
