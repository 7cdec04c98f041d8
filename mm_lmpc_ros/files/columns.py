"""Column detection: which column of a CSV file holds which quantity, and in what unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from math import hypot, pi

from mm_lmpc_ros.errors import suggest
from mm_lmpc_ros.files.sheet import Sheet, is_number, to_number

# What one of each unit is in metres, radians and seconds.
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
_LENGTHS |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
_LENGTHS |= dict.fromkeys(("millimeters", "millimetres"), 0.001) | dict.fromkeys(("centimeters", "centimetres"), 0.01)
_UNITS = _LENGTHS | {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "km/h": 1 / 3.6}
_UNITS |= dict.fromkeys(("rad", "rad/s", "m/s", "mps", "m/s2", "m/s^2", "m/s²", "mps2"), 1.0)
_UNITS |= dict.fromkeys(("deg", "°", "deg/s", "°/s"), pi / 180)
_BRACKETED_UNIT = re.compile(r"(.+?)\s*[\[(]\s*(.*?)\s*[\])]")
_JOINED_UNIT = re.compile(rf"(.+?)(?:\s+in\s+|\s*[_/ ]\s*)({'|'.join(map(re.escape, _UNITS))})")

# A coordinate of a position, as in `/odom/pose/pose/position/x`, `field.pose.position.x`, `pos_x`, `x_pos` or `tx`.
_PLACE = r"(?:position|translation|point|pose|pos)"
_COORDINATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<axis>[xy])",
        rf"(?:.*[\W_])?{_PLACE}[\W_]?(?P<axis>[xy])",
        rf"(?P<axis>[xy])[\W_]?{_PLACE}",
        r"[tp](?P<axis>[xy])",
    )
]
_AIM = re.compile(r"(?<![a-z])(goal|target|ref|reference|desired|setpoint|cmd|start)(?![a-z])")  # no measured pose
_FRAME = re.compile(r"(.*?)(?:header[\W_])?(?:child_)?frame_id")
_TIMES = {"t": ("t", "time"), "stamp": ("__time", "timestamp", "stamp")}


@dataclass(frozen=True)
class Column:
    """A column's index, from 0, and the factor that converts its values to SI units."""

    index: int
    scale: float = 1.0


@dataclass
class Layout:
    """The columns that were found in a sheet."""

    columns: dict[str, list[Column]] = field(default_factory=dict)  # by what they hold; two if a heading is repeated
    frames: list[int] = field(default_factory=list)  # columns that name the frames of the position

    def missing(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name not in self.columns]


def _name_and_unit(heading: str) -> tuple[str, str]:
    found = _BRACKETED_UNIT.fullmatch(heading) or _JOINED_UNIT.fullmatch(heading)
    return (found[1], found[2]) if found else (heading, "")


class ColumnFinder:
    """A matcher of wanted quantities to a sheet's columns: by the user's choice, by heading, or by a row's shape."""

    def __init__(
        self, names: Sequence[str], position: Sequence[str], given: Mapping[str, str], topic: str | None
    ) -> None:
        """`names` are all the wanted quantities, and `position` the two among them that tools name in their own ways.

        `given` has the user's choice for some, as a heading or a number from 1. `topic` picks one of several poses.
        """
        self._spellings = {name: (name.lower(),) for name in names} | _TIMES
        self._position, self._given, self._topic = list(position), given, (topic or "").strip("/").lower()
        self._of_topic = rf"/?{re.escape(self._topic)}[/.]"
        self._coordinates = _COORDINATES + [re.compile(self._of_topic + "(?P<axis>[xy])")] * bool(topic)  # a `Pose2D`

    def count(self, headings: list[str]) -> int:
        """The number of these headings that name a wanted quantity."""
        chosen = {text.strip().lower() for text in self._given.values() if not text.strip().isdigit()}
        words = {word for spellings in self._spellings.values() for word in spellings} | chosen
        return sum(
            heading in words
            or (name := _name_and_unit(heading)[0]) in words
            or any(pattern.fullmatch(name) for pattern in self._coordinates)
            for heading in set(headings)
        )

    def find(self, sheet: Sheet) -> Layout:
        """The sheet's layout. Raises InputError if a chosen column is missing, or the position is unclear."""
        layout = Layout({name: [self._chosen(sheet, name)] for name in self._given})
        taken = {column.index for (column,) in layout.columns.values()}
        headings = ["" if index in taken else heading for index, heading in enumerate(sheet.headings)]
        for name, spellings in self._spellings.items():
            units = _LENGTHS if name in self._position else _UNITS
            if name not in self._given and (found := _named(headings, spellings, units)):
                layout.columns[name] = found
        if self._position and not any(name in layout.columns for name in self._position):
            pair, layout.frames = self._by_heading(sheet) if sheet.headings else _by_shape(sheet.sample)
            axes = "xy" if sorted(map(str.lower, self._position)) != ["x", "y"] else map(str.lower, self._position)
            for name, axis in zip(self._position, axes, strict=True) if pair else ():
                layout.columns[name] = [self._with_unit(sheet, pair["xy".index(axis)], name)]
        return layout

    def _chosen(self, sheet: Sheet, name: str) -> Column:
        text = self._given[name].strip().lstrip("#%").lower()
        if text in sheet.headings:
            return self._with_unit(sheet, sheet.headings.index(text), name)
        if text.isdecimal() and 1 <= int(text) <= sheet.width:
            return self._with_unit(sheet, int(text) - 1, name)
        hint = suggest(text, sheet.headings)[:400] if sheet.headings else f"give a number from 1 to {sheet.width}"
        raise sheet.error(f"no column '{self._given[name]}', which `columns` names for {name}; {hint}")

    def _with_unit(self, sheet: Sheet, index: int, name: str) -> Column:
        unit = _name_and_unit(sheet.headings[index])[1] if sheet.headings else ""
        if unit and unit not in _LENGTHS and name in self._position:
            raise sheet.error(f"column '{sheet.headings[index]}': a position must be in m, cm, mm, km, ft or in")
        return Column(index, _UNITS.get(unit, 1.0))

    def _by_heading(self, sheet: Sheet) -> tuple[list[int], list[int]]:
        """The indices of the x and y columns, and of their frame columns, as found from the headings."""
        names = self._candidates(sheet)
        for pattern in self._coordinates:
            poses: dict[str, dict[str, int]] = {}  # by what their headings share
            for index, name in names.items():
                if found := pattern.fullmatch(name):
                    poses.setdefault(name[: found.start("axis")] + name[found.end("axis") :], {})[found["axis"]] = index
            choices = [[axes["x"], axes["y"]] for axes in poses.values() if len(axes) == 2]
            if len(choices) > 1:
                found_in = ", ".join(sheet.headings[x] for x, _ in choices)[:400]
                raise sheet.error(f"positions in {found_in}; choose one with `topic`, or with {self.example}")
            if choices:
                frames = {index: _FRAME.fullmatch(heading) for index, heading in enumerate(sheet.headings)}
                x = sheet.headings[choices[0][0]]
                return choices[0], [index for index, found in frames.items() if found and x.startswith(found[1])]
        return [], []

    def _candidates(self, sheet: Sheet) -> dict[int, str]:
        """By column, the headings that may be the robot's position, without their units."""
        names = {index: _name_and_unit(heading)[0] for index, heading in enumerate(sheet.headings)}
        if self._topic:
            if of_topic := {index: name for index, name in names.items() if re.match(self._of_topic, name)}:
                return of_topic
            if topics := [name for name in names.values() if name.startswith("/")]:
                raise sheet.error(f"no column is of the topic /{self._topic}, among {', '.join(topics)[:600]}")
        return {index: name for index, name in names.items() if not (is_request(name) or _AIM.search(name))}

    @property
    def example(self) -> str:
        return (
            f"seeds: [{{file: ..., columns: {{{', '.join(f'{name}: ...' for name in self._position or ['NAME'])}}}}}]"
        )


def _named(headings: list[str], spellings: Sequence[str], units: Mapping[str, float]) -> list[Column]:
    for word in spellings:
        if exact := [Column(index) for index, heading in enumerate(headings) if heading == word]:
            return exact
        for index, (name, unit) in enumerate(map(_name_and_unit, headings)):
            if name == word and unit in units:
                return [Column(index, units[unit])]
    return []


def _by_shape(row: list[str]) -> tuple[list[int], list[int]]:
    """The columns of x and y, and those of their frames, in the layouts that need no header to be known."""
    if len(filled := [index for index, cell in enumerate(row) if cell.strip()]) == 2:
        return filled, []
    row = row[: max(filled, default=0) + 1]
    # `ros2 topic echo --csv` prints a message's fields in order: the stamp in two, one or two frames, and the pose.
    frames = list(takewhile(lambda index: not is_number(row[index]), range(2, len(row))))
    if len(frames) in (1, 2) and is_number(row[0]) and is_number(row[1]):
        x = frames[-1] + 1
        if _is_quaternion(row[x + 3 : x + 7]) or (len(frames), len(row)) == (1, 6):  # or a `PointStamped`
            return [x, x + 1], frames
    if len(row) in (7, 8) and _is_quaternion(row[-4:]):  # a `Pose`, or with a stamp before it the TUM format
        return [len(row) - 7, len(row) - 6], []
    return [], []


def _is_quaternion(cells: list[str]) -> bool:
    parts = [to_number(cell) for cell in cells if is_number(cell)]
    return len(parts) == 4 and abs(hypot(*parts) - 1) < 0.01


def is_request(topic: str) -> bool:
    """Whether a topic or heading names poses that RViz's tools request, and not where a robot was."""
    names = "initialpose", "goal_pose", "goal_update", "move_base_simple/goal", "clicked_point"
    return any(name in topic for name in names)
