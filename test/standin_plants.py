"""Plants that change or misbehave, around one that shares no code with the package's models."""

import numpy as np
from support import circle

from benchmarks.common import load
from benchmarks.continuous_plant import ContinuousPlant
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator

ROVER = {
    "model": {
        "type": "unicycle",
        "dt": 0.1,
        "radius": 0.17,
        "max_speed": 1.13,
        "max_acceleration": 1.9,
        "max_yaw_rate": 1.9,
    },
    "start": {"x": 0, "y": 0, "yaw": 0.31},
    "goal": {"x": 6.1, "y": 0, "v": 0},
    "goal_tolerance": {"position": 0.13, "speed": 0.1},
    "obstacles": [circle(3.05, 0.23, 0.71)],
    "simulation": {"position_noise": 0.007, "plant": {"class": "Rover"}},
    "learning": {"routes": 1},
}


class Rover:
    """The hooks change what it is sent and what it reports. They are given the iteration and the time of the run."""

    def __init__(self, delay=0.17, lag=0.0, ramp=lambda run: 0.93, sent=None, reported=None, model=ROVER["model"]):
        self._settings = {"command_delay": delay, "actuator_lag": lag, "position_noise": 0.007, "yaw_noise": 0.006}
        self._ramp, self._sent, self._reported, self._model = ramp, sent, reported, model

    def reset(self, start, iteration):
        model = self._model | {"max_acceleration": self._ramp(iteration)}
        self._plant = ContinuousPlant({"model": model, "simulation": self._settings | {"speed_noise": 0.008}})
        self._run, self._time = iteration, 0.0
        return self._report(*self._plant.reset(start, iteration))

    def step(self, command, dt):
        speed, turn = command.values()
        if self._sent:
            speed, turn = self._sent(speed, turn, self._run, self._time, self._plant.state)
        self._time += dt
        return self._report(*self._plant.step(dict(zip(command, (speed, turn), strict=True)), dt))

    def _report(self, measured, true):
        return measured | (self._reported(measured, self._run, self._time) if self._reported else {}), true


def learning(folder, plant, runs, content=ROVER, **changes):
    """The runs, and the knowledge after each."""
    scenario = load(content | changes, iterations=runs)
    with Experience(scenario, folder) as experience:
        pairs = [
            (run, experience.identified) for run in iterate(scenario, experience, None, Simulator(scenario, plant))
        ]
    return tuple(map(list, zip(*pairs, strict=True)))


def top_speed(run, low=-np.inf, high=np.inf, of="true_states"):
    """Between two values of x."""
    x = run.true_states[:-1, 0]
    return (run.inputs[:, 0] if of == "inputs" else run.true_states[:-1, 3])[(x > low) & (x < high)].max()
