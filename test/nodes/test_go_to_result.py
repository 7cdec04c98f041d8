"""The result of `go_to` under the rclpy releases in which a goal's final state also sets an empty result."""

import pytest
from live import System, wait_until
from rclpy.action import ActionClient
from rclpy.action.server import ServerGoalHandle

from benchmarks.common import SCENARIOS, load
from mm_lmpc_ros.navigation.trip_requests import TripRequests
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.go_to import GoToServer


@pytest.fixture
def as_in_7_1_9(monkeypatch):
    """Gives the installed rclpy that behaviour: see its issues 1598 and 1617."""

    def with_an_empty_result(change_state):
        def call(goal):
            change_state(goal)
            server = goal._action_server
            answer = server.action_type.Impl.GetResultService.Response(status=goal.status)
            server._result_futures[bytes(goal.goal_id.uuid)].set_result(answer)

        return call

    for name in ("succeed", "abort"):
        monkeypatch.setattr(ServerGoalHandle, name, with_an_empty_result(getattr(ServerGoalHandle, name)))


@pytest.mark.parametrize("failure", ["", "stale scan"])
def test_the_client_gets_the_outcome(tmp_path, as_in_7_1_9, failure):
    trips, feedback = TripRequests(load(SCENARIOS / "rover_tour.yaml").task.tour), []
    with System(tmp_path) as system:
        node = system.node
        node.every = node.create_timer
        GoToServer(node, trips, trips.ask, lambda: None, lambda: "driving")
        client = ActionClient(node, topics.GO_TO.interface, topics.GO_TO.name)
        assert client.wait_for_server(60)
        sent = system.send(client.send_goal_async, topics.GO_TO.interface.Goal(stop="start"), feedback.append)
        wait_until(sent.done, "the goal")
        answer = system.send(sent.result().get_result_async)
        wait_until(lambda: len(feedback) > 3, "feedback")
        trips.seconds = 4.5
        trips.end(failure)
        wait_until(answer.done, "the result")
    result = answer.result().result
    assert (result.success, result.seconds) == (not failure, 4.5) and failure in result.message
