"""The line that a stop keeps to: the latest plan, and for a fast car the best run beyond it."""

from dataclasses import dataclass
from math import tau

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, interpolate, wrap
from mm_lmpc_ros.dynamics.names import SPEED, YAW
from mm_lmpc_ros.dynamics.system import System
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.polyline import Polyline

_JOINING = 1.0  # s at the end of a plan, in which the line goes over to a stored run
_UNDER_WAY = 1.5  # m/s, from which a run's positions show its course


@dataclass(frozen=True, eq=False)
class Line:
    """A plan with its limits."""

    plan: Trajectory  # in the planning model's states
    parameters: Array  # the planning model's, with the limits, for each step

    def after(self, step: int) -> "Line":
        return Line(self.plan.after(step), self.parameters[step:])

    def extended(self, system: System, run: Array) -> "Line":
        """A car's line that goes over to the states of a `run`, which passes the plan's end, and on along them.

        Between two ways through the same corridor there is room too, so the two are blended.
        """
        plan, count = self.plan, min(round(_JOINING / system.dt), len(self.plan) // 2)
        ending = plan.states[-count - 1 :]
        if len(run) < 2 or min(ending[:, SPEED].min(), run[:, SPEED].min()) < _UNDER_WAY:
            return self
        run, way = run.copy(), Polyline(as_complex(run))
        system.named(run)["slip"][:] = wrap(run[:, YAW] - np.angle(np.gradient(way.points)))  # no run records it
        distances = way.project(as_complex(ending))[0]
        if not way.distances[0] < distances[0] < distances[-1] < way.length:
            return self
        first = int(np.searchsorted(way.distances, distances[-1]))
        run[:, YAW] += tau * round((ending[-1, YAW] - run[first, YAW]) / tau)
        shares = (1 - np.cos(np.linspace(0, np.pi, count + 1)))[:, None] / 2
        blended = ending + shares * (interpolate(distances, way.distances, run) - ending)
        states = np.vstack([plan.states[: -count - 1], blended, run[first + 1 :]])
        set_points = [system.states.index(system.model.set_points[name]) for name in system.inputs]
        rows = self.parameters.take(range(len(states) - 1), axis=0, mode="clip")
        return Line(Trajectory(states, states[1:, set_points]), rows)
