"""Each step says what it does and which limit binds, and no controller can reach a plant's truth."""

import csv
import gc
from collections import Counter
from types import FunctionType, ModuleType

import pytest
from standin_plants import ROVER, Rover
from support import box, cli, exported, shipped

from benchmarks.common import load
from mm_lmpc_ros import learn
from mm_lmpc_ros.dynamics.explanation import Activity, Limit
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.navigation.controllers import Controllers


def runs_of(task, store, plant=None, iterations=4):
    return [run for run in learn(task, store, plant=plant or Rover(), iterations=iterations) if run.iteration]


def commonest(run, low=-99.0, high=99.0):
    """The limit of most steps between two values of x."""
    limits = (limit for limit, x in zip(run.limits, run.states[:, 0], strict=False) if low < x < high)
    return Counter(limits).most_common(1)[0][0]


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    return (store := tmp_path_factory.mktemp("learned")), runs_of(ROVER, store)


def test_the_limit_moves_from_what_is_proven_to_what_the_user_allows(learned):
    runs = learned[1]
    assert [commonest(run, 1, 5) for run in (runs[1], runs[-1])] == ["proven_speed", "max_speed"]
    assert set(runs[0].activities) <= {"following", "halting"} and runs[-1].activities[0] == "optimising"
    for run in runs:
        assert len(run.limits) == len(run.inputs) and run.limits.count("none") < 0.1 * len(run.limits)
        assert set(run.limits) <= set(map(str, Limit)) and set(run.activities) <= set(map(str, Activity))


def test_a_place_that_holds_the_robot_back_is_named_then_and_in_the_next_run(tmp_path):
    def slow(speed, turn, run, time, state):
        share = min(0.4 / max(abs(speed), 1e-9), 1.0) if run > 2 and 1.5 < state[0] < 4.5 else 1.0
        return share * speed, share * turn

    runs = runs_of(ROVER, tmp_path, Rover(sent=slow))
    assert commonest(runs[2], 2.5, 4) == "held_back" and commonest(runs[3], 2.5, 4) in ("slow_zone", "held_back")
    assert "slow_zone" in runs[3].limits


def test_a_passage_without_room_is_named(tmp_path):
    walls = [box(2, 0.205, 4, 9), box(2, -9, 4, -0.205)]
    assert (
        commonest(
            runs_of(ROVER | {"obstacles": walls, "learning": {"routes": 1, "margin": 0.02}}, tmp_path)[-1], 2.2, 3.8
        )
        == "corridor_width"
    )


def test_a_short_sight_is_named(tmp_path):
    task = ROVER | {"simulation": ROVER["simulation"] | {"laser": {"range": 0.8, "beams": 90}}, "obstacles": []}
    assert commonest(runs_of(task, tmp_path)[-1], 1, 5) == "visible_space"


def test_the_exports_the_status_and_the_report_have_them(learned):
    store, runs = learned
    last = exported(store)[-1]
    assert (tuple(last["activities"]), tuple(last["limits"])) == (runs[-1].activities, runs[-1].limits)
    rows = list(csv.DictReader(cli("export", store, "--format", "csv").stdout.splitlines()))
    assert [row["binding_limit"] for row in rows if row["iteration"] == "4"] == [*runs[-1].limits, ""]
    assert "What limited the latest 4 runs, as shares of the time:" in cli("status", store).stdout
    cli("report", store)
    share = sum(run.limits.count("max_speed") for run in runs) / sum(len(run.limits) for run in runs)
    assert f"<td>max_speed</td><td>{share:.0%}</td>" in (store / "report.html").read_text()


def reachable_from(root):
    seen, waiting = {id(root): root}, [root]
    while waiting:
        for one in gc.get_referents(waiting.pop()):
            if id(one) not in seen and not isinstance(one, type | ModuleType | FunctionType):
                seen[id(one)] = one
                waiting.append(one)
    return [one for one in seen.values() if isinstance(one, str | float)]


def test_nothing_in_a_controller_leads_to_the_plants_parameters_or_to_unmapped_obstacles(tmp_path):
    simulation = {"plant": {"class": "DiffDrive", "parameters": {"delay": 0.1234}}, "unmapped": [box(1.2345, 5, 2, 6)]}
    scenario = load(shipped("rover_disc", simulation=simulation), routes=1)
    with Experience(scenario, tmp_path) as experience:
        controller = Controllers(scenario).for_run(experience.safe_set(0))
    for root, leads_there in ((scenario, True), (controller, False)):
        texts = list(map(str, reachable_from(root)))
        assert [any(secret in text and len(text) < 7 for text in texts) for secret in ("0.1234", "1.2345")] == [
            leads_there
        ] * 2
