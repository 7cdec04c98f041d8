"""`Navigator`, from outside, on plants that share no code with its model."""

import gc
from itertools import pairwise

import numpy as np
import pytest
from standin_plants import ROVER, Rover
from support import PAPER, box, circle, cli, exported

from benchmarks.halls import KINDS, hall, random_goals
from benchmarks.layouts import write_map, write_scenario
from benchmarks.sent_robot import Errand, SentRobot
from mm_lmpc_ros import MmLmpcError, Navigator, learn, read_rollouts

SITE = {"model": ROVER["model"], "goal_tolerance": ROVER["goal_tolerance"], "obstacles": ROVER["obstacles"]}
AT_REST = {"x": 0.0, "y": 0.0, "yaw": 0.0, "v": 0.0, "yaw_rate": 0.0}
HOME, AWAY = {"x": 0.0, "y": 0.0}, {"x": 6.1, "y": 0.0}
PEN = [box(7, 2, 9, 2.1), box(7, 3.9, 9, 4), box(7, 2, 7.1, 4), box(8.9, 2, 9, 4)]


def rover(plant=None, **changes):
    return SentRobot(ROVER | {"learning": {}} | changes, plant or Rover())


def assert_arrived(errand, goal):
    x, y, yaw, v, _ = errand.states[-1]
    assert errand.status == "arrived" and errand.least_gap > 0, errand.steps[-1].reason
    assert np.hypot(x - goal["x"], y - goal["y"]) < 0.16 and abs(v) < 0.15
    assert abs(np.angle(np.exp(1j * (yaw - goal.get("yaw", yaw))))) < 0.13
    assert {step.status for step in errand.steps[:-1]} <= {"driving"} and not any(errand.steps[-1].command.values())


@pytest.fixture(scope="module")
def shuttled(tmp_path_factory):
    """Ten runs between two places, each to a slightly different goal."""
    store, robot, random = tmp_path_factory.mktemp("shuttle"), rover(), np.random.default_rng(0)
    goals = [{name: value + random.uniform(-0.1, 0.1) for name, value in end.items()} for end in [AWAY, HOME] * 5]
    with robot.navigator(store) as navigator:
        return store, goals, [robot.send(navigator, goal) for goal in goals]


def copied(store, folder):
    (folder / "store").mkdir()
    (folder / "store" / "store.sqlite3").write_bytes((store / "store.sqlite3").read_bytes())
    return folder / "store"


def test_it_arrives_and_gets_faster_and_says_what_holds_it_back(shuttled):
    _, goals, errands = shuttled
    for errand, goal in zip(errands, goals, strict=True):
        assert_arrived(errand, goal)
    assert errands[-1].seconds < 0.65 * errands[0].seconds
    assert "optimising, limited by proven_speed" in {step.reason for step in errands[1].steps}
    assert "optimising, limited by max_speed" in {step.reason for step in errands[-1].steps}


def test_a_repeated_trip_gets_a_mode_for_each_route_and_a_bandit(shuttled):
    rollouts = read_rollouts(shuttled[0])
    runs, seeds = ([one for one in rollouts if one.kind == kind] for kind in ("run", "seed"))
    assert [run.leg for run in runs] == [1, 2] * 5 and sorted(seed.leg for seed in seeds) == [1, 2]
    assert [len(run.scores) for run in runs] == [0, 0, 1, 1] + [2] * 6
    assert len({one.mode for one in rollouts}) == 4
    assert "Trip 2, from (6.1," in cli("status", shuttled[0]).stdout


def test_a_reopened_store_knows_its_limits_and_its_trips(shuttled, tmp_path):
    store, robot = copied(shuttled[0], tmp_path), rover()
    with robot.navigator(store) as navigator:
        repeated, new = robot.send(navigator, AWAY), robot.send(navigator, goal := {"x": 1.3, "y": -3.1, "yaw": 0.7})
    assert_arrived(new, goal)
    assert min(np.array(errand.states)[:, 3].max() for errand in (repeated, new)) > 1.05
    assert [(run.leg, len(run.scores)) for run in read_rollouts(store)[-2:]] == [(1, 2), (3, 0)]


def test_every_view_reads_a_store_of_trips_and_an_empty_one(shuttled, tmp_path):
    with Navigator(SITE, tmp_path / "empty"):
        pass
    for index, store in enumerate((tmp_path / "empty", shuttled[0])):
        assert "Different trips" in cli("status", store).stdout
        for suffix in ("html", "png", "gif")[: 2 + index]:
            cli("report", store, "--output", tmp_path / f"report.{suffix}")
        cli("export", store, "--format", "mcap", "--output", tmp_path / f"bag {index}")
    assert "Where the time went" in (tmp_path / "report.html").read_text()
    assert [one["leg"] for one in exported(shuttled[0])[:2]] == [1, 2]
    assert "valid for Navigator" in cli("check", write_scenario(tmp_path, SITE), "--output", tmp_path / "a.png").stdout


def test_goals_that_replace_each_other_at_speed_are_taken_without_a_halt_or_a_jolt(shuttled, tmp_path):
    robot = rover()
    with robot.navigator(store := copied(shuttled[0], tmp_path)) as navigator:
        errands = [robot.send(navigator, {"x": 8, "y": -2}, 3), robot.send(navigator, {"x": 9, "y": -2.5}, 2)]
        errands.append(robot.send(navigator, goal := {"x": 2.1, "y": 2.3, "yaw": 3.0}))
    assert_arrived(errands[-1], goal)
    assert min(step.command["v_command"] for step in errands[1].steps) > 0.9
    speeds = [step.command["v_command"] for errand in errands for step in errand.steps]
    assert np.abs(np.diff(speeds)).max() <= 0.19 + 1e-9
    run = read_rollouts(store)[-1]  # one run, from rest to rest
    assert (run.success, run.leg, run.iteration) == (True, None, 11)


def test_a_goal_that_moves_at_every_step_is_followed(shuttled, tmp_path):
    robot = rover()
    with robot.navigator(copied(shuttled[0], tmp_path)) as navigator:
        for step in range(50):
            robot.send(navigator, {"x": -2.0 - 0.07 * step, "y": 0.5}, seconds=0.05)
    assert robot.true[0] < -2.0 and abs(robot.true[3]) > 0.4


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ({"x": 3.0, "y": 0.2}, r"the goal (3, 0.2) is occupied: it lies in obstacles[0]"),
        ({"x": 3.05, "y": 1.0}, "is occupied: it is closer to an obstacle than the robot's radius"),
        ({"x": 8.0, "y": 3.0}, "the goal (8, 3) is unreachable: obstacles cut it off"),
        ({"x": 9e8, "y": 0.0}, "is unreachable"),
    ],
)
def test_a_goal_that_cannot_be_reached_fails_at_once_and_the_next_is_driven(tmp_path, goal, reason):
    robot = rover(obstacles=ROVER["obstacles"] + PEN)
    with robot.navigator(tmp_path) as navigator:
        (step,) = robot.send(navigator, goal).steps
        assert step.status == "failed" and reason in step.reason and not any(step.command.values())
        assert_arrived(robot.send(navigator, near := {"x": 0.7, "y": 0.1}), near)
    assert len(read_rollouts(tmp_path)) == 1


def test_a_goal_off_the_map_is_named_so(tmp_path):
    site = {"model": ROVER["model"], "map": write_map(tmp_path, np.zeros((40, 60), dtype=bool))}
    with Navigator(site, tmp_path / "store") as navigator:
        navigator.set_goal({"x": 3.2, "y": 1.0})
        assert navigator.step(AT_REST | {"x": 1, "y": 1}).reason == "the goal (3.2, 1) is off the map"
        navigator.set_goal({"x": 2.5, "y": 1.0})
        assert navigator.step(AT_REST | {"x": 1, "y": 1}).command["v_command"] > 0


@pytest.mark.parametrize("status", ["failed", "idle"])
def test_a_bad_goal_or_a_cancellation_on_the_move_ends_in_a_controlled_stop(shuttled, tmp_path, status):
    robot, stop = rover(), Errand()
    with robot.navigator(store := copied(shuttled[0], tmp_path)) as navigator:
        before = robot.send(navigator, {"x": 8, "y": -2}, 3).steps[-1].command["v_command"]
        navigator.set_goal({"x": 3.0, "y": 0.2}) if status == "failed" else navigator.cancel()
        steps = [robot.step(navigator, stop) for _ in range(40)]
    speeds = [before, *(step.command["v_command"] for step in steps)]
    assert {step.status for step in steps} == {status} and steps[0].activity == "stopping" and before > 1
    assert all(-0.01 <= one - other <= 0.19 + 1e-9 for one, other in pairwise(speeds)) and speeds[-1] == 0
    assert read_rollouts(store)[-1].failure == "the goal was replaced"


def test_a_robot_that_is_handed_over_on_the_move_brakes_before_the_wall_and_then_sets_off(tmp_path):
    robot = rover(start={"x": 0, "y": 0, "yaw": 0}, obstacles=[box(2.7, -2, 3, 2)])
    for _ in range(20):
        robot.apply([1.0, 0.0], Errand())
    with robot.navigator(tmp_path) as navigator:
        errand = robot.send(navigator, HOME)
    assert_arrived(errand, HOME)
    assert errand.steps[0].reason == "stopping, limited by max_deceleration"


def test_a_robot_that_is_measured_a_little_into_a_wall_drives_away_but_not_one_deep_in_it(tmp_path):
    robot = rover(Rover(reported=lambda state, run, time: {"y": state["y"] + 0.04}), obstacles=[box(-2, 0.19, 2, 1)])
    with robot.navigator(tmp_path) as navigator:
        assert robot.send(navigator, {"x": 1.0, "y": -1.0}).status == "arrived"
        navigator.set_goal(HOME | {"y": -2})
        assert "the robot touches something on its map" in navigator.step(AT_REST | {"y": 0.6}).reason


def test_a_goal_that_it_stands_in_is_reached_at_once_and_one_for_the_yaw_by_a_turn(tmp_path):
    robot = rover()
    with robot.navigator(tmp_path) as navigator:
        assert navigator.step(AT_REST).status == "idle"
        assert [step.status for step in robot.send(navigator, HOME).steps] == ["arrived"]
        errand = robot.send(navigator, goal := HOME | {"yaw": -2.0})
    assert_arrived(errand, goal)
    assert np.abs(errand.path).max() < 0.13


def test_a_new_goal_goes_round_an_aisle_that_was_slow_on_the_way_to_another(tmp_path):
    def slow_in_the_aisle(speed, turn, run, time, state):
        share = min(0.3 / max(abs(speed), 1e-9), 1.0) if 2 < state[0] < 6 and abs(state[1]) < 0.6 else 1.0
        return share * speed, share * turn

    robot = rover(Rover(sent=slow_in_the_aisle), obstacles=[box(2, 0.6, 6, 1.2), box(2, -1.2, 6, -0.6)])
    goals = [(0, -4), (-4, 0), (0, 0), (8, 0), (0, 0.9), (8.8, -0.3)]
    with robot.navigator(tmp_path) as navigator:
        errands = [robot.send(navigator, {"x": x, "y": y}) for x, y in goals]
    in_the_aisle = [bool((np.abs(errand.path - (4, 0)) < (1, 0.6)).all(axis=1).any()) for errand in errands[3:]]
    assert in_the_aisle == [True, False, False] and errands[-1].seconds < 0.75 * errands[3].seconds


def test_what_the_laser_has_seen_is_planned_round_for_the_next_goal(tmp_path):
    laser = {"laser": {"range": 3.0, "beams": 180}, "unmapped": [box(3, -1.6, 3.3, 1.1)]}
    robot = rover(obstacles=[circle(9, 9, 0.1)], simulation=ROVER["simulation"] | laser)
    with robot.navigator(tmp_path) as navigator:
        out, back = robot.send(navigator, AWAY), robot.send(navigator, goal := {"x": -1.0, "y": 0.2})
    assert_arrived(out, AWAY)
    assert_arrived(back, goal)
    assert "replanning" in {step.activity for step in out.steps} - {step.activity for step in back.steps}


@pytest.mark.parametrize("kind", ["car", "cart", "mecanum"])
def test_other_robots_take_any_goal_too(tmp_path, kind):
    pytest.importorskip("mujoco")
    robot = SentRobot(task := hall(seed := 6 + KINDS.index(kind)))
    with robot.navigator(tmp_path) as navigator:
        errands = [
            robot.send(navigator, goal, time) for goal, time in zip(random_goals(task, seed), (3, 99), strict=False)
        ]
    assert [errand.status for errand in errands] == ["driving", "arrived"]
    assert min(errand.least_gap for errand in errands) > 0


def test_a_run_repeats_exactly_and_one_cut_off_by_closing_is_archived(tmp_path):
    def commands(store):
        robot = rover()
        with robot.navigator(store) as navigator:
            return [step.command for step in robot.send(navigator, AWAY, 2).steps]

    assert commands(tmp_path / "one") == commands(tmp_path / "other")
    assert [run.failure for run in read_rollouts(tmp_path / "one")] == ["cancelled"]


def test_a_state_that_is_not_finite_fails_the_goal_with_a_command_of_zero(tmp_path):
    robot = rover()
    with robot.navigator(tmp_path) as navigator:
        robot.send(navigator, AWAY, 2)
        step = navigator.step(AT_REST | {"x": float("nan")})
    assert (step.status, step.reason, any(step.command.values())) == ("failed", "the state is not finite", False)


def test_no_wrong_speed_sets_a_robot_in_motion_and_one_too_near_a_wall_is_stopped_at_once(tmp_path):
    with Navigator(SITE, tmp_path / "idle") as navigator:
        steps = [navigator.step(AT_REST | {"v": v}) for v in (0.0, 3.0, 0.0, 1.0, 1.0)]
    assert not any(value for step in steps for value in step.command.values())
    for x, speeds in ((-3.0, [0.81, 0.62]), (1.7, [0.0, 0.0])):
        with Navigator(SITE | {"obstacles": [box(2.3, -2, 3, 2)]}, tmp_path / f"at {x}") as navigator:
            steps = [navigator.step(AT_REST | {"x": x, "v": 1.0}) for _ in speeds]
        assert [step.command["v_command"] for step in steps] == pytest.approx(speeds)


@pytest.mark.parametrize("is_trained", [False, True])
def test_a_goal_that_is_corrected_at_every_step_is_reached_about_as_soon(shuttled, tmp_path, is_trained):
    def seconds(name, drift):
        (folder := tmp_path / name).mkdir()
        robot, errand = rover(), Errand()
        with robot.navigator(copied(shuttled[0], folder) if is_trained else folder) as navigator:
            for step in range(200):
                navigator.set_goal(goal := {"x": 2.3, "y": -1.7 - drift * min(step, 20)})
                if robot.step(navigator, errand).status != "driving":
                    break
        assert_arrived(errand, goal)
        return 0.1 * len(errand.steps)

    assert seconds("corrected", 0.013) < seconds("fixed", 0.0) + (1.0 if is_trained else 3.5)


def test_a_pose_that_jumps_ends_the_run_before_it_and_the_goal_is_still_reached(shuttled, tmp_path):
    robot = rover()
    with robot.navigator(store := copied(shuttled[0], tmp_path)) as navigator:
        robot.send(navigator, AWAY, 2)
        assert navigator.step(AT_REST | {"x": -5e5, "v": 1.0}).status == "driving"
        assert_arrived(robot.send(navigator, AWAY), AWAY)
    cut, whole = read_rollouts(store)[-2:]
    assert (cut.failure, whole.success) == ("the pose jumped", True) and np.abs(cut.states).max() < 10


@pytest.mark.parametrize(("change", "status"), [({"x": 0.1}, "driving"), ({"v": 0.3}, "failed"), ({}, "arrived")])
def test_it_has_arrived_only_if_it_then_stands_in_the_goal(shuttled, tmp_path, change, status):
    site = SITE | {"goal_tolerance": {"position": 0.1, "speed": 0.4}}
    with Navigator(site, copied(shuttled[0], tmp_path)) as navigator:
        navigator.set_goal({"x": 0.4, "y": 0.0})
        navigator.step(AT_REST)
        rolling = [navigator.step(AT_REST | {"x": 0.36, "v": 0.25}) for _ in range(10)]  # its drive ends here
        steps = [navigator.step(AT_REST | {"x": 0.36} | change) for _ in range(3 if status == "driving" else 400)]
    assert (rolling[-1].status, rolling[-1].activity, steps[-1].status) == ("driving", "stopping", status)


def with_a_laser(**laser):
    return rover(simulation=ROVER["simulation"] | {"laser": {"range": 4.0, "beams": 90, **laser}})


def test_between_scans_it_keeps_off_its_blind_side(shuttled, tmp_path):
    robot, errand = with_a_laser(field_of_view=3.1), Errand()
    with robot.navigator(copied(shuttled[0], tmp_path)) as navigator:
        robot.step(navigator, errand)
        navigator.set_goal({"x": -0.5, "y": 0.0, "yaw": 0.0})
        for step in range(1, 30):
            robot.step(navigator, errand, has_a_scan=step % 4 == 0)
    assert min(step.command["v_command"] for step in errand.steps) >= 0 and abs(robot.true[2]) > 1


def test_when_the_scans_stop_it_waits_for_them_and_in_the_end_says_so(shuttled, tmp_path):
    robot, errand = with_a_laser(), Errand()
    with robot.navigator(copied(shuttled[0], tmp_path)) as navigator:
        robot.send(navigator, goal := {"x": -5.0, "y": 0.3}, 2)
        assert {robot.step(navigator, errand, has_a_scan=False).status for _ in range(30)} == {"driving"}
        assert abs(robot.true[3]) < 0.05 and robot.true[0] > -4
        assert_arrived(robot.send(navigator, goal), goal)
        navigator.set_goal(HOME)
        steps = [robot.step(navigator, errand, has_a_scan=False) for _ in range(300)]
    assert (steps[-1].status, steps[-1].reason) == ("failed", "the laser's scans have stopped coming")


def test_the_two_directions_of_a_short_shuttle_are_two_trips(shuttled, tmp_path):
    robot = rover()
    with robot.navigator(store := copied(shuttled[0], tmp_path)) as navigator:
        for x in (-0.45, 0.0):
            robot.send(navigator, {"x": x, "y": 0.0})
    assert [run.leg for run in read_rollouts(store)[-2:]] == [3, 4]


def test_status_shows_only_the_trips_that_were_driven_within_the_present_limits(shuttled, tmp_path):
    robot = rover(model=ROVER["model"] | {"max_speed": 0.7})
    with robot.navigator(store := copied(shuttled[0], tmp_path)) as navigator:
        robot.send(navigator, AWAY)
    shown = cli("status", store).stdout
    best, bound = map(
        float, next(line for line in shown.splitlines() if "best " in line[20:] and line[0].isdigit()).split()[2:4]
    )
    assert "Different trips: 1," in shown and "Trip 2" not in shown and best > bound


SCAN = {"angle_min": -1.0, "angle_increment": 0.5, "range_min": 0.1, "range_max": 5.0, "ranges": [1, 2, 3, 4, 5]}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda navigator: navigator.set_goal({"x": 1}), "goal.y: is required"),
        (lambda navigator: navigator.set_goal({"x": 1, "y": 2, "yw": 3}), "goal.yw: unknown key; did you mean 'yaw'"),
        (lambda navigator: navigator.set_goal({"x": float("nan"), "y": 2}), "goal.x: must be a finite number"),
        (lambda navigator: navigator.set_goal((1, 2)), "goal: must be a block"),
        (lambda navigator: navigator.step({"x": 0, "y": 0}), "state: yaw, v, yaw_rate left out"),
        (lambda navigator: navigator.step(AT_REST | {"v": "fast"}), "must be a number"),
        (lambda navigator: navigator.step(AT_REST, {"ranges": []}), "scan: angle_min, .* left out"),
        (lambda navigator: navigator.step(AT_REST, SCAN | {"angle_increment": 0}), "scan: it has no usable angles"),
        (lambda navigator: navigator.close() or navigator.step(AT_REST), "has been closed"),
    ],
)
def test_malformed_input_is_named(tmp_path, call, message):
    with Navigator(SITE, tmp_path) as navigator, pytest.raises(MmLmpcError, match=message):
        call(navigator)


def test_what_it_cannot_drive_or_must_not_trust_is_refused_and_learn_still_needs_a_task(tmp_path):
    with pytest.raises(MmLmpcError, match="Navigator needs the unicycle, bicycle or omni"):
        Navigator(PAPER, tmp_path / "store")
    with pytest.raises(MmLmpcError, match="start: is required"):
        learn(SITE, tmp_path / "store")
    learn(ROVER, tmp_path / "simulated", plant=Rover(), iterations=1)
    with pytest.raises(MmLmpcError, match=r"holds simulated runs.*`like`"):
        Navigator(ROVER, tmp_path / "simulated")
    with Navigator(ROVER, tmp_path / "store", like=tmp_path / "simulated"), pytest.raises(MmLmpcError, match="writing"):
        Navigator(SITE, tmp_path / "store")


@pytest.mark.parametrize(
    "shape", [{"radius": 0.2}, {"footprint": [[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]}]
)
def test_a_finished_drive_is_freed_at_once(tmp_path, shape):
    """In a large program the full collections that free reference cycles are hundreds of goals apart."""
    robot = rover(model={key: value for key, value in ROVER["model"].items() if key != "radius"} | shape)
    with robot.navigator(tmp_path) as navigator:
        robot.send(navigator, {"x": -1.0, "y": 0.5})
        gc.collect()
        gc.set_debug(gc.DEBUG_SAVEALL)
        try:
            errand = robot.send(navigator, {"x": -3.0, "y": -1.0})
            gc.collect()
            kept = {type(one).__name__ for one in gc.garbage if type(one).__module__.startswith("mm_lmpc_ros")}
        finally:
            gc.set_debug(0)
            gc.garbage.clear()
    assert errand.status == "arrived" and not kept
