"""The models that a scenario can name."""

from typing import Annotated

from mm_lmpc_ros.dynamics.models.bicycle import BicycleSpec
from mm_lmpc_ros.dynamics.models.custom import CustomModelSpec
from mm_lmpc_ros.dynamics.models.dubins import DubinsSpec
from mm_lmpc_ros.dynamics.models.linear import LinearSpec
from mm_lmpc_ros.dynamics.models.omni import OmniSpec
from mm_lmpc_ros.dynamics.models.unicycle import UnicycleSpec
from mm_lmpc_ros.files.spec import ByType, TypeInAnyCase

AnyModelSpec = Annotated[
    DubinsSpec | UnicycleSpec | BicycleSpec | OmniSpec | LinearSpec | CustomModelSpec, ByType, TypeInAnyCase
]
