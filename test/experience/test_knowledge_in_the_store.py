import sqlite3
from contextlib import closing

import pytest
from standin_plants import ROVER, Rover, learning
from support import cli, edited, story

import mm_lmpc_ros
from benchmarks.common import load
from mm_lmpc_ros.errors import InputError, StoreError
from mm_lmpc_ros.experience.experience import Experience
from mm_lmpc_ros.simulation.loop import iterate
from mm_lmpc_ros.simulation.simulator import Simulator


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "store.sqlite3")) as connection, connection:
        connection.execute(statement)


def test_a_resumed_store_goes_on_as_if_unbroken(tmp_path):
    whole, identified = learning(tmp_path / "whole", Rover(), 5)
    parts = [learning(tmp_path / "parts", Rover(), runs) for runs in (2, 5)]
    assert story(parts[0][0] + parts[1][0]) == story(whole) and parts[1][1][-1].to_json() == identified[-1].to_json()


def test_a_store_without_knowledge_learns_it_from_its_runs(tmp_path):
    _, identified = learning(tmp_path, Rover(), 3)
    sql(tmp_path, "DELETE FROM facts WHERE name = 'knowledge'")
    with Experience(load(ROVER), tmp_path) as experience:
        assert experience.identified.to_json() == identified[-1].to_json()


def test_damaged_knowledge_is_named(tmp_path):
    learning(tmp_path, Rover(), 1)
    sql(tmp_path, "UPDATE facts SET value = substr(value, 1, 99) WHERE name = 'knowledge'")
    with pytest.raises(StoreError, match="damaged"):
        Experience(load(ROVER), tmp_path)


def test_seeds_are_not_trusted_on_a_plant(tmp_path):
    with Experience(load(ROVER), tmp_path) as experience:
        assert experience.safe_set(0).runs == ()


def test_a_plants_parameters_may_change_but_a_store_does_not_mix_it_with_the_model(tmp_path):
    def with_plant(plant):
        return edited(
            tmp_path, "rover_disc", obstacles=[], goal={"x": 1.1, "y": 0, "v": 0}, simulation={"plant": plant}
        )

    mm_lmpc_ros.learn(with_plant({"class": "DiffDrive"}), tmp_path / "store", iterations=1)
    heavier = with_plant({"class": "DiffDrive", "parameters": {"mass": 7.3}})
    assert mm_lmpc_ros.learn(heavier, tmp_path / "store", iterations=2)[-1].iteration == 2
    with pytest.raises(InputError, match=r"simulation\.plant was given, is left out"):
        mm_lmpc_ros.learn(with_plant(None), tmp_path / "store", iterations=3)


def test_status_and_the_report_say_what_was_learned(tmp_path):
    learning(tmp_path, Rover(), 3)
    cli("report", tmp_path)
    for text in (cli("status", tmp_path).stdout, (tmp_path / "report.html").read_text()):
        assert "It answers 0.1" in text and "of what it is told" in text


def test_sim_gives_the_same_runs_as_learn_on_a_plant(tmp_path):
    plant = {"class": "DiffDrive", "parameters": {"delay": 0.13, "pose_noise": 0.004}}
    path = edited(tmp_path, "rover_disc", obstacles=[], goal={"x": 1.7, "y": 0.4, "v": 0}, simulation={"plant": plant})
    assert "It answers" in cli("sim", path, "--store", tmp_path / "sim", "--iterations", 3).stderr
    learned, simulated = (
        mm_lmpc_ros.learn(path, tmp_path / "learn", iterations=3),
        mm_lmpc_ros.read_rollouts(tmp_path / "sim"),
    )
    assert story(simulated) == story(learned) and (simulated[-1].inputs == learned[-1].inputs).all()


@pytest.mark.parametrize("has_a_laser", [False, True])
def test_a_wait_in_the_first_run_counts_against_a_route_only_without_a_laser(tmp_path, has_a_laser):
    def held_up(speed, turn, run, time, state):
        return (min(speed, 0.13), turn) if 3.1 < time < 6.9 else (speed, turn)

    laser = {"laser": {"range": 6.1, "beams": 90, "field_of_view": 6.283, "noise": 0.007}} if has_a_laser else {}
    scenario = load(ROVER | {"obstacles": [], "simulation": ROVER["simulation"] | laser}, iterations=1)
    with Experience(scenario, tmp_path) as experience:
        (run,) = iterate(scenario, experience, None, Simulator(scenario, Rover(sent=held_up)))
        mode = experience.statistics[0]
    assert run.success and (mode.expected_cost > mode.clear_cost + 2) != has_a_laser
    with Experience(scenario, tmp_path) as resumed:
        assert resumed.statistics[0] == mode
