"""A store as JSON or CSV, written one rollout at a time."""

import csv
import json
from collections.abc import Iterable
from math import isfinite
from typing import Any, TextIO

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.explanation import UNEXPLAINED
from mm_lmpc_ros.dynamics.trajectory import Rollout
from mm_lmpc_ros.task.description import Description, per_scenario


def _named(names: Iterable[str], rows: Array) -> dict[str, list[float]]:
    return dict(zip(names, rows.T.tolist(), strict=True))


def _finite(value: float) -> float | None:
    return value if isfinite(value) else None


def write_json(description: Description, rollouts: Iterable[tuple[Rollout, Description]], stream: TextIO) -> None:
    """Write the rollouts as JSON. Each comes with the scenario that it was made in; `description` is the latest."""
    is_earlier = per_scenario(lambda scenario: bool(description.differences(scenario)))
    stream.write('{"rollouts": [')
    for index, (rollout, scenario) in enumerate(rollouts):
        record: dict[str, Any] = {
            "kind": rollout.kind,
            "iteration": rollout.iteration,
            "selected_mode": rollout.selected_mode,
            "mode": rollout.mode,
            "success": rollout.success,
            "cost": _finite(rollout.cost),
            "failure": rollout.failure or None,
            "source": rollout.source,
            "usable": rollout.usable,
            "scores": {mode: _finite(score) for mode, score in rollout.scores.items()},
            "states": _named(description.states, rollout.states),
            "inputs": _named(description.inputs, rollout.inputs),
            "step_seconds": rollout.step_seconds,
            "activities": rollout.activities,
            "limits": rollout.limits,
            "earlier_task": is_earlier(scenario),
        }
        if rollout.leg is not None:
            record["leg"] = rollout.leg
        if scenario.tour and rollout.leg is not None:
            record["from"], record["to"] = (scenario.tour.stops[end].name for end in scenario.tour.ends(rollout.leg))
        if rollout.true_states is not None:
            record["true_states"] = _named(description.states, rollout.true_states)
        stream.write(("," if index else "") + "\n" + json.dumps(record, allow_nan=False))
    stream.write("\n]}\n")


def write_csv(description: Description, rollouts: Iterable[tuple[Rollout, Description]], stream: TextIO) -> None:
    """Write the rollouts as CSV, one row for each state. The last row of a rollout has no inputs."""
    writer = csv.writer(stream, lineterminator="\n")
    names = [*description.states, *description.inputs, *(f"true_{name}" for name in description.states)]
    is_explained, has_legs = description.learning["terminal_set"] == "hull", description.tour or description.is_any_goal
    names += ["activity", "binding_limit"] * is_explained + ["leg"] * bool(has_legs)
    # A spreadsheet would run a name that looks like a formula.
    names = [f"'{name}" if name.lstrip()[:1] in "=+-@" else name for name in names]
    writer.writerow(["rollout", "kind", "iteration", "selected_mode", "mode", "success", "usable", "cost", "t", *names])
    for index, (rollout, _) in enumerate(rollouts):
        flags = int(rollout.success), int(rollout.usable)
        head = [index, rollout.kind, rollout.iteration, rollout.selected_mode, rollout.mode, *flags, rollout.cost]
        leg = [rollout.leg] * bool(has_legs)
        inputs = [*rollout.inputs.tolist(), [""] * len(description.inputs)]
        for step, state in enumerate(rollout.states.tolist()):
            truth = [""] * len(state) if rollout.true_states is None else rollout.true_states[step].tolist()
            why = next(iter(rollout.explanations[step : step + 1]), UNEXPLAINED) if is_explained else ()
            writer.writerow([*head, round(step * description.dt, 9), *state, *inputs[step], *truth, *why, *leg])
