"""An identified model, carried over to other limits, or to another robot of the same kind."""

from dataclasses import replace

import numpy as np

from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.response.response import Response
from mm_lmpc_ros.estimation.envelope import ANY_FLOOR, Envelope, slippery_share
from mm_lmpc_ros.estimation.identification import Gaussian
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.traction_map import FIELDS, TractionMap

_BETWEEN_ROBOTS = 0.5  # share of the first prior's standard deviations by which two robots of one kind may differ


def under_new_limits(known: IdentifiedModel, response: Response, first: IdentifiedModel) -> IdentifiedModel:
    """The same robot's model in a scenario whose model before any run is `first`. What is proven still holds."""
    low, high = np.transpose([(one.low, one.high) for one in response.unknowns.values()])
    return replace(known, crawl=first.crawl, belief=replace(known.belief, mean=np.clip(known.belief.mean, low, high)))


def for_a_like_robot(donor: IdentifiedModel, response: Response, first: IdentifiedModel) -> IdentifiedModel:
    """A similar robot's model: the donor's physics as a prior, its proven limits as claims, and nothing proven."""
    belief = under_new_limits(donor, response, first).belief
    return replace(
        first,
        belief=Gaussian(belief.mean, belief.covariance + _BETWEEN_ROBOTS**2 * first.belief.covariance),
        noise=np.maximum(first.noise, donor.noise),
        lateral_error=max(first.lateral_error, donor.lateral_error),
        drive_limits=donor.drive_limits,
        claimed={name: max(value, donor.claimed.get(name, 0.0)) for name, value in donor.proven.items()},
        traction_map=_as_claims(donor.traction_map, first.crawl),
    )


def without_claims(identified: IdentifiedModel, response: Response) -> IdentifiedModel:
    """The model without the donor's claims, once the limits have stopped opening. The rest must be earned."""
    if not identified.claimed:
        return identified
    values = identified.traction_map.values.copy()
    grip = by_name(FIELDS, values)["grip"]
    np.minimum(grip, Envelope(response, identified).most_grip, out=grip)
    return replace(identified, claimed={}, traction_map=replace(identified.traction_map, values=values))


def _as_claims(traction_map: TractionMap, crawl: float) -> TractionMap:
    """A donor's map, with slow, slippery and tight places still marked. Where it slid, grip must be earned anew."""
    values = traction_map.values.copy()
    place = by_name(FIELDS, values)
    is_treacherous = (slippery_share(place["slipperiness"]) > 0) | (place["step_share"] < 1)
    place["proven"][:] = 0.0
    place["grip"][is_treacherous] = np.minimum(place["grip"], ANY_FLOOR)[is_treacherous]
    place["speed"][is_treacherous] = np.minimum(place["speed"], crawl)[is_treacherous]
    return replace(traction_map, values=values)
