"""Whether a real robot can run a scenario."""

from mm_lmpc_ros.dynamics.models.robot import RobotModel
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.task.scenario import Scenario, why_no_laser


def robot_of(scenario: Scenario, settings: RobotSettings) -> RobotModel:
    """The scenario's robot model. Raises InputError if a real robot with these settings cannot run the scenario."""
    system, model = scenario.system, scenario.system.model.robot
    if model is None or scenario.tuning.terminal_set != "hull":
        raise scenario.file.error(
            ("model",), "a real robot needs a unicycle, bicycle or omni, with the hull terminal set"
        )
    if system.holding(scenario.start).any():
        raise scenario.file.error(("start",), "a real robot starts at rest")
    if not scenario.task.line and (not system.speed(scenario.goal.fixed) or system.velocity(scenario.goal.state)):
        raise scenario.file.error(("goal",), "a real robot ends at rest, or it would roll on unguided; add 'v: 0'")
    if settings.drive_back and scenario.task.is_chained:
        raise scenario.file.error(
            ("tour" if scenario.task.tour else "goal",), "comes back by itself; leave drive_back off"
        )
    if settings.drive_back and not model.max_reverse_speed:
        raise scenario.file.error(("model", "max_reverse_speed"), "must be above 0 for drive_back")
    if settings.command_type == "ackermann" and not model.steering_input:
        raise scenario.file.error(("model",), "the command_type 'ackermann' needs the bicycle model")
    if settings.scan_topic and (cause := why_no_laser(scenario)):
        raise scenario.file.error(("model",), f"scan_topic is set, and {cause}")
    return model
