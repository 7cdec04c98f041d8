"""What is believed of the robot when a run begins."""

from dataclasses import dataclass

from mm_lmpc_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Each run may be given its own, and no solver has to be built anew for it."""

    parameters: Array  # of the model, in its order

    def along(self, states: Array, parameters: Array) -> Array:
        """A row of parameters for each of `states`, given today's estimate. Here they are the same in every place."""
        return parameters[None].repeat(len(states), axis=0)
