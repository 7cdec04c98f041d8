"""Seeds from CSV files."""

from itertools import pairwise

import numpy as np
import pytest
from support import PAPER, assert_robot_run, box, circle, shipped, side

from benchmarks.common import SCENARIOS, learn, load
from mm_lmpc_ros.errors import InputError
from mm_lmpc_ros.planning.csv_seed import read_csv_seeds
from mm_lmpc_ros.task.schema import SeedFile

CLEAN = (SCENARIOS / "paper_seed_above.csv").read_text()
LINES = CLEAN.splitlines()


def read(folder, data, scenario=PAPER):
    path = folder / "my séed.csv"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return read_csv_seeds(load(scenario), path, SeedFile(file=path.name))[0]


def columns(order):
    return "\n".join(",".join(line.split(",")[index] for index in order) for line in LINES)


VARIANTS = {
    **{
        encoding: ("Café run\n" + CLEAN).encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "padding": CLEAN.replace(",", " , "),
    "quotes": "\n".join('"' + line.replace(",", '","') + '"' for line in LINES),
    "capitals": CLEAN.upper(),
    "column order": columns([5, 2, 0, 4, 1, 3]),
    "no time and no speed": columns([1, 2, 4, 5]),
    "title": "Seed x, over the top\n\nsep=,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "numpy's header": "# " + CLEAN,
    "more columns": CLEAN.replace("\n", ",note\n"),
    "newest first": "\n".join([LINES[0], *LINES[:0:-1]]),
    "exponents": CLEAN.replace("1.0000000000", "1E+00"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_every_way_of_saving_gives_the_same_seed(tmp_path, name):
    seed = read(tmp_path, VARIANTS[name])
    assert len(seed) == 45 and seed.inputs[1].tolist() == [0.8575389942, 1.0]
    assert np.array_equal(seed.states, read(tmp_path, CLEAN).states)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("0.6543005455", "nan"), "line 4: column 'x': 'nan' is not a plain, finite number"),
        (CLEAN.replace("0.6543005455", ""), "line 4: column 'x' is empty"),
        (CLEAN.replace("0.6543005455", "5"), "line 4: x is 5, but the model gives 0.654"),
        (CLEAN.replace(".", ","), "line 2: 11 values under 6 headings; decimal commas need semicolons"),
        (CLEAN.replace(",", ";").replace("0.6543005455", "0,654"), "line 4: .* has a comma, but line 2.* has a point"),
        ("x;y\n1,500;0\n2,500;0", "line 2: .* may hold a decimal comma or a thousands separator"),
        (CLEAN.replace("heading", "haeding"), "line 1: unknown column 'haeding'; did you mean 'heading'"),
        (CLEAN.replace("t,x,y", "t,x,x"), "line 1: no column 'y'"),
        (CLEAN.replace("t,x,y", "x,x,y"), "line 1: column 'x' appears twice"),
        (CLEAN.replace("\n3,", "\n1.5,"), "line 5: time runs backwards"),
        ("\n".join(LINES[:30]), "line 30: the seed cannot be used: it ends outside the goal's tolerance"),
        ("\n".join(LINES[1:]), "no header"),
        (LINES[0], "fewer than two rows"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_seed_is_refused_with_its_file_and_line(tmp_path, data, message):
    with pytest.raises(InputError, match=f"my séed.csv.* {message}"):
        read(tmp_path, data)


def test_a_seed_is_replayed_against_limits_and_obstacles(tmp_path):
    with pytest.raises(InputError, match=r"line 2: .*a = 1 is outside its limits, -0.9 to 0.9"):
        read(tmp_path, CLEAN, shipped("paper", model={"type": "dubins", "dt": 1, "max_acceleration": 0.9}))
    with pytest.raises(InputError, match=r"line 5: .*hits an obstacle"):  # between two of its states
        read(tmp_path, CLEAN, shipped("paper", obstacles=[circle(2.95, 3.4, 0.3)]))


def joystick(rate, height=2.2):
    """Times and noisy positions: standing, over the disc with a halt on the way, standing."""
    times = np.arange(0, 60, 1 / rate)
    share = np.interp(times, [0, 10, 25, 30, 50], [0, 0, 0.4, 0.4, 1])
    noise = np.random.default_rng(0).normal(0, 0.005, (len(times), 2))
    return np.column_stack([times, np.column_stack([6 * share, height * np.sin(np.pi * share)]) + noise])


def as_csv(rows, header="t,x,y"):
    return header + "\n" + "\n".join(",".join(map(str, row)) for row in rows.tolist())


@pytest.mark.parametrize("rate", [0.5, 200])
def test_positions_alone_at_any_rate_give_a_seed_on_the_route_that_was_shown(tmp_path, rate):
    seed = read(tmp_path, as_csv(joystick(rate)[:, 1:], "x,y"), shipped("rover_disc"))
    assert side(seed, 3) == pytest.approx(2.2, abs=0.06) and len(seed) < 340


def test_a_robot_learns_to_straighten_a_roundabout_demonstration(tmp_path):
    (tmp_path / "shown.csv").write_text(as_csv(joystick(20, height=-2.5)))
    content = shipped("rover_disc", seeds=[str(tmp_path / "shown.csv")])
    runs = learn(load(content, iterations=20))
    for run in runs:
        assert_robot_run(content, run)
    assert min(run.cost for run in runs) < 1.06 * 12.65


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (joystick(5, height=1.0), r"line \d+: .*it hits an obstacle at .*: obstacles\[0\]"),
        (joystick(5)[:150], "no nearer to the goal than .* would do$"),
        (joystick(5) + np.array([0, 2, 1]), "no nearer to the start than .* frame"),
        (joystick(5)[:40], "the robot never moves"),
        (np.column_stack([joystick(5)[:, 0], joystick(5)[::-1, 1:]]), "from the goal to the start"),
    ],
)
def test_a_recording_that_cannot_serve_says_why(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, as_csv(rows), shipped("rover_disc"))


@pytest.mark.parametrize(
    ("changes", "corners", "message"),
    [
        (
            {"obstacles": [box(2, 0.16, 4, 9), box(2, -9, 4, -0.17)]},
            [(0, 0), (6, 0)],
            r"passes obstacles\[0\] with 0.01 m to spare, and the margin is 0.055 m; lower learning.margin",
        ),
        (
            {
                "model": shipped("racecar_chicane")["model"] | {"max_reverse_speed": 0, "radius": 0.1},
                "goal": {"x": 2, "y": 2, "v": 0},
                "obstacles": [box(-1, 0.2, 1.8, 3), box(-1, -1, 3, -0.2), box(2.2, -1, 3, 3)],
                "simulation": None,
            },
            [(0, 0), (2, 0), (2, 2)],
            r"cannot follow it within its limits; its sharpest turn is at \((2|1\.9)",
        ),
        ({"goal": {"x": 9000, "y": 0, "v": 0}, "obstacles": []}, [(0, 0), (9000, 0)], "limit of 100,000 steps"),
    ],
    ids=["margin", "turn", "length"],
)
def test_a_recording_that_cannot_be_followed_is_refused_for_its_one_cause(tmp_path, changes, corners, message):
    rows = np.vstack([np.linspace(*pair, 41) for pair in pairwise(corners)])
    with pytest.raises(InputError, match=message):
        read(tmp_path, as_csv(rows, "x,y"), shipped("rover_disc", **changes))
