"""The last stage of the pipeline: it checks the MPC's plan, and falls back on the plan before it, or on the brakes."""

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.problem import Plan
from mm_lmpc_ros.mpc.hull.receding_horizon import Proposal, Verdict
from mm_lmpc_ros.mpc.hull.setup import HullSetup
from mm_lmpc_ros.perception.scene import Scene
from mm_lmpc_ros.world.world import World

_GRAZE = 0.005  # m; about what the outlines that are steered by add to an obstacle


class Fallback:
    """The safety check of each plan, and the choice of what to drive when the plan fails it."""

    def __init__(self, setup: HullSetup) -> None:
        self._scenario, self._system, self._predictor = setup.scenario, setup.scenario.system, setup.predictor

    def check(self, proposal: Proposal, belief: Belief, scene: Scene) -> Verdict:
        """The verdict on a proposal, with the plan to drive. Its first input keeps to the model's limits."""
        system, state, parameters, plan = self._system, belief.state, proposal.parameters, proposal.solution
        if plan and self._is_safe(plan, state, parameters, scene.world):
            inputs, is_accepted, is_the_old_plan = plan.inputs, True, False
        else:
            # The old plan may be no safer than the new one, so it takes what leaves the most time before a contact.
            ways = [self._until_it_must_brake(proposal, guess.inputs, state, scene.world) for guess in proposal.guesses]
            ways += [plan.inputs] if plan else []
            inputs = max(ways, key=lambda way: self._steps_to_contact(way, state, parameters, scene.world))
            is_accepted, is_the_old_plan = False, inputs is ways[0]
            if scene.seen and self._is_too_fast(inputs[0], parameters[0]):
                inputs = self.braking(inputs, state, parameters)
        inputs[0] = system.clip(system.saturate(state, inputs[0], parameters[0]))
        driven = self._predictor.simulate(state, inputs, parameters)
        return Verdict(driven, plan if is_accepted else None, is_the_old_plan)

    def _is_safe(self, plan: Plan, state: Array, parameters: Array, world: World) -> bool:
        """Whether the plan is free of contact. It may use up the margin, or stay as near as the robot already is."""
        poses, clearance = self._scenario.poses, plan.clearance
        if plan.is_doubtful:
            clearance = world.clearance(poses(self._predictor.simulate(state, plan.inputs, parameters).states)).min()
        return clearance >= -_GRAZE or clearance >= world.clearance(poses(np.array([state, state])))[0] - _GRAZE

    def _is_too_fast(self, command: Array, parameters: Array) -> bool:
        system, model = self._system, self._system.model
        ranges = model.input_ranges(by_name(model.parameters, parameters))
        low, high = np.array([ranges[name] for name in system.inputs]).T
        return bool((np.maximum(low - command, command - high)[system.speed_inputs] > 1e-3).any())

    def _steps_to_contact(self, inputs: Array, state: Array, parameters: Array, world: World) -> int:
        """The step at which these inputs first lead to a contact, or one more than their number."""
        ahead = self._predictor.simulate(state, inputs, parameters).states
        contact = world.first_contact(self._scenario.poses(ahead)) if np.isfinite(ahead).all() else None
        return len(inputs) + 1 if contact is None else contact

    def _until_it_must_brake(self, proposal: Proposal, inputs: Array, state: Array, world: World) -> Array:
        """`inputs` for as long as there is room to stop on them in the present world, and then the brakes."""
        system, model, parameters = self._system, self._system.model, proposal.parameters
        stopping = model.stopping_time(system.named(state), by_name(model.parameters, parameters[0]))
        clear_steps = min(len(inputs) - proposal.age, self._steps_to_contact(inputs, state, parameters, world))
        return self.braking(inputs, state, parameters, after=clear_steps - 1 - stopping / system.dt)

    def braking(self, inputs: Array, state: Array, parameters: Array, after: float = 0) -> Array:
        """`inputs` for `after` steps, and then the brakes, on the same curve."""
        system, model, inputs = self._system, self._system.model, inputs.copy()
        for step, row in enumerate(parameters):
            if step >= after:
                planned = by_name(system.inputs, inputs[step])
                braking = model.brake(system.named(state), planned, by_name(model.parameters, row))
                inputs[step] = system.clip(np.array([float(braking[name]) for name in system.inputs]))
            state = system.step(state, inputs[step], row)
        return inputs

    def halt(self, belief: Belief, parameters: Array) -> Trajectory:
        """The plan that only brakes. A car's wheels stay as they are."""
        system = self._system
        steering = system.model.robot and system.model.robot.steering_input
        zero = np.where([name == steering for name in system.inputs], belief.last_sent, 0.0)
        inputs = self.braking(np.tile(zero, (len(parameters), 1)), belief.state, parameters)
        return self._predictor.simulate(belief.state, inputs, parameters)
