"""The shapes that a scenario can name."""

from typing import Annotated

from mm_lmpc_ros.task.obstacles.circle import Circle
from mm_lmpc_ros.task.obstacles.ellipse import Ellipse
from mm_lmpc_ros.task.obstacles.polygon import Polygon
from mm_lmpc_ros.task.spec import ByType, TypeInAnyCase

AnyObstacle = Annotated[Ellipse | Circle | Polygon, ByType, TypeInAnyCase]
