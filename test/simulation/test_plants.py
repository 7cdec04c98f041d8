import sys

import numpy as np
import pytest
from support import cli, edited, exported, outside, shipped

import mm_lmpc_ros
from benchmarks.common import load
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.simulation.simulator import Simulator, check_plant

CART = """
from math import cos, sin

class Cart:
    def __init__(self, gain=1.0, notes=None):
        self.gain, self.commands, self.resets = gain, [], []

    def reset(self, start, iteration):
        self.state = dict(start)
        self.resets.append(iteration)
        return self.read()

    def step(self, command, dt):
        self.commands.append(list(command.values()))
        s = self.state
        s["v"], s["yaw_rate"] = self.gain * command["v_command"], command["yaw_rate_command"]
        s["yaw"] += dt * s["yaw_rate"]
        s["x"] += dt * s["v"] * cos(s["yaw"])
        s["y"] += dt * s["v"] * sin(s["yaw"])
        return self.read()

    def read(self):
        return self.state | {"x": self.state["x"] + 0.007, "battery": "full"}, dict(self.state)
"""
SHORT = {"obstacles": [], "goal": {"x": 1.3, "y": 0.1, "v": 0}}


def with_plant(folder, code=CART, **plant):
    (folder / "cart.py").write_text(code)
    simulation = {"plant": {"file": "cart.py", "class": "Cart"} | plant}
    return edited(folder, "rover_disc", **SHORT, simulation=simulation)


def test_a_plant_from_a_file_drives_the_runs_of_learn(tmp_path):
    path = with_plant(tmp_path, parameters={"gain": 0.83, "notes": [{"any": ["shape"]}]})
    cli("learn", path, "--store", tmp_path / "store", "--iterations", 2)
    runs = [run for run in exported(tmp_path / "store") if run["kind"] == "run"]
    assert [run["success"] for run in runs] == [True, True]
    truth, measured, inputs = (
        np.column_stack(list(runs[-1][key].values())) for key in ("true_states", "states", "inputs")
    )
    assert truth[1:, 3] == pytest.approx(0.83 * inputs[:, 0]) and measured[:, 0] - truth[:, 0] == pytest.approx(0.007)


def test_an_object_given_to_the_api_gets_each_command_unchanged(tmp_path):
    exec(CART, names := {})
    plant = names["Cart"]()
    scenario = edited(tmp_path, "rover_disc", **SHORT, simulation={"actuator_gain": 0.5, "command_delay": 0.1})
    runs = [run for run in mm_lmpc_ros.learn(scenario, tmp_path / "store", plant=plant, iterations=2) if run.iteration]
    assert plant.resets == [1, 2] and np.array_equal(plant.commands, np.vstack([run.inputs for run in runs]))


def test_a_plants_file_may_import_its_neighbours(tmp_path):
    (tmp_path / "cart_parts.py").write_text(CART)
    path = with_plant(tmp_path, "import cart_parts\nclass Cart(cart_parts.Cart): pass")
    assert Simulator(load(path)).reset(1)[0][0] == pytest.approx(0.007)


def test_a_plant_without_noise_has_its_true_states_too(tmp_path):
    run = mm_lmpc_ros.learn(with_plant(tmp_path, CART.replace("0.007", "0")), tmp_path / "store", iterations=1)[-1]
    assert np.array_equal(run.true_states, run.states)


def test_parameters_reach_a_plant_with_the_types_that_they_are_written_in(tmp_path):
    path = with_plant(tmp_path, CART.replace("self.gain, self", "self.notes = notes; self.gain, self"), parameters="P")
    written = "{notes: {Count: 010, size: 1e-3, far: -.inf, on: True, word: no, text: '1.5', none: ~, list: [2.]}}"
    path.write_text(path.read_text().replace("parameters: P", f"parameters: {written}"))
    notes = Simulator(load(path))._plant.notes
    assert repr(list(notes.values())) == "[10, 0.001, -inf, True, 'no', '1.5', None, [2.0]]" and "Count" in notes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("class Cart", "class Cort"), r"no class 'Cart' with the methods reset and step; .*Cort"),
        (("def step", "def stop"), "no class 'Cart' with the methods reset and step"),
        (("self.gain, self", "1 / 0; self.gain, self"), r"cart.py, line 6: ZeroDivisionError"),
        (("s = self.state", "s = self.stat"), r"cart.py, line 15: AttributeError"),
        ((", dict(self.state)\n", "\n"), r"Cart.reset must return two dicts"),
        (("dict(start)", "dict(x=0, y=0, yaw=0)"), r"Cart.reset leaves out v, yaw_rate; the model's states are x, y"),
        (("dict(start)", "start | {'v': None}"), r"Cart.reset returns a state that is not a number"),
        (("dict(start)", "start | {'v': float('nan')}"), r"after the plant's reset, the state is not finite"),
    ],
)
def test_a_faulty_plant_is_named(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        mm_lmpc_ros.learn(with_plant(tmp_path, CART.replace(*change)), tmp_path / "store", iterations=1)


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        ({"class": "DifDrive"}, r"no shipped plant, so it needs a `file`; .*DiffDrive"),
        ({"class": "SingleTrack"}, "stands for a bicycle"),
        ({"class": "DiffDrive", "parameters": {"dealy": 0.1}}, r"parameters.dealy: unknown key; .*delay"),
        ({"class": "SkidSteer", "parameters": {"patches": [{"box": [0, 0, 1], "friction": 1}]}}, "patches"),
        ({"class": "DiffDrive", "parameters": {"mass": -1}}, "mass: must be greater than 0"),
        ({"class": "Cart", "file": "gone.py"}, "gone.py"),
    ],
)
def test_a_wrong_plant_key_is_named_and_leaves_no_store(tmp_path, plant, cause):
    with pytest.raises(InputError, match=cause):
        mm_lmpc_ros.learn(edited(tmp_path, "rover_disc", simulation={"plant": plant}), tmp_path / "store")
    assert not (tmp_path / "store").exists()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    monkeypatch.delitem(sys.modules, "mm_lmpc_ros.simulation.physics.wheeled", raising=False)
    with pytest.raises(InputError, match="needs the extra `physics`"):
        Simulator(scenario := load(shipped("rover_disc", simulation={"plant": {"class": "DiffDrive"}})))
    assert check_plant(scenario) == "it needs the extra `physics`"


def test_check_refuses_the_plant_that_learn_would_but_starts_no_code_of_the_users(tmp_path):
    def check(plant, expect):
        return cli("check", edited(tmp_path, "rover_disc", simulation={"plant": plant}), cwd=tmp_path, expect=expect)

    misspelt = check({"class": "DiffDrive", "parameters": {"waer": 0.02}}, expect=2)
    assert "did you mean 'wear'" in misspelt.stderr
    (tmp_path / "cart.py").write_text("raise RuntimeError")
    own = check({"class": "Cart", "file": str(tmp_path / "cart.py")}, expect=0)
    assert "The plant was not checked" in own.stdout


def test_the_papers_controller_refuses_a_plant():
    with pytest.raises(InputError, match=r"no `simulation\.plant`"):
        load(shipped("paper", simulation={"plant": {"class": "Mine", "file": "mine.py"}}), preset="paper")


COMMON = {"delay": 0.07, "pose_noise": 0.004, "speed_noise": 0.01, "drift": 0.01}
ZONE = {"slow_zones": [{"box": [0.4, -9, 0.9, 9], "max_speed": 0.3}]}


@pytest.mark.parametrize(
    ("scenario", "name", "parameters"),
    [
        ("rover_disc", "DiffDrive", {"wear": 0.03, **ZONE}),
        ("rover_disc", "SkidSteer", {"patches": [{"box": [0.5, -9, 9, 9], "friction": 0.3}]}),
        ("racecar_chicane", "SingleTrack", {"friction": 0.1, "steering_offset": 0.02, **ZONE}),
    ],
)
def test_a_shipped_plant_moves_like_the_independent_one(scenario, name, parameters):
    paths = []
    for source in ({}, {"file": str(outside("../plants/physics.py"))}):
        plant = source | {"class": name, "parameters": COMMON | parameters}
        simulator = Simulator(load(shipped(scenario, simulation={"plant": plant})))
        simulator.reset(3)
        paths.append([simulator.step(np.array([1.3, 0.37 * np.sin(0.2 * step)])) for step in range(50)])
    assert np.array(paths[0]) == pytest.approx(np.array(paths[1]), abs=1e-6) and paths[0][-1][1][0] > 0.7


def test_a_model_that_is_no_robot_learns_on_a_plant_too(tmp_path):
    class Car:
        def reset(self, start, iteration):
            self.x, self.y, self.v = start.values()
            return start, start

        def step(self, command, dt):
            self.x += self.v * np.cos(command["heading"])
            self.y += self.v * np.sin(command["heading"])
            self.v += 0.97 * command["a"]
            return ({"x": self.x, "y": self.y, "v": self.v},) * 2

    scenario = edited(tmp_path, "three_ellipses", goal_tolerance={"position": 0.5, "speed": 0.5})
    seed, *runs = mm_lmpc_ros.learn(scenario, tmp_path / "store", plant=Car(), iterations=3, routes=1)
    assert all(run.success for run in runs) and runs[-1].cost < 0.8 * seed.cost
