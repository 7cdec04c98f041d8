"""Calls into CasADi without its conversion of arguments, which takes longer than most of our functions."""

from typing import Any

import casadi as ca
import numpy as np

from mm_lmpc_ros.arrays import Array


class Compiled:
    """A CasADi function bound to NumPy buffers, each a flat array in CasADi's column-major order."""

    def __init__(self, function: ca.Function) -> None:
        self.function = function
        self._buffer, self.evaluate = function.buffer()
        self.arguments = {name: np.zeros(function.nnz_in(name)) for name in function.name_in()}
        self.results = {name: np.zeros(function.nnz_out(name)) for name in function.name_out()}
        for index, array in enumerate(self.arguments.values()):
            self._buffer.set_arg(index, array.data)
        for index, array in enumerate(self.results.values()):
            self._buffer.set_res(index, array.data)

    def __call__(self, *values: Array) -> list[Array]:
        for array, value in zip(self.arguments.values(), values, strict=True):
            array[:] = value.ravel()
        self.evaluate()
        return [array.copy() for array in self.results.values()]

    def succeeded(self) -> bool:
        """Whether the latest call succeeded, for a function that is a solver."""
        return bool(self._buffer.stats()["success"])


def compile_function(arguments: list[Any], results: list[Any]) -> Compiled:
    """The function from symbolic `arguments` to `results`, with dense outputs."""
    return Compiled(ca.Function("f", arguments, [ca.densify(ca.SX(result)) for result in results]))
