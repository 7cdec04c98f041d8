"""CSV files as robot tools write them. Each must give the positions that it holds."""

import numpy as np
import pytest
from support import circle, shipped, side

from benchmarks.common import load
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.planning import csv_seed
from mm_lmpc_ros.planning.sources import all_seeds

SHARES = np.linspace(0, 1, 30)
ROUTE = np.column_stack([6 * SHARES, -1.1 * np.sin(np.pi * SHARES)]).round(4)
ZEROS = ",0.0" * 36
ECHO = "{sec},{nanosec},odom,base_link,{x},{y},0.0,0.0,0.0,0.6,0.8"


def text(header, row):
    lines = [
        row.format(x=x, y=y, n=n, t=1.7e9 + 0.69 * n, sec=1700000000 + n, nanosec=7 * n, mm_x=1e3 * x, cm_y=100 * y)
        for n, (x, y) in enumerate(ROUTE.tolist())
    ]
    return "\n".join([header] * bool(header) + lines) + "\n"


FILES = {
    "F1TENTH centreline": text("# x_m, y_m, w_tr_right_m, w_tr_left_m", "{x}, {y}, 1.1, 1.1"),
    "F1TENTH raceline": text("# 7daf4d34\n# 603fd39\n# s_m; x_m; y_m; psi_rad; vx_mps", "{n}; {x}; {y}; 0.03; 6.4"),
    "PlotJuggler": text(
        "__time,/odom/pose/pose/orientation/x,/odom/pose/pose/orientation/y,/odom/pose/pose/position/x,"
        "/odom/pose/pose/position/y,/odom/twist/twist/linear/x,/goal_pose/pose/position/x,/goal_pose/pose/position/y",
        "{t},0,0,{x},{y},0.3,,",
    ),
    "PlotJuggler, sparse": text("__time,/cmd_vel/linear/x,x,y", "{t},0.3,,\n{t},,{x},{y}\n{t},0.2,,"),
    "PlotJuggler, TF": text("__time,/tf/map/base_link/translation/x,/tf/map/base_link/translation/y", "{t},{x},{y}"),
    "echo of Odometry": text("", ECHO + ZEROS + ",0.3,0.0,0.0,0.0,0.0,0.1" + ZEROS),
    "echo without arrays": text(
        "", ECHO + ",<array type: double[36]>,0.3,0.0,0.0,0.0,0.0,0.1,<array type: double[36]>"
    ),
    "echo of PoseStamped, with its chatter": text(
        "WARNING: topic [/pose] does not appear to be published yet", ECHO.replace("odom,base_link", "map")
    ).replace("\n1700000009", "\nA message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n1700000009"),
    "echo of amcl_pose": text("", ECHO.replace("odom,base_link", "map") + ZEROS),
    "echo of one field": text("", "{x},{y},0.0,0.0,0.0,0.0,1.0"),
    "rostopic -p": text(
        "%time,field.header.seq,field.header.frame_id,field.pose.pose.position.x,field.pose.pose.position.y,"
        "field.pose.pose.orientation.x,field.twist.twist.linear.x",
        "{sec}000000000,{n},odom,{x},{y},0.0,0.3",
    ),
    "TUM": text("# ground truth trajectory\n# timestamp tx ty tz qx qy qz qw", "{t} {x} {y} 0 0 0 0 1"),
    "TUM without a header": text("", "{t:.6e} {x:.6e} {y:.6e} 0 0 0 0.6 -0.8"),
    "two columns": text("", "{x},{y}"),
    "two columns from a spreadsheet": text("sep=,\nMy drive,,\nnan,0,", "{x},{y},"),
    "two columns, decimal commas": text("", "{x};{y}").replace(".", ","),
    "units in brackets": text("Time [s],X [mm],Y (cm),x [m/s]", "{n},{mm_x},{cm_y},9"),
    "units after spaces": text("# t [s] x [m] y [m]", "{n} {x} {y}"),
    "units joined on": text("x/mm;y in cm", "{mm_x};{cm_y}"),
    "other words for a position": text("vel_x,vel_y,pos_x,pos_y", "1,2,{x},{y}"),
    "a title that names x and y": text("Drive in x and y\nx,y", "{x},{y}"),
    "unrelated columns": text("time,x,y,mode,yawrate,v,v,cost,rollout", "12:00:{n},{x},{y},manual,0,fast,1,n/a,lap1"),
    "rows without a position": text("x,y,note\nm,m,", "{x},{y},\nnan,nan,lost\nN/A,,\n{x},,half") + "end,,\n",
    "stamps a little out of order": text("timestamp,x,y", "{n},{x},{y}").replace("\n5,", "\n3.9,"),
    "a time with a unit that wraps round": text("t_ms,x,y", "{n},{x},{y}").replace("\n5,", "\n65535,"),
    "a stamp that steps down once": text("stamp,x,y", "5,{x},{y}").replace("\n5,6.0", "\n4,6.0"),
    "rostopic -p, out of order": text("%time,field.point.x,field.point.y", "{n},{x},{y}").replace("\n5,", "\n3,"),
    "a preamble of other positions": text("a_pos_x,a_pos_y,b_pos_x,b_pos_y\n0,0,6,0\nt,x,y", "{n},{x},{y}"),
    "a remark that names more than the header": text("# x and y in m, t in s\nx,y", "{x},{y}"),
    "a remark as wide as the rows": text("# my route", "{x} {y}"),
    "TUM under a remark": text("# recorded at time 12:00 by slam on robot", "{t} {x} {y} 0 0 0 0 1"),
    "a reference beside the position": text("ref_pos_x,ref_pos_y,robot_pos_x,robot_pos_y", "9,9,{x},{y}"),
    "frames of other topics": text(
        "/odom/pose/position/x,/odom/pose/position/y,/odom/header/frame_id,/tf/header/frame_id", "{x},{y},odom,f{n}"
    ),
}


def seeds(folder, data, entry=None, **changes):
    (folder / "drive.csv").write_text(data)
    return all_seeds(
        load(shipped("rover_disc", seeds=[{"file": str(folder / "drive.csv")} | (entry or {})], **changes))
    )


@pytest.fixture
def positions(tmp_path, monkeypatch):
    """What the reader hands on to be fitted."""
    found = []

    def keep(scenario, recording):
        found.append(recording.positions)
        return scenario.system.simulate(scenario.start, np.zeros((1, 2)))

    def read(data, entry=None, **changes):
        seeds(tmp_path, data, entry, **changes)
        return found.pop()

    monkeypatch.setattr(csv_seed, "learn_from", keep)
    return read


@pytest.mark.parametrize("name", FILES)
def test_a_tools_file_gives_the_positions_that_it_holds(positions, name):
    assert positions(FILES[name]) == pytest.approx(ROUTE, abs=1e-9)


TWO_TOPICS = text(
    "__time,/odom/pose/position/x,/odom/pose/position/y,/gps/pose/position/x,/gps/pose/position/y", "{t},9,9,{x},{y}"
)


@pytest.mark.parametrize(
    ("data", "entry"),
    [
        (text("Zeit;Ost [mm];Nord", "{n};{mm_x};{y}"), {"columns": {"x": "Ost [mm]", "Y": "nord"}}),
        (text("a,b,c", "{y},{n},{x}"), {"columns": {"x": 3, "y": 1}}),
        (text("", "{n},{x},{y}"), {"columns": {"x": 2, "y": 3, "t": 1}}),
        (text("x,y,true_x,true_y", "9,9,{x},{y}"), {"columns": {"x": "true_x", "y": "true_y"}}),
        (TWO_TOPICS, {"topic": "gps"}),
        (TWO_TOPICS.replace("/gps/pose/position", "/pose2d"), {"topic": "/pose2d"}),
        (FILES["rostopic -p"], {"topic": "/odom"}),
        (text("a,b,time", "{n},{x},{y}"), {"columns": {"x": 2, "y": 3}}),
    ],
)
def test_columns_can_be_named_or_numbered_and_a_topic_chosen(positions, data, entry):
    assert positions(data, entry) == pytest.approx(ROUTE, abs=1e-9)


@pytest.mark.parametrize(
    ("data", "entry", "message"),
    [
        (text("Zeit;Ost;Nord", "{n};{x};{y}"), {}, r"line 1: no column 'x' among zeit, ost, nord; .*columns: \{x: "),
        (text("", "{n},{x},{y}"), {}, "no header says which of its 3 columns are x, y; number them"),
        (text("", "{n} {x} {y} 1 2 3 4 5"), {}, "no header says which of its 8 columns"),
        (TWO_TOPICS, {}, "positions in /odom/pose/position/x, /gps/pose/position/x; choose one"),
        (TWO_TOPICS, {"topic": "/amcl_pose"}, "no column is of the topic /amcl_pose, among /odom"),
        (text("robot_x,robot_y,ref_pos_x,ref_pos_y", "{x},{y},9,9"), {}, "no column 'x' among robot_x"),
        (text("x [px],y [px]", "{x},{y}"), {}, r"column 'x \[px\]': a position must be in m, cm"),
        (text("east,north", "{x},{y}"), {"columns": {"x": "est", "y": "north"}}, "no column 'est'.*mean 'east'"),
        (text("", "{n},{x},{y}"), {"columns": {"x": 0, "y": 3}}, "give a number from 1 to 3"),
        (text("x,y", "{x},{y}"), {"columns": {"z": 1}}, "columns: 'z' is no state or input"),
        (text("x,y", "{x},{y}"), {"frame": "map"}, "frames are for bags"),
        (text("x,y", "{x},{y}").replace("0.4138", "0.41.38"), {}, "line 4: column 'x': '0.41.38' is not a plain"),
        (text("", ECHO + "\n" + ECHO.replace("odom,base_link", "map,odom")), {}, "mix the frames map, odom"),
        (text("x,y", "{x},"), {}, "fewer than two rows have numbers for x, y"),
    ],
)
def test_what_is_ambiguous_is_refused_with_what_to_give(tmp_path, data, entry, message):
    with pytest.raises(InputError, match=message):
        seeds(tmp_path, data, entry)


@pytest.mark.parametrize(
    ("name", "warned"), [("PlotJuggler", True), ("rostopic -p", True), ("echo of amcl_pose", False)]
)
def test_odometry_that_is_laid_on_a_map_is_warned_of(positions, caplog, name, warned):
    room = shipped("turtlebot3_room")
    positions(FILES[name], **{key: room[key] for key in ("map", "start", "goal")}, obstacles=None)
    assert ("holds odometry" in caplog.text) == warned


def test_a_task_may_run_across_the_place_where_a_closed_centreline_begins(tmp_path):
    turns = np.linspace(-np.pi / 2, 1.5 * np.pi, 90, endpoint=False)
    loop = "\n".join(f"{3 + 3 * np.cos(turn)}, {1.3 * np.sin(turn)}" for turn in turns)
    (seed,) = seeds(tmp_path, "# x_m, y_m\n" + loop, obstacles=[circle(3, 0, 0.7)])
    assert side(seed, 3) == pytest.approx(-1.3, abs=0.05)
