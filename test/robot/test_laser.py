"""A robot's own laser."""

from dataclasses import replace
from math import inf, nan, pi
from types import SimpleNamespace

import numpy as np
import pytest
from rig import Rig
from sights import PLANT, ROBOT, Sights, task
from support import circle

from benchmarks.common import load
from mm_lmpc_ros.dynamics.motion import Motion
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.perception.scan import Scan
from mm_lmpc_ros.robot.driver import Driver
from mm_lmpc_ros.robot.now import Now
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.robot.sweep import Sweep
from mm_lmpc_ros.simulation.surroundings import Surroundings
from mm_lmpc_ros.world.frames import FrameTree

SCENARIO, NOW = load(task()), Now(7.0, 100.0)
SWEEP = Sweep(100.0, "laser", -0.5, 0.5, 0.0, 0.1, 8.0, np.array([2.0, inf, inf]))


def driver_with(*sweeps, trees=(), motions=(), **settings):
    driver = Driver(SCENARIO, RobotSettings(scan_topic="scan", **settings), False)
    driver.laser.trees = trees
    for motion in motions or [Motion(100.0, (1.0, 0.0, pi / 2), 0.0, 0.0)]:
        driver.localizer.on_odometry(motion, "odom", "base", NOW)
    for sweep in sweeps:
        driver.laser.on_sweep(sweep, NOW)
    return driver


def tree_with(x, quaternion):
    rotation = SimpleNamespace(**dict(zip("xyzw", quaternion, strict=True)))
    transform = SimpleNamespace(translation=SimpleNamespace(x=x, y=0.0, z=0.3), rotation=rotation)
    header, tree = SimpleNamespace(frame_id="base", stamp=SimpleNamespace(sec=0, nanosec=0)), FrameTree()
    tree.add(SimpleNamespace(header=header, child_frame_id="laser", transform=transform), static=True)
    return tree


@pytest.mark.parametrize(
    ("zero_is_clear", "expected"),
    [(False, [0.1, inf, nan, nan, nan, inf, nan, 3.0]), (True, [0.1, inf, inf, inf, nan, inf, nan, 3.0])],
)
def test_ranges_mean_what_rep_117_says(zero_is_clear, expected):
    sweep = replace(SWEEP, ranges=np.array([-inf, inf, nan, 0.0, 0.05, 8.0, 9.0, 3.0]))
    assert np.array_equal(sweep.lengths(RobotSettings(scan_zero_is_clear=zero_is_clear)), expected, equal_nan=True)


@pytest.mark.parametrize(
    ("options", "sweep", "bearing"),
    [
        ({"scan_offset_x": 0.2}, SWEEP, -0.5),
        ({"scan_offset_x": 0.2, "scan_offset_yaw": 1.0, "scan_upside_down": True}, SWEEP, 1.5),
        ({"scan_offset_x": 0.2}, replace(SWEEP, angle_min=0.5, angle_increment=-0.5), 0.5),
        ({"trees": [tree_with(0.2, (0, 0, np.sin(0.5), np.cos(0.5)))]}, SWEEP, 0.5),
        ({"trees": [tree_with(0.2, (1, 0, 0, 0))]}, SWEEP, 0.5),
        ({"trees": [tree_with(0.2, (0, 1, 0, 0))]}, SWEEP, pi + 0.5),
    ],
    ids=["offset", "upside down", "clockwise", "turned by TF", "rolled over by TF", "pitched over by TF"],
)
def test_a_return_is_placed_by_the_mount(options, sweep, bearing):
    driver = driver_with(sweep, **options)
    assert not driver.state_fault(NOW)
    assert driver.laser.scan(NOW).returns == pytest.approx([1 + 1j * (0.2 + 2 * np.exp(1j * bearing))])


def test_a_late_scan_is_placed_by_the_pose_at_its_stamp_and_a_turn_during_its_sweep_is_undone():
    motions = [Motion(99.8 + 0.04 * step, (0.04 * step, 0.0, 0.06 * step), 1.0, 1.5) for step in range(6)]
    sweep = replace(SWEEP, frame="base", stamp=99.83, time_increment=0.05, ranges=np.array([2.0, 2.0, 2.0]))
    scan = driver_with(sweep, motions=motions).laser.scan(NOW)
    assert scan.origin == pytest.approx(0.08) and scan.age == pytest.approx(0.12)
    assert np.angle(scan.returns - scan.origin) == pytest.approx([-0.5 + 0.045, 0.12, 0.5 + 0.195])


def test_returns_from_the_robots_own_body_are_no_obstacles():
    sweep = replace(SWEEP, angle_min=0.0, angle_increment=pi / 2, ranges=np.array([0.15, 2.0, 0.3, -inf]))
    ranges = driver_with(sweep, scan_offset_x=0.13).laser.scan(NOW).ranges
    assert np.array_equal(ranges, [0.15, 2.0, nan, nan], equal_nan=True)


@pytest.mark.parametrize(
    ("sweeps", "options", "words"),
    [
        ([], {}, "no scan on 'scan'"),
        ([SWEEP], {}, "no transform from 'base' to the laser's 'laser'"),
        ([SWEEP], {"trees": [tree_with(0.2, (0, 0.38, 0, 0.92))]}, "tilted"),
        ([replace(SWEEP, stamp=3.0)], {}, "mismatched clocks"),
        *(
            ([replace(SWEEP, **bad)], {}, "no usable")
            for bad in [
                {"angle_increment": 0.0},
                {"angle_min": nan},
                {"range_max": 0.0},
                {"range_max": nan},
                {"ranges": np.zeros(0)},
            ]
        ),
    ],
)
def test_a_laser_that_cannot_be_used_is_named(sweeps, options, words):
    assert words in driver_with(*sweeps, **options).state_fault(NOW)


def test_a_laser_needs_the_robots_radius():
    with pytest.raises(InputError, match=r"scan_topic is set, and a laser needs model\.radius"):
        Driver(
            load(task(model=SCENARIO.robot.spec.model_dump() | {"radius": 0}, simulation={})),
            RobotSettings(scan_topic="scan"),
            False,
        )


@pytest.fixture
def rig_for(tmp_path):
    pytest.importorskip("mujoco")
    return lambda content, **settings: Rig(tmp_path, content, lag=0.0, scan_topic="scan", **settings)


def test_a_stale_scan_stops_the_robot_and_a_short_gap_does_not_end_the_run(rig_for):
    with rig_for(task(plant=PLANT)) as rig:
        for seconds, fault in ((0.9, ""), (2.0, "stale scan")):
            rig.until(lambda: rig.state[3] > 0.4).is_seen = False
            assert rig.run(0.3).commands[-1].any() and not rig.run(0.2).commands[-1].any()
            rig.run(seconds - 0.5).is_seen = True
            assert rig.driver.last_fault.partition(":")[0] == fault


def test_a_robot_passes_what_its_laser_shows_and_does_not_drive_back_blind(rig_for):
    content = task(circle(2.1, 0.1, 0.25), plant=PLANT, laser={"field_of_view": 4.7})
    with rig_for(content, drive_back=True) as rig:
        rig.until(lambda: rig.driver.last_fault)
    assert rig.runs[0].success and "does not drive back" in rig.driver.last_fault


def test_a_robot_whose_laser_turns_out_to_be_blind_behind_drives_a_backward_seed_forwards(tmp_path):
    content = task(goal={"x": -1.1, "y": 0, "yaw": 0, "v": 0}, laser={"field_of_view": 4.7})
    unaware = content | {"simulation": {"position_noise": 0.007}}
    with Rig(tmp_path, unaware, lag=0.0, scan_topic="scan") as rig:
        rig.surroundings = Surroundings(load(content))
        assert rig.experience.safe_set(0).guide.states[:, 3].max() < 0.01
        rig.until(lambda: rig.runs, seconds=30)
    assert rig.runs[0].success and min(command[0] for command in rig.commands) >= 0


CART = ROBOT | {"radius": 0, "footprint": [[0.71, 0.19], [-0.17, 0.19], [-0.17, -0.19], [0.71, -0.19]]}


def test_returns_from_inside_a_footprint_are_no_obstacles_but_those_beside_it_are():
    scan = Scan(0j, 0.0, pi / 2, np.array([0.6, 0.3, 0.15, nan]), 8.0).without_body(
        np.zeros(3), Sights(model=CART).scenario.world.body
    )
    assert np.array_equal(scan.ranges, [nan, 0.3, nan, nan], equal_nan=True)
