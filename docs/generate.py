"""Rewrites the tables between `<!-- name -->` and `<!-- end -->` in these pages from the declarations in the code."""

import argparse
import re
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from mm_lmpc_ros.cli.main import COMMANDS
from mm_lmpc_ros.dynamics.explanation import Activity, Limit
from mm_lmpc_ros.dynamics.models.catalog import AnyModelSpec
from mm_lmpc_ros.files import limits
from mm_lmpc_ros.files.spec import Spec
from mm_lmpc_ros.nodes.ros import topics
from mm_lmpc_ros.nodes.ros.parameters import PARAMETERS, TaskParameters
from mm_lmpc_ros.robot.settings import RobotSettings
from mm_lmpc_ros.simulation.physics.mecanum import Mecanum
from mm_lmpc_ros.simulation.physics.single_track import SingleTrack
from mm_lmpc_ros.simulation.physics.wheeled import DiffDrive, SkidSteer
from mm_lmpc_ros.task.costs import AnyCostSpec
from mm_lmpc_ros.task.goal import GoalTolerance
from mm_lmpc_ros.task.schema import Learning, PlantSpec, ScenarioSpec, SeedFile, SimulationSpec
from mm_lmpc_ros.task.surroundings import LaserSpec, UnmappedCircle
from mm_lmpc_ros.task.tour import Stop
from mm_lmpc_ros.world.obstacles.catalog import AnyObstacle
from mm_lmpc_ros.world.obstacles.circle import Circle

HEADINGS = ("key", "default", "meaning")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, ["---"] * len(headings), *rows))


def keys(spec: type[Spec], without: Iterable[str] = ("type",)) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, field in spec.model_fields.items():
        default = "required" if field.is_required() else ""
        if isinstance(field.default, bool | int | float | str) and field.default != "":
            default = f"`{str(field.default).lower()}`"
        literals = [kind for kind in (field.annotation, *get_args(field.annotation)) if get_origin(kind) is Literal]
        words = [word for kind in literals for word in get_args(kind)]
        choices = f" One of {', '.join(f'`{word}`' for word in words)}." * (len(words) > 1)
        if name not in without:
            rows.append((f"`{field.alias or name}`", default, f"{field.description}{choices}"))
    return rows


def owned(rows_by_owner: dict[str, list[tuple[str, ...]]], heading: str) -> str:
    """A row that several share stands once."""
    owners: dict[tuple[str, ...], list[str]] = {}
    for owner, rows in rows_by_owner.items():
        for row in rows:
            owners.setdefault(row, []).append(f"`{owner}`")
    everyone = len(rows_by_owner)
    merged = [("all" if len(names) == everyone else ", ".join(names), *row) for row, names in owners.items()]
    return table((heading, *HEADINGS), merged)


def union(annotated: Any) -> str:
    members = get_args(get_args(annotated)[0])
    return owned({get_args(spec.model_fields["type"].annotation)[0]: keys(spec) for spec in members}, "type")


def channels(*kinds: str) -> str:
    found = [
        item for item in vars(topics).values() if isinstance(item, topics.Channel) and item.type.split("/")[1] in kinds
    ]
    rows = [
        (f"`{item.name}`", f"`{item.type}`", item.source, item.description + " Latched." * item.latched)
        for item in found
    ]
    return table(("name", "type", "from", "meaning"), rows)


def commands() -> str:
    rows = []
    for name in COMMANDS:
        module, parser = import_module(f"mm_lmpc_ros.cli.{name}"), argparse.ArgumentParser(add_help=False)
        module.add_arguments(parser)
        rows.append((f"**`{name}`**", f"**{module.__doc__}**"))
        for action in parser._actions:
            words = [*action.option_strings, str(action.metavar or action.dest.upper()) * (action.nargs != 0)]
            choices = f" ({', '.join(action.choices)})" if action.choices else ""
            rows.append((f"`{' '.join(words).strip()}`", f"{action.help}{choices}"))
    return table(("command or argument", "meaning"), rows)


def tables() -> dict[str, str]:
    elsewhere = {*TaskParameters.model_fields, *RobotSettings.model_fields}
    nodes = {
        name: keys(spec, elsewhere - {"map_frame"} if name == "visualizer" else elsewhere)
        for name, spec in PARAMETERS.items()
    }
    blocks: dict[str, type[Spec]] = {
        "scenario": ScenarioSpec,
        "goal_tolerance": GoalTolerance,
        "seeds": SeedFile,
        "stops": Stop,
        "simulation": SimulationSpec,
        "plant": PlantSpec,
        "laser": LaserSpec,
        "learning": Learning,
        "task parameters": TaskParameters,
        "robot parameters": RobotSettings,
    }
    return {name: table(HEADINGS, keys(spec)) for name, spec in blocks.items()} | {
        "models": union(AnyModelSpec),
        "costs": union(AnyCostSpec),
        "obstacles": union(AnyObstacle),
        "unmapped": table(HEADINGS, keys(UnmappedCircle, without=Circle.model_fields)),
        "physics": owned(
            {plant.__name__: keys(plant.Parameters) for plant in (DiffDrive, SkidSteer, SingleTrack, Mecanum)}, "plant"
        ),
        "node parameters": owned(nodes, "node"),
        "topics": channels("msg"),
        "services": channels("srv", "action"),
        "commands": commands(),
        "activities": table(("activity", "meaning"), [(f"`{one}`", one.meaning) for one in Activity]),
        "binding limits": table(("limit", "meaning"), [(f"`{one}`", one.meaning) for one in Limit]),
        "limits": table(
            ("what", "at most"),
            [
                (name.lower().replace("_", " "), f"{value:,.0f}")
                for name, value in vars(limits).items()
                if name.isupper()
            ],
        ),
    }


def regenerated() -> dict[Path, str]:
    made, pattern = tables(), re.compile(r"(<!-- (?!end)([a-z_ ]+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return {
        path: pattern.sub(lambda found: found[1] + made[found[2]] + found[3], path.read_text())
        for path in Path(__file__).parent.glob("*.md")
    }


if __name__ == "__main__":
    for page, text in regenerated().items():
        page.write_text(text)
