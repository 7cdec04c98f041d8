"""The identified model: what the runs so far have shown of a robot and of the floor. All modes share it."""

import json
from dataclasses import dataclass, field, is_dataclass, replace
from typing import Any

import numpy as np

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.response.drive_limits import DriveLimits
from mm_lmpc_ros.estimation.calibration import Calibration
from mm_lmpc_ros.estimation.identification import Gaussian
from mm_lmpc_ros.estimation.traction_map import FIELDS, TractionMap

_VERSION = 3  # a model stored under another version is identified anew from the stored runs
_AT_THE_RAMP, _SURE = 0.9, 0.08  # shares of a ramp: that must be proven, and that its standard deviation may be

# The keys under which stores hold these members.
_STORED_AS = {"process_noise": "wander", "lateral_error": "stray", "step_share": "boldness", "traction_map": "places"}


@dataclass(frozen=True, eq=False)
class IdentifiedModel:
    """A robot's fitted parameters, noise levels and proven limits, with the traction map of its site."""

    iteration: int  # of the latest run that it has learned from
    arrivals: int  # how many runs reached the goal
    fits: int  # how many runs gave a credible fit
    crawl: float  # m/s that the robot may drive without proof
    names: list[str]  # of the response's parameters
    belief: Gaussian
    noise: Array  # the standard deviation of each measured state's sensor
    process_noise: Array  # that of the model's error: per step for an axis, after a second for the pose
    lateral_error: float  # m, the lateral prediction error: its 80th percentile in the latest fitted run
    proven: dict[str, float]  # the largest of each command, and of its rate, that the robot has answered as predicted
    step_share: float  # the share of a whole step by which its cornering may grow; below 1 after a slide
    traction_map: TractionMap
    cautious_runs: list[int]  # iterations after which the limits opened, so that their costs reflect the old limits
    # What a similar robot has proven. Up to this, a limit opens within a run, as soon as this robot confirms it.
    claimed: dict[str, float] = field(default_factory=dict)
    drive_limits: DriveLimits = field(default_factory=DriveLimits)
    ramps: list[float] = field(default_factory=list)  # m/s² of acceleration, in the latest runs that told of the ramp
    calibration: Calibration = field(default_factory=Calibration)  # of the error bound

    @property
    def estimates(self) -> dict[str, float]:
        return dict(zip(self.names, self.belief.mean.tolist(), strict=True))

    @property
    def spreads(self) -> dict[str, float]:
        """The standard deviation of each parameter."""
        return by_name(self.names, np.sqrt(self.belief.covariance.diagonal()))

    def has_reached(self, slowness: str, limit: str) -> bool:
        """Whether the runs have shown the ramp of this `slowness` itself, and not only that it is over a `limit`."""
        estimate = self.estimates[slowness]
        return self.proven[limit] * estimate > _AT_THE_RAMP and self.spreads[slowness] < _SURE * estimate

    @property
    def is_untried(self) -> bool:
        """Whether neither this robot nor a similar one has ever arrived anywhere."""
        return not (self.arrivals or self.claimed)

    def with_parameters_of(self, first: "IdentifiedModel") -> "IdentifiedModel":
        """A copy with the parameters that a later release has added, at their prior in the `first` model."""
        kept = [first.names.index(name) for name in self.names]
        mean, covariance = first.belief.mean.copy(), first.belief.covariance.copy()
        mean[kept], covariance[np.ix_(kept, kept)] = self.belief.mean, self.belief.covariance
        return replace(self, names=first.names, belief=Gaussian(mean, covariance))

    def without_caps(self) -> "IdentifiedModel":
        """A copy without speed caps, for a run that is to find out whether they still hold."""
        return replace(
            self, traction_map=replace(self.traction_map, values=self.traction_map.values * (np.array(FIELDS) != "cap"))
        )

    def without_traction_map(self) -> "IdentifiedModel":
        """A copy with an empty traction map, for another site."""
        return replace(self, traction_map=TractionMap(self.traction_map.spacing))

    def to_json(self) -> str:
        members = {name: vars(value) if is_dataclass(value) else value for name, value in vars(self).items()}
        record = {_STORED_AS.get(name, name): value for name, value in members.items()}
        return json.dumps({"version": _VERSION} | record, default=np.ndarray.tolist)

    @classmethod
    def from_json(cls, text: str) -> "IdentifiedModel | None":
        """The model that `to_json` wrote; None for empty text, or for another version."""
        record: dict[str, Any] = json.loads(text or "{}")
        if record.pop("version", None) != _VERSION:
            return None
        for name, key in _STORED_AS.items():
            record[name] = record.pop(key)
        belief, places = record["belief"], record["traction_map"]
        keys, values = np.array(places["keys"], dtype=np.int64), np.reshape(places["values"], (-1, len(FIELDS)))
        record["belief"] = Gaussian(np.array(belief["mean"]), np.array(belief["covariance"]))
        record["traction_map"] = TractionMap(places["spacing"], keys, values)
        record["noise"], record["process_noise"] = np.array(record["noise"]), np.array(record["process_noise"])
        limits = record.get("drive_limits", {})  # release 0.4 had neither of these
        record["drive_limits"] = DriveLimits(**limits | {"least": tuple(limits.get("least", ()))})
        record["calibration"] = Calibration(**record.get("calibration", {}))
        return cls(**record)
