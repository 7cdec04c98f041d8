"""What the controller is built to take: new robots, and a world that changes."""

from dataclasses import replace

import numpy as np
from bench import Bench
from support import box, circle, shipped

from benchmarks.common import ROOT, load
from mm_lmpc_ros.dynamics.models.robot import RobotModel, Twist
from mm_lmpc_ros.dynamics.models.unicycle import UnicycleSpec
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import decide
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun


class Crab(RobotModel):
    """All that a base with a third input has to say."""

    def __init__(self, spec, lag):
        super().__init__(spec, lag)
        self.add_axis("sideways", (-0.3, 0.3), scale=0.3, brisk_rate=2.0)
        self.add_axis("yaw_rate", (-0.05, 0.05), scale=3.0, brisk_rate=3.0)

    def twist(self, axes):
        return Twist(axes["v"], axes["sideways"], axes["yaw_rate"])

    def axes_for(self, twist):
        return {"v": twist.forward, "sideways": twist.sideways, "yaw_rate": twist.yaw_rate}

    def mean_axes(self, x, u):
        return {name: drive.mean_of_ramp(x, u) for name, drive in self.drives.items()}


def test_a_new_robot_is_one_class_for_the_seeds_the_controller_and_the_driver(monkeypatch):
    monkeypatch.setattr(UnicycleSpec, "build", lambda spec, lag, _: Crab(spec, lag))
    bench, twists = Bench("rover_disc"), []
    bench.run(999, until=lambda: twists.append(bench.driver.twist) or bench.driver.finished)
    (run,) = bench.driver.finished
    assert run.success and run.cost < 12.7 and run.inputs.shape[1] == 3
    assert min(twist.sideways for twist in twists) < -0.1 and np.abs(run.states[:, 4]).max() > 0.1


def test_no_code_asks_for_a_models_class():
    sources = {path: path.read_text() for path in (ROOT / "mm_lmpc_ros").rglob("*.py")}
    classes = ("Bicycle", "Unicycle", "RobotModel", "Dubins", "Linear", "Custom")
    lines = [line for text in sources.values() for line in text.splitlines() if "isinstance(" in line]
    assert lines and [line for line in lines if any(name in line for name in classes)] == []


def drive(scenario, world_at=lambda state: None):
    seed = all_seeds(scenario)[0].trajectory
    controller = Controllers(scenario).for_run(SafeSet((seed,), seed))
    run = SimulatedRun(scenario, Selection(1, 0, 400, {}))
    while not run.episode.is_over:
        observation = run.episode.observation
        run.apply(decide(controller, replace(observation, world=world_at(observation.state))))
    return run.episode.rollout()


def test_an_obstacle_that_appears_in_a_run_is_steered_round():
    scenario = load(shipped("rover_disc", obstacles=[]))
    later = load(shipped("rover_disc", obstacles=[circle(3.5, 0.17, 0.2)])).world
    assert later.clearance(drive(scenario).true_states[:, :2]).min() < 0
    run = drive(scenario, world_at=lambda state: later if state[0] > 2.2 else None)
    assert run.success and later.clearance(run.true_states[:, :2]).min() > 0.02


def test_a_wall_that_appears_stops_the_robot_until_it_is_gone():
    scenario, steps = load(shipped("rover_disc", obstacles=[])), iter(range(999))
    wall = load(shipped("rover_disc", obstacles=[box(3.5, -9, 3.6, 9)])).world
    run = drive(scenario, world_at=lambda _: wall if 60 < next(steps) < 130 else None)
    assert run.success and wall.clearance(run.true_states[:131, :2]).min() > 0.01 and run.true_states[130, 0] > 3


def test_a_fast_car_does_not_plan_through_a_thin_wall_that_appears():
    model = shipped("racecar_chicane")["model"] | {"dt": 0.2, "max_speed": 5, "radius": 0.1}
    content = shipped("racecar_chicane", model=model, obstacles=[], goal={"x": 30, "y": 0, "v": 0})
    wall, steps = load(content | {"obstacles": [box(19.3, -30, 19.32, 30)]}).world, iter(range(999))
    run = drive(load(content), world_at=lambda _: wall if 15 < next(steps) < 50 else None)
    assert run.success and wall.clearance(run.true_states[:51, :2]).min() > 0
