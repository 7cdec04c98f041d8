"""The `trajectory_store` executable, the store's one writer."""

from typing import Any

from mm_lmpc_ros import msg
from mm_lmpc_ros.arrays import as_rows
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.files.paths import user_path
from mm_lmpc_ros.nodes.ros import convert, topics
from mm_lmpc_ros.nodes.ros.parameters import StoreParameters
from mm_lmpc_ros.nodes.ros.task_node import TaskNode
from mm_lmpc_ros.progress import SEEDING_PERIOD, reporting
from mm_lmpc_ros.simulation.loop import finished_hint
from mm_lmpc_ros.task.head_start import fair_cost
from mm_lmpc_ros.views.markers import MOST_ROLLOUTS


class TrajectoryStore(TaskNode[StoreParameters]):
    """The node that archives every rollout, re-clusters, and serves safe sets and statistics."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        with reporting("preparing the task", self.get_logger().info, SEEDING_PERIOD):
            folder, like = user_path(self.settings.store), user_path(self.settings.like) if self.settings.like else None
            self._experience = Experience(self.scenario, folder, self.settings.real_robot, like)
        self._announce = self.announcer(topics.STATISTICS)
        self.serve(topics.ADD_ROLLOUT, self._add)
        self.serve(topics.GET_SAFE_SET, self._safe_set)
        self.serve(topics.GET_HISTORY, self._history)
        self.serve(topics.PREPARE_LEG, self._prepare_leg)
        experience = self._experience
        self.get_logger().info(
            f"{self.settings.store}: {len(experience.statistics)} modes, {experience.completed} runs so far"
        )
        self._hinted = self._on_request = False
        self._publish()

    def _publish(self) -> None:
        experience = self._experience
        if experience.completed >= self.scenario.tuning.given.iterations and not (self._hinted or self._on_request):
            self._hinted = True
            self.get_logger().info(finished_hint(experience.store.folder, experience.completed, "iterations:="))
        modes = [convert.to_stats(stats) for stats in experience.statistics]
        self._announce(
            msg.ModeStatistics(
                store_id=experience.store_id,
                task_id=self.description.task_id,
                real_robot=self.settings.real_robot,
                completed=experience.completed,
                modes=modes,
                leg=convert.to_index(experience.leg),
                on_request=self._on_request,
            )
        )

    def _add(self, request: Any, answer: Any) -> Any:
        before = self._experience.completed
        try:
            if not self.is_ours(request):
                raise InputError("it is a run of another scenario or map")
            rollout = self._experience.add(convert.from_rollout(request.rollout))
        except InputError as error:
            answer.message = str(error)
            return answer
        answer.stored, answer.iteration = True, rollout.iteration
        if self._experience.completed > before:
            outcome = f"cost {rollout.cost:.12g}" if rollout.success else f"failed: {rollout.failure}"
            if (fair := fair_cost(self._experience.description, rollout)) != rollout.cost:
                outcome += f", which counts as {fair:.12g} since it began off the start"
            leg = self.description.leg_title(rollout.leg)
            self.get_logger().info(
                f"iteration {rollout.iteration}: {f'{leg}, ' * bool(leg)}mode {rollout.mode}, {outcome}"
            )
            self._publish()
        return answer

    def _prepare_leg(self, request: Any, answer: Any) -> Any:
        try:
            if not self.is_ours(request):
                raise InputError("it is a leg of another scenario or map")
            with reporting("preparing the leg", self.get_logger().info, SEEDING_PERIOD):
                self._experience.prepare_leg(request.leg, request.yaw)
        except InputError as error:
            answer.message = str(error)
            return answer
        answer.ready, self._on_request = True, request.on_request
        self._publish()
        return answer

    def _safe_set(self, request: Any, answer: Any) -> Any:
        if safe_set := self._experience.safe_set(request.mode):
            answer.known, answer.stalls = True, int(safe_set.fruitless_runs)
            answer.runs = [convert.to_trajectory(run) for run in safe_set.runs]
            answer.guide = convert.to_trajectory(safe_set.guide)
            answer.knowledge = safe_set.identified.to_json() if safe_set.identified else ""
            answer.memory = safe_set.memory.to_json() if self._experience.site.memory else ""
        return answer

    def _history(self, _: Any, answer: Any) -> Any:
        history = self._experience.history(MOST_ROLLOUTS)
        answer.rollouts = [convert.to_rollout(rollout) for rollout, _ in history]
        answer.modes = [int(rollout.mode or 0) for rollout, _ in history]
        answer.in_safe_set = [safe for _, safe in history]
        answer.seen = convert.to_matrix(as_rows(self._experience.seen.points))
        return answer

    def close(self) -> None:
        self._experience.store.close()
