"""What the commands and `learn` say of input that they cannot use, and while they are busy."""

import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from rig import TOUR
from support import CLI, cli, shipped, story

from benchmarks.common import load
from benchmarks.layouts import write_scenario
from mm_lmpc_ros import MmLmpcError, learn
from mm_lmpc_ros.cli.terminal import open_experience, show_progress
from mm_lmpc_ros.planning.sources import Seeder


@pytest.mark.parametrize("words", ["export .", "export . --format csv", "status .", "--version"])
def test_a_full_standard_output_is_named(tmp_path, monkeypatch, words):
    learn("paper", tmp_path, iterations=0)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with open("/dev/full", "w") as full:
        result = subprocess.run([*CLI, *words.split()], cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (result.returncode, result.stderr) == (
        2,
        "mm-lmpc: standard output: cannot be written: No space left on device\n",
    )


def test_a_dict_is_learned_as_its_file_is_and_its_store_resumes_with_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content = shipped("paper")
    path = write_scenario(tmp_path, content)
    Path("seed.csv").write_bytes(Path(content["seeds"][0]).read_bytes())
    seeds = [Path("seed.csv"), content["seeds"][1]]
    obstacles = tuple(one | {"center": np.array(one["center"])} for one in content["obstacles"])
    as_typed = content | {"seeds": seeds, "obstacles": obstacles, "learning": {"iterations": np.int64(1)}}
    assert story(learn(as_typed, "a")) == story(learn(path, "b", iterations=1))
    assert story(learn(path, "a", iterations=2)) == story(learn(path, "b", iterations=2))
    assert "2 runs" in cli("status", "a").stdout


@pytest.mark.parametrize(
    ("scenario", "store", "words"),
    [
        (shipped("paper", strat={}), "a", "^scenario: strat: unknown key; did you mean 'start'"),
        (shipped("paper", start={"x": object()}), "a", "^scenario: may hold only"),
        ({}, "a", "^scenario: model: is required"),
        (None, "a", "expected a path, and got the NoneType"),
        ("paper", 3, "expected a path, and got the int 3"),
    ],
)
def test_a_bad_argument_of_learn_is_named(tmp_path, monkeypatch, scenario, store, words):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(MmLmpcError, match=words):
        learn(scenario, store)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "idle", "in_use"),
    [
        ("paper", {"kappa": 3}, {"policy": "lcb"}),
        ("paper", {"kappa": 0}, {"preset": "paper"}),
        ("paper", {"cluster_distance": 0.2}, {"classifier": "dbscan"}),
        ("paper", {"margin": 0.2}, {"terminal_set": "hull"}),
        ("rover_disc", {"solver": "ipopt"}, {"terminal_set": "sampled"}),
        ("rover_disc", {"max_horizon": 50}, {"terminal_set": "sampled"}),
    ],
)
def test_a_key_that_has_no_effect_is_pointed_out(caplog, name, idle, in_use):
    load(shipped(name, simulation=None, learning=idle | in_use))
    assert not caplog.messages
    load(shipped(name, simulation=None), **idle)
    (said,) = caplog.messages
    assert f"learning.{next(iter(idle))}: has no effect, since it is for" in said


def test_slow_seeds_and_a_slow_run_say_that_they_go_on(tmp_path, monkeypatch, capsys):
    said, of_leg = [], Seeder.of_leg

    def wait_for(words):
        deadline = time.monotonic() + 60
        while words not in "".join(said):
            said.append(capsys.readouterr().err)
            assert time.monotonic() < deadline, said
            time.sleep(0.01)

    def slowly(seeder, leg, yaw):
        wait_for(f"still preparing the task, at the seeds of leg {leg + 1} of 3, ")
        return of_leg(seeder, leg, yaw)

    def slow_runs():
        wait_for("still driving run 8 (")
        yield from ()

    for name in ("SEEDING_PERIOD", "DRIVING_PERIOD"):
        monkeypatch.setattr(f"mm_lmpc_ros.cli.terminal.{name}", 0.05)
    monkeypatch.setattr(Seeder, "of_leg", slowly)
    with open_experience(load(TOUR), tmp_path) as experience:
        show_progress(experience.description, slow_runs(), 7, 8)
    assert "leg 2 of 3, Shelf to bench" in "".join(said)
