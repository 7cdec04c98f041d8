"""The robots' controller: one pipeline from an observation to a plan, in `learn`, in the nodes and in `Navigator`."""

from typing import Self

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED, Activity, Explanation, Limit
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.dynamics.verified_stop import VerifiedStop
from mm_lmpc_ros.estimation.observation import Observation
from mm_lmpc_ros.mpc.hull.follower import Follower, cautiously_paced
from mm_lmpc_ros.mpc.hull.hull_lmpc import HullLmpc
from mm_lmpc_ros.mpc.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.mpc.hull.stopping import Stopping
from mm_lmpc_ros.mpc.safe_set import SafeSet
from mm_lmpc_ros.navigation.stages import PlannedStep, RobotStages, Stages
from mm_lmpc_ros.navigation.supervisor import Supervisor
from mm_lmpc_ros.safety.fallback import Fallback
from mm_lmpc_ros.safety.line import Line

# What holds a robot back in these activities, unless one of its limits does.
_OWN_PACE = {
    Activity.FOLLOWING: Limit.REFERENCE_PACE,
    Activity.REJOINING: Limit.REFERENCE_PACE,
    Activity.RECOVERING: Limit.REFERENCE_PACE,
    Activity.STOPPING: Limit.REFERENCE_PACE,
    Activity.ARRIVING: Limit.GOAL_APPROACH,
    Activity.REPLANNING: Limit.BLOCKED_ROUTE,
}


class Pipeline:
    """The controller of one drive: estimator, perception, limits, supervisor, MPC and safety filter, run in turn.

    Make one with `learning` or `following`.
    """

    def __init__(
        self, stages: Stages, run: Trajectory, objective: HullLmpc | Follower, may_leave_the_route: bool
    ) -> None:
        """`run` is the route, in the scenario's own states."""
        self._use(stages, stages.lifted(run))
        self._may_leave_the_route = may_leave_the_route
        self._supervisor = Supervisor(stages.setup.scenario, objective, self._scales, may_leave_the_route)
        self._replanner = stages.replanner(run) if may_leave_the_route else None
        # The reference trajectory at the start. A detour does not change it.
        self.reference_states: Array = objective.states if isinstance(objective, Follower) else run.states
        self.explanation = UNEXPLAINED
        self.stop: VerifiedStop | None = None

    def _use(self, stages: Stages, guess: Trajectory) -> None:
        self.stages, self._scales = stages, stages.setup.state_scales(guess)
        self._mpc, self._fallback = RecedingHorizon(stages.setup, self._scales, guess), Fallback(stages.setup)

    @classmethod
    def learning(cls, stages: Stages, safe_set: SafeSet, state: Array | None = None) -> Self:
        """An LMPC pipeline on a safe set with at least one run, from the scenario's start or a planning `state`."""
        setup, lifted = stages.setup, safe_set.mapped(stages.lifted)
        objective = HullLmpc(setup, lifted.runs, setup.state_scales(lifted.runs[0]))
        pipeline = cls(stages, safe_set.runs[0], objective, may_leave_the_route=True)
        # A robot's guess is the guide: a fast run leads elsewhere under a newer model, or from another first state.
        pipeline._mpc.set_out_on(lifted.guide if setup.scenario.system.model.robot else lifted.runs[0], False)
        start = setup.scenario.start if state is None else state
        pipeline._mpc.warm_up(start, stages.perception.scene, objective, stages.limits)
        return pipeline

    @classmethod
    def following(cls, stages: Stages, guide: Trajectory, backwards: bool = False) -> Self:
        """A pipeline that tracks a guide cautiously, from rest. `backwards`, it retraces it and takes no detour."""
        scenario, lifted = stages.setup.scenario, stages.lifted(guide)
        system, states = scenario.system, cautiously_paced(scenario, scenario.start, lifted, backwards)
        objective = Follower(scenario, states, stages.setup.state_scales(lifted))
        pipeline = cls(stages, guide, objective, may_leave_the_route=not backwards)
        pipeline._mpc.plan = Trajectory(states[:1].repeat(2, axis=0), system.rest[None]).window(0, stages.setup.steps)
        if scenario.world.footprint:  # from a guess at rest, its first plan would see no obstacle
            pipeline._mpc.set_out_on(system.through(states[:, :3], system.dt))
        return pipeline

    def redirected(self, stages: RobotStages, guide: Trajectory, follows: bool) -> "Pipeline":
        """A new pipeline that drives on along a guide to another goal, with this one's estimate and perception."""
        stages.take_over(self.stages)
        if not follows:
            return Pipeline.learning(stages, SafeSet((guide,), guide), self._mpc.plan.states[0])
        pipeline = Pipeline.following(stages, guide)
        pipeline._mpc.set_out_on(stages.lifted(guide))
        return pipeline

    def way_to_rest(self) -> Trajectory:
        """A braking trajectory along the latest plan, in the planning model's states."""
        return self._stopping().guess

    def way_ahead(self) -> Array:
        """The states of its route from beside the robot to the goal, with any detour."""
        return self._supervisor.objective.way_ahead(self._mpc.plan.states[0])

    def plan(self, observation: Observation) -> Trajectory:
        """Run one control step, and set `explanation` and `stop`. The plan's first input is to be sent now."""
        if observation.must_stop and not self.is_stopping:
            self._begin_to_stop()
        stages, mpc = self.stages, self._mpc
        belief = stages.estimator.update(observation)
        scene = stages.perception.update(observation.scan, belief, observation.world)
        stages.limits.update(belief, scene)
        mpc.shift(belief)
        if halt := self._halt_in_the_goal(belief):
            mpc.set_out_on(halt)
            parameters, explanation = stages.limits.parameters(halt), Explanation(Activity.HALTING, Limit.GOAL_APPROACH)
        else:
            directive = self._supervisor.update(belief, scene, mpc)
            proposal = mpc.solve(belief, scene, directive, stages.limits)
            mpc.commit(verdict := self._fallback.check(proposal, belief, scene))
            parameters, activity = proposal.parameters, self._activity if verdict.accepted else Activity.FALLBACK
            explanation = Explanation(activity, stages.limits.binding(mpc.plan, _OWN_PACE.get(activity, Limit.NONE)))
        step = PlannedStep(belief, scene, observation.committed, mpc.plan, self._line(parameters), explanation)
        decision = stages.for_the_vehicle(step)
        if mpc.age and isinstance(stages, RobotStages) and (stop := stages.stop_on_another_line(step.line)):
            mpc.set_out_on(stop, is_accepted=False)  # that is what the robot does, and a sound guess
        self.explanation, self.stop = decision.explanation, decision.stop
        return decision.plan

    def _line(self, parameters: Array) -> Line:
        """The plan as the line for a stop. A car at speed brakes so gently that it needs the best run beyond it too."""
        line, objective, system = (
            Line(self._mpc.intention, parameters),
            self._supervisor.objective,
            self.stages.setup.scenario.system,
        )
        is_a_car = system.model.robot and system.model.robot.steering_input
        if is_a_car and isinstance(objective, HullLmpc) and not (self._supervisor.is_recovering or self._mpc.age):
            return line.extended(system, objective.way_on())
        return line

    def prepare(self) -> None:
        """Give the replanner its share of work, and turn onto a detour once it has one."""
        stages = self.stages
        stages.estimator.prepare()
        if self._replanner is None or self.is_stopping or not isinstance(stages, RobotStages):
            return
        state, laser = stages.estimator.state, stages.limits.laser
        if self._supervisor.is_recovering:
            self._replanner.stand_by(laser, state)
        elif detour := self._replanner.step(laser, state, stages.envelope.allowed):
            self._turn_onto(detour)

    def renew(self, stages: RobotStages, safe_set: SafeSet) -> None:
        """Go on with other stages, on runs that begin beside the robot. The estimate and the plan carry over."""
        runs, before = safe_set.mapped(stages.lifted).runs, self._mpc
        stages.take_over(self.stages)
        self._use(stages, runs[0])
        self._mpc.take_over(before, runs[0].states)
        self._supervisor = Supervisor(stages.setup.scenario, HullLmpc(stages.setup, runs, self._scales), self._scales)
        if self._replanner and (detour := self._replanner.follow(safe_set.runs[0])):
            self._turn_onto(detour)

    @property
    def is_following(self) -> bool:
        """Whether the robot tracks one reference state a step, rather than driving as fast as it may."""
        return isinstance(self._supervisor.objective, Follower)

    @property
    def is_stopping(self) -> bool:
        return isinstance(self._supervisor.objective, Stopping)

    @property
    def _activity(self) -> Activity:
        is_replanning = self._replanner is not None and self._replanner.is_busy and not self.is_stopping
        return Activity.REPLANNING if is_replanning else self._supervisor.activity

    def _halt_in_the_goal(self, belief: Belief) -> Trajectory | None:
        """The plan that only brakes, for a robot that is in the goal and would come to rest well within it.

        To go on optimising there would chase the noise, and the robot would never be still.
        """
        setup, goal = self.stages.setup, self.stages.setup.scenario.goal
        if not (self._may_leave_the_route and goal.is_a_halt and goal.contains(belief.state)):
            return None
        halt = self._fallback.halt(belief, self.stages.limits.parameters(self._mpc.plan))
        return halt if setup.target.holds(halt.states[-1]) else None

    def _stopping(self) -> Stopping:
        plan = self._mpc.plan
        return Stopping(self.stages.setup.scenario, plan, self.stages.limits.parameters(plan)[0], self._scales)

    def _begin_to_stop(self) -> None:
        scenario, stopping = self.stages.setup.scenario, self._stopping()
        self._supervisor = Supervisor(scenario, stopping, self._scales, may_recover=False)
        self._mpc.set_out_on(stopping.guess, is_accepted=False)

    def _turn_onto(self, detour: Trajectory) -> None:
        setup, run = self.stages.setup, self.stages.lifted(detour)
        objective: HullLmpc | Follower
        if self.is_following:
            objective = Follower(setup.scenario, cautiously_paced(setup.scenario, run.states[0], run), self._scales)
        else:
            objective = HullLmpc(setup, [run], self._scales)
        self._supervisor = Supervisor(setup.scenario, objective, self._scales)
        self._mpc.set_out_on(run)
