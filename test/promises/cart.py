"""A user's plant, as release 0.2.0 documented it."""

from math import cos, sin


class Cart:
    def __init__(self, gain: float) -> None:
        self.gain = gain

    def reset(self, start: dict[str, float], iteration: int) -> tuple[dict, dict]:  # before a run
        self.state = dict(start)
        return dict(self.state), dict(self.state)

    def step(self, command: dict[str, float], dt: float) -> tuple[dict, dict]:  # one control period
        state = self.state
        state["v"], state["yaw_rate"] = command["v_command"], self.gain * command["yaw_rate_command"]
        state["yaw"] += dt * state["yaw_rate"]
        state["x"] += dt * state["v"] * cos(state["yaw"])
        state["y"] += dt * state["v"] * sin(state["yaw"])
        return dict(state), dict(state)
