"""What the runs so far have shown of a robot, and of the floor. All modes share it."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.estimation.identification import Belief
from mm_lmpc_ros.estimation.traction_map import FIELDS, Places

_VERSION = 3  # knowledge of another is learned anew from the stored runs


@dataclass(frozen=True, eq=False)
class Knowledge:
    iteration: int  # of the latest run that it has learned from
    arrivals: int  # how many of its runs reached the goal
    fits: int  # how many of its runs a robot of its kind could have made
    crawl: float  # m/s that it may drive without proof
    names: list[str]  # of the response's parameters
    belief: Belief
    noise: Array  # the standard deviation of each measured state's sensor
    wander: Array  # that of the model's error: in a step for an axis, after a second for the pose
    stray: float  # m by which the robot usually leaves its prediction
    proven: dict[str, float]  # the largest of each command, and of its rate, that the robot has answered as predicted
    boldness: float  # the share of a whole step by which its cornering may grow; below 1 after a slide
    places: Places
    cautious_runs: list[int]  # iterations after which the limits opened, so that their costs tell of those

    @property
    def estimates(self) -> dict[str, float]:
        return dict(zip(self.names, self.belief.mean.tolist(), strict=True))

    @property
    def spreads(self) -> dict[str, float]:
        return by_name(self.names, np.sqrt(self.belief.covariance.diagonal()))

    def without_caps(self) -> "Knowledge":
        """For a run that is to find out whether places are still slow."""
        return replace(self, places=replace(self.places, values=self.places.values * (np.array(FIELDS) != "cap")))

    def to_json(self) -> str:
        parts = {"belief": vars(self.belief), "places": vars(self.places)}
        return json.dumps({"version": _VERSION} | vars(self) | parts, default=np.ndarray.tolist)

    @classmethod
    def from_json(cls, text: str) -> "Knowledge | None":
        """None for no text, or for that of another version."""
        record: dict[str, Any] = json.loads(text or "{}")
        if record.pop("version", None) != _VERSION:
            return None
        belief, places = record["belief"], record["places"]
        keys, values = np.array(places["keys"], dtype=np.int64), np.reshape(places["values"], (-1, len(FIELDS)))
        record["belief"] = Belief(np.array(belief["mean"]), np.array(belief["covariance"]))
        record["places"] = Places(places["spacing"], keys, values)
        record["noise"], record["wander"] = np.array(record["noise"]), np.array(record["wander"])
        return cls(**record)
