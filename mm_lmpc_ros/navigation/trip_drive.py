"""One drive of a robot that is sent anywhere, from rest to rest. Its goal may be replaced on the way."""

from dataclasses import dataclass, replace

import numpy as np

from mm_lmpc_ros.arrays import Array, arc_length
from mm_lmpc_ros.dynamics.explanation import Explanation
from mm_lmpc_ros.dynamics.names import POSE
from mm_lmpc_ros.dynamics.trajectory import REPLACED, Rollout, Trajectory
from mm_lmpc_ros.experience.inheritance import fitted
from mm_lmpc_ros.experience.trip_modes import TripModes
from mm_lmpc_ros.mpc.controller import decide
from mm_lmpc_ros.navigation.endings import Purpose
from mm_lmpc_ros.navigation.episode import Episode
from mm_lmpc_ros.navigation.pipeline import Pipeline
from mm_lmpc_ros.navigation.sliced import Sliced
from mm_lmpc_ros.task.scenario import Scenario
from mm_lmpc_ros.task.tour import GoalPose


@dataclass(eq=False)
class TripDrive:
    pipeline: Pipeline
    episode: Episode
    planned_goal: GoalPose  # that its route was last planned for
    only_goal: GoalPose | None  # None once it has been replaced, since the drive is then no trip to be repeated
    modes: TripModes | None = None  # of the trip that it repeats
    has_a_mode: bool = False  # which the bandit has selected
    survey: Sliced[list[Trajectory]] | None = None  # the search for that trip's further routes

    @property
    def is_stopping(self) -> bool:
        return self.episode.purpose is Purpose.STOP

    def command(self) -> tuple[Array, Explanation]:
        """One step of the pipeline, on the episode's latest observation."""
        decision = decide(self.pipeline, self.episode.observation)
        command, explanation = decision.plan.inputs[0], decision.explanation
        self.episode.record(command, decision.seconds, explanation)
        self.pipeline.prepare()
        return command, explanation

    def way_to_rest(self, scenario: Scenario) -> Trajectory:
        stop = self.pipeline.way_to_rest()
        return Trajectory(stop.states[:, : scenario.system.nx], stop.inputs[: len(stop.states) - 1])

    def way_on_to(self, task: Scenario) -> Trajectory | None:
        """The rest of its route, with the end moved into the goal of `task`. None if it does not fit."""
        poses = self.pipeline.way_ahead()[:, :POSE]
        return moved_to(task, task.system.through(poses, task.system.dt)) if len(poses) > 1 else None

    def stop(self, scenario: Scenario) -> None:
        """Give up the goal, and come to rest along the latest plan."""
        if not self.is_stopping:
            self._leave_the_trip()
            self.episode.redirect(None, scenario.robot.model.longest_look_ahead)

    def turn_to(self, task: Scenario, pipeline: Pipeline, seconds: float) -> None:
        """Go on to the goal of another task, which is expected to take so long."""
        self._leave_the_trip()
        self.pipeline = pipeline
        self.episode.redirect(task, seconds)

    def _leave_the_trip(self) -> None:
        self.only_goal, self.modes, self.has_a_mode, self.survey = None, None, False, None

    def rollout(self) -> Rollout:
        """As far as it has come."""
        run, episode = self.episode.rollout(), self.episode
        has_arrived = episode.is_over and not self.is_stopping
        run = replace(run, failure=run.failure or REPLACED * (not has_arrived))
        return run if self.has_a_mode else replace(run, selected_mode=None, scores={}, leg=None)


def expected_seconds(scenario: Scenario, guide: Trajectory, crawl: float) -> float:
    """How long a guide may take at the worst: its own time, and its length at the speed of a first run, m/s."""
    return float(len(guide) * scenario.system.dt + arc_length(scenario.path(guide.states))[-1] / crawl)


def moved_to(task: Scenario, guide: Trajectory) -> Trajectory | None:
    """The guide with its end moved into the task's goal, or None if that is too far or it would touch something."""
    found = fitted(task.with_task(start=guide.states[0]), Rollout(guide, 0.0, "planned"))
    return found.trajectory if found else None


def joined(scenario: Scenario, first: Trajectory, second: Trajectory) -> Trajectory:
    states = scenario.system.unwrapped(np.vstack([first.states[:-1], second.states]))
    return Trajectory(states, np.vstack([first.inputs, second.inputs]))
