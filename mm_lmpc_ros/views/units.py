"""Quantities with their units. A `linear` or `custom` model and a cost other than time have none that is known."""

from mm_lmpc_ros.task.description import Description

_BUILT_IN = {
    "yaw": "rad",
    "heading": "rad",
    "steering": "rad",
    "yaw_rate": "rad/s",
    "v": "m/s",
    "v_lateral": "m/s",
    "speed": "m/s",
    "a": "m/s²",
    "acceleration": "m/s²",
}


def unit_of(description: Description, name: str) -> str:
    """The unit of the state or input of this name, or "" if it is not known."""
    if name in [list(description.states)[index] for index in description.position]:
        return "m"
    return "" if description.model["type"] in ("linear", "custom") else _BUILT_IN.get(name.removesuffix("_command"), "")


def cost_unit(description: Description) -> str:
    return "s" if description.cost["type"] == "time" else ""


def with_unit(label: str, unit: str) -> str:
    """The label of an axis or a column, followed by its unit if it has one."""
    return f"{label}, {unit}" if unit else label


def cost_text(description: Description, cost: float, digits: int = 6) -> str:
    return f"{cost:.{digits}g} {cost_unit(description)}".strip()


def cost_label(description: Description) -> str:
    time = "lap time" if description.laps else "time" if description.tour else "time to the goal"
    return f"{time}, s" if cost_unit(description) else "cost"
