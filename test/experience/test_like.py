"""A new store that begins with another's physics and site."""

import numpy as np
import pytest
from standin_plants import ROVER, Rover, top_speed
from support import PAPER, box, cli, shipped

from benchmarks.common import load
from benchmarks.layouts import write_scenario
from mm_lmpc_ros import MmLmpcError, learn, read_rollouts
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.nodes.bringup.launch_plan import robot_plan

WALLED = ROVER | {"obstacles": [*ROVER["obstacles"], box(6.55, -2, 6.8, 2)]}
ELSEWHERE = ROVER | {"goal": {"x": 9.0, "y": 1.0, "v": 0}, "obstacles": [box(4, -1, 5, 0.4)]}


def slow_in_the_middle(speed, turn, run, time, state):
    share = min(0.45 / max(abs(speed), 1e-9), 1.0) if 2 < state[0] < 4 else 1.0
    return share * speed, share * turn


@pytest.fixture(scope="module")
def donor(tmp_path_factory):
    store = tmp_path_factory.mktemp("donor")
    return store, [run for run in learn(WALLED, store, plant=Rover(), iterations=6) if run.iteration]


def test_a_like_robot_sets_off_at_a_crawl_and_confirms_its_way_to_full_speed_within_the_run(donor, tmp_path):
    store, runs = donor
    before = (store / "store.sqlite3").read_bytes()
    first = learn(WALLED, tmp_path, plant=Rover(), like=store, iterations=1)[-1]
    assert first.success and first.iteration == 1 and first.cost < 0.8 * runs[0].cost
    assert first.inputs[:12, 0].max() < 0.6 and top_speed(first) > 1.05
    assert (store / "store.sqlite3").read_bytes() == before


@pytest.mark.parametrize("plant", [Rover(ramp=lambda run: 0.42), Rover(delay=0.33, lag=0.1)], ids=["weak", "late"])
def test_a_second_robot_that_is_worse_does_not_get_the_first_ones_limits_and_touches_nothing(donor, tmp_path, plant):
    runs = [run for run in learn(WALLED, tmp_path, plant=plant, like=donor[0], iterations=3) if run.iteration]
    assert all(run.success for run in runs)
    is_planned = np.array(runs[0].limits[1:]) != "safety_filter"  # which may brake with all that is declared
    assert -np.diff(runs[0].inputs[:, 0])[is_planned].min() < -np.diff(donor[1][-1].inputs[:, 0]).min()


def test_a_robot_that_does_not_answer_confirms_nothing(donor, tmp_path):
    stuck = Rover(sent=lambda speed, turn, *_: (0.0, 0.0))
    (run,) = (run for run in learn(WALLED, tmp_path, plant=stuck, like=donor[0], iterations=1) if run.iteration)
    assert not run.success and np.abs(run.inputs[:, 0]).max() < 0.6


def test_the_site_comes_along_only_if_the_map_is_the_same(tmp_path, caplog):
    learn(ROVER, tmp_path / "donor", plant=Rover(sent=slow_in_the_middle), iterations=4)
    with Experience(load(ROVER), tmp_path / "same", like=tmp_path / "donor"):
        assert "with what it knows of this site" in caplog.text
    with Experience(load(ROVER), tmp_path / "same") as same:  # it is stored, too
        assert same.identified.traction_map.values[:, 5].max() > 0 and any(
            one.is_slow for one in same.site.delays.traces
        )
        assert not any(same.identified.proven.values()) and same.identified.claimed["v"] > 1
    with Experience(load(ELSEWHERE), tmp_path / "other", like=tmp_path / "donor") as other:
        assert not len(other.identified.traction_map.keys) and not other.site.delays.traces
        assert other.identified.estimates["delay"] == same.identified.estimates["delay"] > 0.13


def test_a_store_that_exists_is_resumed_and_takes_nothing(donor, tmp_path, caplog):
    learn(ROVER, tmp_path, plant=Rover(), iterations=0)
    with Experience(load(ROVER), tmp_path, like=donor[0]) as experience:
        assert not experience.identified.claimed and "exists already" in caplog.text


def test_what_cannot_be_a_donor_or_take_after_one_is_named_and_no_store_is_made(donor, tmp_path):
    learn(ROVER, tmp_path / "unrun", plant=Rover(), iterations=0)
    omni = ROVER | {"model": ROVER["model"] | {"type": "omni", "max_lateral_speed": 1.0}}
    for task, like, message in (
        (ROVER, tmp_path / "missing", "no store here"),
        (ROVER, donor[0] / "store.sqlite3", "this is a file; a store is the folder"),
        (ROVER, tmp_path / "unrun", "holds no identified physics"),
        (omni, donor[0], "its model's type is unicycle, and this one's is omni"),
    ):
        with pytest.raises(MmLmpcError, match=message):
            learn(task, tmp_path / "new", plant=Rover(), like=like)
    for task in (PAPER, write_scenario(tmp_path, shipped("rover_disc"))):
        assert (
            "only a robot that is identified"
            in cli("learn", task, "--store", tmp_path / "new", "--like", donor[0], expect=2).stderr
        )
    assert not (tmp_path / "new").exists()


def test_the_command_line_and_the_launch_file_pass_it_on(donor, tmp_path):
    pytest.importorskip("mujoco")
    task = write_scenario(tmp_path, WALLED | {"simulation": {"plant": {"class": "DiffDrive"}}})
    said = cli("learn", task, "--store", tmp_path / "new", "--like", donor[0], "--iterations", 1).stderr
    assert "beginning with the physics" in said and top_speed(read_rollouts(tmp_path / "new")[-1]) > 0.9
    plan = robot_plan({"scenario": str(task), "store": "new", "like": str(donor[0])})
    assert [one.executable for one in plan.processes if "like" in one.parameters] == ["trajectory_store"]
