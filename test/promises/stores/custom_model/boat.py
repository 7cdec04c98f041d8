"""A model and a cost of one's own: a boat with drag, which pays for time and for fuel."""

from math import inf

import casadi as ca

from mm_lmpc_ros import Cost, Model


class Boat(Model):
    position = ("x", "y")

    def __init__(self, drag: float) -> None:
        self.drag = drag
        self.states = {"x": (-inf, inf), "y": (-inf, inf), "vx": (-3, 3), "vy": (-3, 3)}
        self.inputs = {"fx": (-1, 1), "fy": (-1, 1)}

    def step(self, x: ca.SX, u: ca.SX) -> ca.SX:
        velocity = x[2:]
        resistance = self.drag * ca.sqrt(ca.sumsqr(velocity) + 0.01) * velocity
        return x + self.dt * ca.vertcat(velocity, u - resistance)

    def constraints(self, x: ca.SX, u: ca.SX) -> list[ca.SX]:
        return [ca.sumsqr(u) - 1]  # the thrust is limited in any direction


class TimeAndFuel(Cost):
    def stage(self, x: ca.SX, u: ca.SX) -> ca.SX:
        return 1 + 0.5 * ca.sumsqr(u)
