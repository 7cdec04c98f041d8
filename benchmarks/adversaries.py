"""Two ways of testing the safety filter alone: a planner that seeks contact, and a controller that dies."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.arrays import Array, as_complex, wrap
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED
from mm_lmpc_ros.dynamics.names import YAW
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory
from mm_lmpc_ros.experience.modes.selector import Selection
from mm_lmpc_ros.mpc.controller import Controller, Decision, decide
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.controllers import Controllers
from mm_lmpc_ros.navigation.stages import PlannedStep
from mm_lmpc_ros.perception.scene import Scene
from mm_lmpc_ros.safety.line import Line
from mm_lmpc_ros.simulation.simulated_run import SimulatedRun
from mm_lmpc_ros.task.simulation import LoadedScenario

TACTICS = ("ram", "wander", "flail")
_COMMITTED = 2  # commands before a stop can begin, as on a real robot


class _Adversary:
    """A source of commands over the robot's whole declared range, with no regard for its proven limits."""

    def __init__(self, scenario: LoadedScenario, tactic: str, seed: int) -> None:
        self._system, self._tactic, self._random = scenario.system, tactic, np.random.default_rng([29, seed])
        self._held, self._aside = self._system.rest, 0.0

    def command(self, state: Array, scene: Scene) -> Array:
        """`ram` drives at whatever is nearest, `wander` holds a random command for a while, and `flail` never does."""
        system, random = self._system, self._random
        if self._tactic == "flail" or random.random() < system.dt / 1.5:
            self._held, self._aside = np.array(random.uniform(system.u_low, system.u_high)), random.uniform(-1.2, 1.2)
            self._held[0] = random.choice([self._held[0], system.u_high[0], system.u_high[0], system.u_low[0]])
        points = np.append(scene.world.border.points if not scene.world.is_empty else [], 1e3)
        if self._tactic != "ram":
            return self._held
        ways = points - as_complex(state[None])
        bearing = wrap(np.angle(ways[np.abs(ways).argmin()]) + self._aside - state[YAW])
        return system.clip(np.append(self._held[:-1], 3 * bearing))


def hostile_run(scenario: LoadedScenario, safe_set: SafeSet, tactic: str, seed: int, seconds: float) -> Rollout:
    """A drive with an adversary in place of the supervisor and the MPC. All other stages are the real ones."""
    run = SimulatedRun(scenario, Selection(seed + 1, 0, round(seconds / scenario.system.dt), {}))
    stages = Controllers(scenario).robot_stages(scenario.without_simulation(), safe_set, [safe_set.guide])
    adversary, steps = _Adversary(scenario, tactic, seed), stages.setup.steps
    while not run.episode.is_over and run.episode.steps * scenario.system.dt < seconds:
        belief = stages.estimator.update(observation := run.episode.observation)
        scene = stages.perception.update(observation.scan, belief)
        stages.limits.update(belief, scene)
        inputs = np.tile(adversary.command(belief.state, scene), (steps, 1))
        parameters = stages.limits.parameters(Trajectory(np.tile(belief.state, (steps + 1, 1)), inputs))
        plan = stages.setup.predictor.simulate(belief.state, inputs, parameters)
        run.apply(stages.for_the_vehicle(PlannedStep(belief, scene, 1, plan, Line(plan, parameters), UNEXPLAINED)))
    return run.episode.rollout()


def orphaned_run(scenario: LoadedScenario, controller: Controller, selection: Selection, last_step: int) -> Rollout:
    """A drive whose controller answers for the last time at `last_step`. The vehicle then carries out its stop."""
    run = SimulatedRun(scenario, selection)
    while not run.episode.is_over and run.episode.steps <= last_step:
        run.apply(decide(controller, replace(run.episode.observation, committed=_COMMITTED)))
        controller.prepare()
    stop = controller.stop
    assert stop is not None
    for step in range(1, len(stop.commands) + round(1.0 / scenario.system.dt)):
        if not run.episode.is_over:
            state = run.episode.observation.state
            command = stop.command(scenario.system, step, state)
            run.apply(Decision(Trajectory(np.array([state, state]), command[None]), UNEXPLAINED))
    return run.episode.rollout()
