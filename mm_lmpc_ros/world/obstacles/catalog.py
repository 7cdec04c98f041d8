"""The shapes that a scenario can name."""

from typing import Annotated

from mm_lmpc_ros.files.spec import ByType, TypeInAnyCase
from mm_lmpc_ros.world.obstacles.circle import Circle
from mm_lmpc_ros.world.obstacles.ellipse import Ellipse
from mm_lmpc_ros.world.obstacles.polygon import Polygon

AnyObstacle = Annotated[Ellipse | Circle | Polygon, ByType, TypeInAnyCase]
