"""A robot's driver with the whole learning side and a plant, in one process, on a clock that the test turns."""

import numpy as np
from support import box, circle

from benchmarks.common import load
from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.errors import NoWay
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.mpc.controller import decide
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.lap_pipeline import LapPipeline
from mm_lmpc_ros.robot.driver import Driver
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.sweep import Sweep
from mm_lmpc_ros.simulation.loop import make_selector
from mm_lmpc_ros.simulation.simulator import Simulator

BASE = {"type": "unicycle", "dt": 0.1, "radius": 0.17, "max_speed": 1.13, "max_acceleration": 1.7, "max_yaw_rate": 2.3}
CAR = BASE | {"type": "bicycle", "max_speed": 2.3, "max_acceleration": 2.9, "wheelbase": 0.33, "max_yaw_rate": None}
CAR = {key: value for key, value in CAR.items() if value} | {"max_steering_angle": 0.41, "max_steering_rate": 3.2}
WALLS = [box(-5.3, -2.7, 2.9, -2.3), box(-5.3, 2.3, 2.9, 2.7), box(-5.7, -2.7, -5.3, 2.7), box(2.9, -2.7, 3.3, 2.7)]
LAPS = {
    "model": CAR,
    "start": {"x": 0.13, "y": -1.31, "yaw": 0.07},
    "goal": "lap",
    "obstacles": [circle(0.0, 0.0, 1.03), *WALLS],
    "simulation": {
        "position_noise": 0.007,
        "plant": {"class": "SingleTrack", "parameters": {"delay": 0.07, "pose_noise": 0.007}},
    },
    "learning": {"routes": 1, "iterations": 100},
}
TOUR = {
    "model": BASE,
    "start": {"x": 0.0, "y": 0.0, "yaw": 0.31},
    "tour": [{"name": "Shelf", "x": 2.3, "y": 0.1, "wait": 1.3}, {"name": "bench", "x": 0.9, "y": 1.7, "yaw": 2.9}],
    "goal_tolerance": {"position": 0.13, "speed": 0.1, "yaw": 0.19},
    "obstacles": [circle(1.15, 0.23, 0.21)],
    "simulation": {
        "position_noise": 0.007,
        "plant": {"class": "DiffDrive", "parameters": {"delay": 0.07, "pose_noise": 0.007}},
    },
    "learning": {"routes": 1, "iterations": 100},
}


def sweep_of(surroundings, state, seconds):
    """Of a laser on the base's origin."""
    scan = surroundings.scan(np.zeros(3), state, seconds)
    return Sweep(seconds, "base", scan.first, scan.increment, 0.0, 0.05, scan.reach, scan.ranges)


class Rig:
    """A started robot. The store answers `lag` seconds late, and not at all while it is `cut_off`."""

    def __init__(self, folder, task, pose=None, lag=0.7, **settings):
        self.scenario = scenario = load(task)
        self.driver = Driver(scenario, RobotSettings(**settings), False)
        self.experience, self._selector = Experience(scenario, folder, real=True), make_selector(scenario)
        self._controllers, self._plant = Controllers(scenario), Simulator(scenario)
        self.surroundings = self._plant.surroundings
        self.now, self.cut_off, self._lag, self._late_by = Now(0.0, 0.0), False, lag, 0.0
        self.is_heard = self.is_seen = True  # its odometry, and its laser
        self._drive, self._offered = (None, None, None), None
        self.states, self.commands, self.runs, self.statuses = [], [], [], []
        self.put(*(scenario.start[:3] if pose is None else pose))
        self.select()
        self.driver.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.experience.store.close()

    def put(self, x, y, yaw):
        self._measured, self.state = self._plant.reset(1, np.pad([x, y, yaw], (0, self.scenario.system.nx - 3)))

    def select(self, on_request=False):
        experience = self.experience
        self.selection = self._selector.select(experience.completed, experience.statistics, experience.leg, on_request)

    def _learn(self):
        driver, dispatcher = self.driver, self.driver.dispatcher
        self._late_by = self._late_by + self.scenario.system.dt if driver.finished and not self.cut_off else 0.0
        if self._late_by > self._lag:
            self.runs.append(self.experience.add(driver.finished.pop(0)))
            self.select(bool(dispatcher.trips))
        elif dispatcher.wanted_leg is not None:
            self.experience.prepare_leg(dispatcher.wanted_leg, dispatcher.yaw)
            self.select(bool(dispatcher.trips))

    def _begin(self, episode, now, following):
        controllers, leg, state = self._controllers, episode.selection.leg, episode.observation.state
        if episode.purpose is Purpose.OWN_WAY:
            return controllers.for_own_way(now, leg, state, episode.observation.scan)
        if episode.purpose is Purpose.HOMING:
            return controllers.for_homing(now), None
        if self.scenario.task.line:
            return controllers.for_laps(now, following, state, episode.purpose is Purpose.RUN), None
        controller = controllers.for_leg(now, leg, state, episode.observation.scan)
        return controller, controllers.time_left(controller, now)

    def _answer(self, episode):
        selection, observation = episode.selection, episode.observation
        modes = selection.this_and_next if episode.purpose is Purpose.RUN else [selection.mode] * 2
        lap = selection.iteration, *modes
        if self._drive[0] != episode.outing:
            try:
                self._drive = episode.outing, *self._begin(episode, *map(self.experience.safe_set, modes))
            except NoWay as refusal:
                return self.driver.on_refusal(episode.outing, str(refusal))
            self._offered = lap
        _, controller, time_left = self._drive
        left = time_left and time_left.at(observation.state, observation.step * self.scenario.system.dt)
        self.driver.on_plan(episode.outing, observation.step, decide(controller, observation), False, self.now, left)
        is_news = lap != self._offered and self.selection.iteration == selection.iteration
        if isinstance(controller, LapPipeline) and is_news:
            controller.offer(*map(self.experience.safe_set, modes))
            self._offered = lap
        controller.prepare()

    def step(self):
        driver, system = self.driver, self.scenario.system
        now = self.now = Now(self.now.steady + system.dt, self.now.ros + system.dt)
        twist = system.model.twist(system.named(self._measured))
        motion = Motion(now.ros, tuple(self._measured[:3]), float(twist.forward), float(twist.yaw_rate), twist.sideways)
        if self.is_heard:
            driver.localizer.on_odometry(motion, "map", "base", now)
        if driver.laser and self.is_seen:
            driver.laser.on_sweep(sweep_of(self.surroundings, self.state, now.ros), now)
        driver.heard_at = now.steady
        if outing := driver.tick(now, None if driver.finished else self.selection):
            self._answer(outing.episode)
        driver.watch(now)
        self._learn()
        self._measured, self.state = self._plant.step(driver.command)
        self.states.append(self.state)
        self.commands.append(driver.command)
        self.statuses += [driver.status] * (self.statuses[-1:] != [driver.status])

    def run(self, seconds):
        for _ in range(round(seconds / self.scenario.system.dt)):
            self.step()
        return self

    def until(self, condition, seconds=120):
        deadline = self.now.ros + seconds
        while not condition():
            assert self.now.ros < deadline, self.statuses[-5:]
            self.step()
        return self

    def says(self, words, seconds=120):
        return self.until(lambda: words in self.driver.status, seconds)

    def go_to(self, stop):
        self.driver.go_to(stop)
        return self.outcome()

    def outcome(self):
        return self.until(lambda: self.driver.dispatcher.trips.outcome).driver.dispatcher.trips.outcome

    def stays_put(self):
        return not np.any(self.run(2).commands[-15:]) and abs(self.state[3]) < 0.01

    def least_gap(self, first=0):
        return self.scenario.world.clearance(self.scenario.poses(np.array(self.states)[first:])).min()
