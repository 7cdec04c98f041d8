"""The safety filter alone, with something other than the planner ahead of it."""

from dataclasses import replace
from math import cos, sin

import numpy as np
import pytest
from sights import LASER, ROBOT, task, walker, walls
from standin_plants import Rover
from support import box, circle

from benchmarks.adversaries import TACTICS, hostile_run, orphaned_run
from benchmarks.common import load
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED
from mm_lmpc_ros.dynamics.trajectory import Trajectory, actual_states
from mm_lmpc_ros.estimation.priors import first_model
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.stages import PlannedStep
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.safety.line import Line
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun
from mm_lmpc_ros.simulation.simulator import Simulator
from mm_lmpc_ros.world.world import World

CART = ROBOT | {"radius": 0, "footprint": [[0.71, 0.19], [-0.17, 0.19], [-0.17, -0.19], [0.71, -0.19]]}
OMNI = ROBOT | {"type": "omni", "max_lateral_speed": 1.1}
CAR = {key: value for key, value in ROBOT.items() if key != "max_yaw_rate"} | {
    "type": "bicycle",
    "dt": 0.05,
    "max_speed": 3.7,
    "max_acceleration": 3.1,
    "wheelbase": 0.33,
    "max_steering_angle": 0.41,
    "max_steering_rate": 3.2,
}


def safe_set_of(scenario):
    """That of a robot whose physics is declared, so that it may use all of its limits at once."""
    seed = all_seeds(scenario.with_tuning(given=scenario.tuning.given.changed(routes=1)))[0].trajectory
    return SafeSet((seed,), seed)


def least_gap(scenario, run):
    world = World([*scenario.world.obstacles, *(scenario.simulation.unmapped or ())], None, scenario.world.body)
    return world.clearance(scenario.poses(actual_states(run))).min()


@pytest.mark.parametrize("seed", range(24))
def test_no_commands_make_a_robot_touch_anything(seed):
    random = np.random.default_rng([29, seed])
    model = (ROBOT, CART, OMNI, CAR)[seed % 4] | {
        "dt": float(random.choice([0.047, 0.1, 0.13])),
        "max_deceleration": random.uniform(0.7, 4.3),
    }
    posts = [
        circle(random.uniform(1.2, 3.1), side * random.uniform(0.7, 1.3), 0.013 + 0.2 * seed / 24) for side in (1, -1)
    ]
    sensors = {"command_delay": random.uniform(0, 0.27), "position_noise": random.uniform(0, 0.015), "yaw_noise": 0.005}
    sensors |= {
        "actuator_lag": random.uniform(0, 0.15),
        "actuator_gain": random.uniform(0.95, 1.05),
        "random_seed": seed,
    }
    is_seen = seed // 12 and seed % 12 > 1  # the thinnest posts would slip between two beams
    seen = (
        {"laser": LASER | {"field_of_view": random.choice([4.71, 6.28]).item()}, "unmapped": posts} if is_seen else {}
    )
    obstacles = walls(-1.3, -1.9, 5.7, 1.9) + posts * (not is_seen)
    scenario = load(task(model=model, obstacles=obstacles, simulation=sensors | seen))
    run = hostile_run(scenario, safe_set_of(scenario), TACTICS[seed // 4 % 3], seed, seconds=8.0)
    assert run.failure != "collision" and least_gap(scenario, run) > 0
    assert np.abs(run.true_states[:, 3:-1]).max() > 0.25


class Driven:
    """A robot whose planner always wants the same command."""

    def __init__(self, content, plant=None):
        self.scenario = scenario = load(content)
        safe_set = safe_set_of(scenario)
        if plant:
            response = scenario.robot.model.response(0.0)
            safe_set = replace(safe_set, identified=first_model(scenario, response))
        self.run = SimulatedRun(scenario, Selection(1, 0, 9999, {}), Simulator(scenario, plant) if plant else None)
        self.stages = Controllers(scenario).robot_stages(scenario.without_simulation(), safe_set, [safe_set.guide])
        self.decisions = []

    def wanting(self, command, seconds):
        stages, steps = self.stages, self.stages.setup.steps
        for _ in range(round(seconds / self.scenario.system.dt)):
            observation = self.run.episode.observation
            belief = stages.estimator.update(observation)
            scene = stages.perception.update(observation.scan, belief)
            stages.limits.update(belief, scene)
            inputs = np.tile(np.array(command, dtype=float), (steps, 1))
            parameters = stages.limits.parameters(
                Trajectory(np.tile(belief.state, (steps + 1, 1)), 0 * np.ones_like(inputs))
            )
            plan = stages.setup.predictor.simulate(belief.state, inputs, parameters)
            step = PlannedStep(belief, scene, 1, plan, Line(plan, parameters), UNEXPLAINED)
            self.decisions.append(stages.for_the_vehicle(step))
            self.run.apply(self.decisions[-1])
            assert self.run.episode.failure != "collision"
        return self.run.episode.true_state

    @property
    def has_acted(self):
        return any(decision.explanation.limit == "safety_filter" for decision in self.decisions)


FAR_GOAL = {"goal": {"x": 0, "y": 9, "v": 0}}


def test_it_lets_through_what_misses_and_stops_what_would_hit_just_short_of_it():
    beside = Driven(task(box(-1, 0.33, 9, 1), box(-1, -1, 9, -0.33), start={"x": 0, "y": 0}, length=9.7))
    assert beside.wanting([1.3, 0], 3.0)[3] == pytest.approx(1.3, abs=0.01) and not beside.has_acted
    ahead = Driven(task(box(3.1, -2, 3.3, 2), **FAR_GOAL))
    assert 0.01 < 3.1 - 0.21 - ahead.wanting([1.3, 0], 6.0)[0] < 0.07
    assert max(decision.plan.inputs[0, 0] for decision in ahead.decisions) > 1.25 and ahead.has_acted


def test_a_robot_before_a_wall_may_turn_and_leave_but_not_reverse_blind():
    near = box(0.228, -1, 1, 1)
    assert Driven(task(near, **FAR_GOAL)).wanting([0.3, 0.7], 1.0)[:3] == pytest.approx([0, 0, 0.7], abs=0.1)
    assert Driven(task(near, **FAR_GOAL)).wanting([-0.3, 0], 2.0)[0] < -0.3
    assert Driven(task(near, laser={"field_of_view": 4.7}, **FAR_GOAL)).wanting([-0.3, 0], 2.0)[0] > -0.001


def test_it_goes_by_the_whole_footprint_in_a_turn_on_the_spot():
    post = task(circle(0.35, 0.55, 0.05), model=CART, **FAR_GOAL)
    assert 0.3 < Driven(post).wanting([0, 1.5], 2.0)[2] < 0.7 and Driven(post).wanting([0, -1.5], 2.0)[2] < -2.5


def test_it_stops_a_base_that_slides_towards_a_wall():
    wall = task(box(-2, 1.45, 2, 2), model=OMNI, goal={"x": 9, "y": 0, "v": 0})
    assert 1.15 < Driven(wall).wanting([0, 0.9, 0], 4.0)[1] < 1.24


def test_it_is_never_faster_than_it_can_stop_within_what_the_laser_shows():
    short_sighted = Driven(task(laser={"range": 0.63}, **FAR_GOAL))
    speed = short_sighted.wanting([1.3, 0], 3.0)[3]
    assert 0.1 < speed**2 / (2 * 1.7) < 0.63 - 0.21


def test_it_is_at_rest_before_someone_who_walks_at_it_arrives():
    driven = Driven(task(walker((5.3, 0.1), (-3, 0.1), 0.9), **FAR_GOAL))
    driven.wanting([1.3, 0], 3.0)
    assert driven.has_acted and abs(driven.run.episode.true_state[3]) < 0.02


@pytest.mark.parametrize("command", [[np.nan, 0.0], [1e9, -1e9], [np.inf, np.nan]])
def test_what_is_no_command_does_no_harm(command):
    driven = Driven(task(obstacles=walls(-1, -1, 5, 1)))
    with np.errstate(all="ignore"):
        driven.wanting([1.3, 0], 1.0)
        driven.wanting(command, 3.0)
    sent = np.array([decision.plan.inputs[0] for decision in driven.decisions])
    assert (np.abs(sent) <= [1.3, 2.3]).all()


def test_brakes_that_have_not_been_shown_are_not_counted_on():
    """This robot's ramp is a sixth of what its data sheet says, and under what its first run may ask."""
    content = task(obstacles=[box(2.9, -2, 3.1, 2)], simulation={"plant": {"class": "Rover"}}, **FAR_GOAL)
    driven = Driven(content, Rover(delay=0.23, ramp=lambda run: 0.29, model=ROBOT))
    assert 2.5 < driven.wanting([1.3, 0], 12.0)[0] < 2.9 - 0.21


@pytest.mark.parametrize("share", [0.55, 0.7, 0.85, 1.0])
def test_a_car_whose_controller_dies_stops_on_its_line(share):
    """In a bend between two walls, where straight wheels would take it into the outer one."""
    pytest.importorskip("vehiclemodels")
    plant = {"class": "SingleTrack", "parameters": {"delay": 0.05, "pose_noise": 0.005, "steering_offset": 0.01}}
    bend = [circle(0, 3, 2.4), *(circle(4.4 * sin(a), 3 - 4.4 * cos(a), 0.8) for a in np.arange(-0.3, 3.5, 0.15))]
    model = CAR | {"max_acceleration": 2.0, "max_lateral_acceleration": 4.0}
    content = task(model=model, obstacles=bend, goal={"x": 0, "y": 6, "v": 0}, simulation={"command_delay": 0.05})
    declared = load(content | {"goal_tolerance": {"position": 0.3, "speed": 0.2}})
    scenario = load(content | {"simulation": {"command_delay": 0.05, "position_noise": 0.005, "plant": plant}})
    controller = Controllers(declared.with_tuning(margin=0.15)).for_run(safe_set_of(declared))
    run = orphaned_run(scenario, controller, Selection(1, 0, 9999, {}), round(share * 4.5 / 0.05))
    assert run.true_states[:, 3].max() > 1.8 and abs(run.true_states[-1, 3]) < 0.25 and least_gap(scenario, run) > 0
