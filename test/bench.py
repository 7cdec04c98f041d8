"""The driver with the real controllers, on a clock that the test turns."""

import numpy as np
from support import shipped

from benchmarks.common import load
from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import decide
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.planning.sources import all_seeds
from mm_lmpc_ros.robot.driver import Driver
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings


class Bench:
    """A started robot. `states` and `speeds` have the plant's state and the commanded speed of every period."""

    def __init__(self, name, sensors=None, changes=None, **settings):
        """`sensors(localizer, motion, now)` stands between the true motion and the driver."""
        self.scenario = load(shipped(name, **{"simulation": None} | (changes or {})), routes=1)
        self._sensors = sensors or (lambda localizer, motion, now: localizer.on_odometry(motion, "odom", "base", now))
        seed = all_seeds(self.scenario)[0].trajectory
        self.driver = Driver(self.scenario, RobotSettings(**settings), False)
        self.now, self.skew = Now(0.0, 0.0), 0.0
        self.states, self.speeds = [self.scenario.start], []
        self._safe_set, self._controllers, self._by_run = SafeSet((seed,), seed), Controllers(self.scenario), {}
        self.driver.start()

    def run(self, steps, answers=True, heard=True, until=lambda: False):
        driver, system = self.driver, self.scenario.system
        for _ in range(steps):
            now = self.now = Now(self.now.steady + system.dt, self.now.ros + system.dt)
            state = self.states[-1]
            if heard:
                twist = system.model.twist(system.named(state))
                motion = Motion(now.ros - self.skew, tuple(state[:3]), twist.forward, twist.yaw_rate, twist.sideways)
                self._sensors(driver.localizer, motion, now)
            driver.heard_at = now.steady if answers else driver.heard_at
            if (leg := driver.tick(now, Selection(len(driver.finished) + 1, 0, 999, {}))) and answers:
                uid, observation = leg.episode.uid, leg.episode.observation
                if uid not in self._by_run:
                    make = self._controllers.for_homing if leg.purpose is Purpose.HOMING else self._controllers.for_run
                    self._by_run[uid] = make(self._safe_set)
                driver.on_plan(uid, observation.step, decide(self._by_run[uid], observation), False, now)
            driver.watch(now)
            self.speeds.append(driver.command[0])
            self.states.append(system.respond(state, driver.command))
            if until():
                break
        return self

    def finish(self):
        return self.run(999, until=lambda: self.driver.finished).driver.finished[-1]

    def put(self, x, y):
        self.states.append(np.array([x, y, 0.0, 0.0, 0.0]))

    def stays_put(self):
        return not any(self.run(30).speeds[-30:])
