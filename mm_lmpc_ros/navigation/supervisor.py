"""The supervisor: the pipeline's stage that decides what the MPC is to achieve."""

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.belief import Belief
from mm_lmpc_ros.dynamics.explanation import Activity
from mm_lmpc_ros.dynamics.trajectory import Trajectory
from mm_lmpc_ros.mpc.hull.objective import Directive, RouteObjective
from mm_lmpc_ros.mpc.hull.receding_horizon import RecedingHorizon
from mm_lmpc_ros.mpc.hull.reference import Reference
from mm_lmpc_ros.mpc.hull.warm_start import along
from mm_lmpc_ros.navigation.recovery import Recovery
from mm_lmpc_ros.navigation.second_approach import SecondApproach
from mm_lmpc_ros.perception.scene import Scene
from mm_lmpc_ros.task.scenario import Scenario

_RETHINK = 3  # steps without a safe plan, after which the guess is laid along a known way again


class Supervisor:
    """The chooser of the MPC's objective: the drive's own, or a manoeuvre if the robot makes no progress."""

    def __init__(self, scenario: Scenario, objective: RouteObjective, scales: Array, may_recover: bool = True) -> None:
        self._scenario, self.objective = scenario, objective
        robot = scenario.system.model.robot
        may_recover = may_recover and robot is not None and scenario.goal.position is not None
        is_round = robot and not (robot.turning_radius or scenario.world.footprint or robot.sideways_axis)
        self._recovery = Recovery(scenario, scales) if may_recover else None
        self._second_approach = SecondApproach(scenario, scales) if may_recover and is_round else None

    @property
    def is_recovering(self) -> bool:
        """Whether the robot is on a manoeuvre that may lead off its route."""
        return bool(self._recovery and self._recovery.way)

    @property
    def _manoeuvre(self) -> Reference | None:
        return next((one.way for one in (self._recovery, self._second_approach) if one and one.way), None)

    @property
    def activity(self) -> Activity:
        return Activity.RECOVERING if self._manoeuvre else self.objective.activity

    def update(self, belief: Belief, scene: Scene, mpc: RecedingHorizon) -> Directive:
        """This step's objective, with any new initial guess. `mpc` is only read, for its plan and that plan's age."""
        guess = self._fresh_guess(belief, scene, mpc)
        return Directive(self._manoeuvre or self.objective, guess)

    def _fresh_guess(self, belief: Belief, scene: Scene, mpc: RecedingHorizon) -> Trajectory | None:
        """Advance whatever the robot follows. Returns a guess if the last plan is no good start for it."""
        state, passed, objective = belief.state, belief.passed, self.objective
        if self._recovery:
            was_recovering = self.is_recovering
            if run := self._recovery.advance(state, passed, scene.world, scene.tracks, objective.way_ahead):
                return run.window(0, len(mpc.plan))
            if self.is_recovering:
                return None
            if was_recovering:
                objective.rejoin(state)
        guess = objective.advance(state, passed, mpc.plan, scene.world)
        if self._second_approach:
            self._second_approach.advance(state, passed)
        if mpc.age % _RETHINK == _RETHINK - 1 and belief.step:
            return along(self._scenario.system, mpc.plan, state, objective.way_ahead(state), scene.world.body.swing)
        return guess
