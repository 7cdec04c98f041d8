"""A rollout as bytes: zlib-compressed JSON. Numbers come back exactly, and zlib's checksum shows damage."""

import json
import zlib
from dataclasses import fields
from itertools import groupby
from typing import Any

import numpy as np

from mm_lmpc_ros.dynamics.explanation import Explanation
from mm_lmpc_ros.dynamics.trajectory import Rollout, Trajectory

DAMAGE = (zlib.error, ValueError, KeyError, TypeError)  # what `decode` raises for bytes that are not a rollout


def encode(rollout: Rollout) -> bytes:
    record: dict[str, Any] = {field.name: getattr(rollout, field.name) for field in fields(rollout)}
    record["trajectory"] = [rollout.states.tolist(), rollout.inputs.tolist(), rollout.inputs.shape[1]]
    record["true_states"] = None if rollout.true_states is None else rollout.true_states.tolist()
    record["scores"] = list(rollout.scores.items())
    # Run-length encoded, since an explanation lasts for many steps.
    record["explanations"] = [[*one, len(list(steps))] for one, steps in groupby(rollout.explanations)]
    if rollout.leg is None:  # as in format 1
        del record["leg"]
    if not rollout.scans:
        del record["scans"]
    return zlib.compress(json.dumps(record).encode())


def decode(data: bytes) -> Rollout:
    record = json.loads(zlib.decompress(data))
    states, inputs, width = record["trajectory"]
    record["trajectory"] = Trajectory(np.array(states, dtype=float), np.array(inputs, dtype=float).reshape(-1, width))
    record["true_states"] = None if record["true_states"] is None else np.array(record["true_states"], dtype=float)
    record["scores"] = dict(record["scores"])
    record["step_seconds"] = tuple(record["step_seconds"])
    spells = record.get("explanations", ())  # formats before 5 have none
    record["explanations"] = tuple(one for *names, steps in spells for one in [Explanation(*names)] * steps)
    return Rollout(**record)
