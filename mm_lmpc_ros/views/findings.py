"""The identified model and its traction map, as sentences with units."""

from collections.abc import Iterator
from math import degrees, exp, inf, log

import numpy as np
import shapely

from mm_lmpc_ros.arrays import Array, place_text
from mm_lmpc_ros.dynamics.names import by_name
from mm_lmpc_ros.dynamics.response.response import BRAKING, CORNERING, DELAY, rate_of, shares_torque
from mm_lmpc_ros.estimation.identified_model import IdentifiedModel
from mm_lmpc_ros.estimation.traction_map import FIELDS

_OTHER_LOAD = log(1.15)  # a change of the ramp from one run to the next
_SLIPPERY = log(1.5)  # slipperiness above which a point is marked
_UNSURE = 0.12  # standard deviation of a gain, above which the gain is not reported
_CAUTIOUS = 0.2  # caution, from 0 to 1, above which a point is marked as a near miss
_MOST_AREAS = 4  # of each kind


def findings(identified: IdentifiedModel | None) -> list[str]:
    """A sentence for each finding; none before the first run."""
    return [*robot_findings(identified), *place_findings(identified)]


def robot_findings(identified: IdentifiedModel | None) -> list[str]:
    if identified is None or not identified.iteration:
        return []
    if not identified.fits:
        return ["Nothing is known yet: in no run did the odometry show the motion that the commands asked for."]
    return list(_of_the_robot(identified))


def place_findings(identified: IdentifiedModel | None) -> list[str]:
    """A sentence for each of the traction map's largest unusual areas."""
    return list(_of_places(identified)) if identified else []


def marked_places(identified: IdentifiedModel | None) -> dict[str, Array]:
    """For each kind of unusual floor that occurs, a boolean mask over the traction map's points."""
    if identified is None or not identified.fits:
        return {}
    place = by_name(FIELDS, identified.traction_map.values)
    marks = {
        "slippery": place["slipperiness"] > _SLIPPERY,
        "unpredictable": place["grip"] * (place["step_share"] < 0.5) > 0,
        "slow": place["cap"] > 0,
        "near miss": place["caution"] > _CAUTIOUS,
    }
    return {kind: marked for kind, marked in marks.items() if marked.any()}


def _of_the_robot(identified: IdentifiedModel) -> Iterator[str]:
    known, spreads, proven = identified.estimates, identified.spreads, identified.proven

    def is_clear(name: str, least: float) -> bool:
        return abs(known[name]) > max(2 * spreads[name], least)

    def rate(slowness: str, limit: str, unit: str, gain: float) -> str:
        if identified.has_reached(slowness, limit):
            return f"about {gain / known[slowness]:.2f} {unit}"
        return f"{gain * proven[limit]:.2f} {unit} or more"

    yield f"It answers {known[DELAY]:.2f} s late."
    gain = known["v_gain"]
    yield f"It drives {gain:.0%} of the speed that it is told, with a further lag of {known['v_lag']:.2f} s."
    speeding_up, braking = (
        rate("v_slowness", rate_of("v"), "m/s²", gain),
        rate("braking_slowness", BRAKING, "m/s²", gain),
    )
    yield f"It speeds up by {speeding_up}, and brakes by {braking}."
    yield from _of_the_drive(identified)
    for axis, unit, change in (("yaw_rate", "rad/s", "rad/s²"), ("steering", "rad", "rad/s")):
        if spreads.get(f"{axis}_gain", 0) > _UNSURE:
            yield "It has not turned enough to show how it does."
        elif f"{axis}_gain" in known:
            gain, bias = known[f"{axis}_gain"], known[f"{axis}_bias"]
            yield f"It turns {gain:.0%} of what it is told, with a lag of {known[f'{axis}_lag']:.2f} s."
            yield f"Its {axis.replace('_', ' ')} changes by {rate(f'{axis}_slowness', rate_of(axis), change, gain)}."
            if is_clear(f"{axis}_bias", 0.005):
                yield f"Told to go straight, it turns {_side(bias)} by {abs(bias):.3f} {unit}."
            if abs(known[f"{axis}_reading"] - 1) > 0.1:
                yield f"Its odometry reports {known[f'{axis}_reading']:.0%} of each turn."
    for axis in (name.removesuffix("_gain") for name in known if name.startswith("v_") and name.endswith("_gain")):
        if axis != "v" and spreads[f"{axis}_gain"] <= _UNSURE:
            gain, lag = known[f"{axis}_gain"], known[f"{axis}_lag"]
            yield f"Sideways it drives {gain:.0%} of the speed that it is told, with a lag of {lag:.2f} s."
    if abs(known["v_reading"] - 1) > 0.03:
        yield f"Its odometry reports {known['v_reading']:.0%} of its speed."
    if "pull" in known and is_clear("pull", 0.02):
        yield f"It pulls {_side(known['pull'])} by {degrees(abs(known['pull'])):.1f}° for each metre."
    if "oversteer" in known and is_clear("oversteer", 0.1):
        way = "more" if known["oversteer"] > 0 else "less"
        yield f"From about {known['onset']:.1f} m/s² sideways, it turns up to {abs(known['oversteer']):.0%} {way}."
    if "understeer" in known and is_clear("understeer", 0.05):
        yield f"While it speeds up by 1 m/s², it turns {1 - 1 / (1 + known['understeer']):.0%} less."
    if "slip_time" in known and is_clear("slip_time", 0.01):
        yield f"It slips sideways by {degrees(known['slip_time']):.1f}° for each rad/s of a turn."
    if "compliance" in known and is_clear("compliance", 0.002):
        understeer = known["compliance"] * (known["balance"] - 1)
        steers = f"{'under' if understeer > 0 else 'over'}steers by {degrees(abs(understeer)):.2f}°"
        yield f"For each m/s² sideways, its rear slips by {degrees(known['compliance']):.2f}° and it {steers}."
    yield f"So far it has held {known['v_gain'] * proven['v']:.2f} m/s, and {proven[CORNERING]:.1f} m/s² in bends."
    yield f"Its lateral prediction error is within {100 * identified.lateral_error:.1f} cm for 80% of the time."
    if (bound := identified.calibration).steps:
        yield f"Its error bound has held at {bound.steps - bound.breaks} of {bound.steps} steps."


def _of_the_drive(identified: IdentifiedModel) -> Iterator[str]:
    limits, gain, ramps = identified.drive_limits, identified.estimates["v_gain"], np.array(identified.ramps)
    if limits.least_speed:
        outcome = "is rounded up to that" if limits.rounds_up else "does nothing"
        yield f"A speed command under {limits.least_speed:.2f} m/s {outcome}."
    if limits.least and limits.least[-1]:
        yield f"A yaw rate command under {limits.least[-1]:.2f} rad/s does nothing{' while it stands' * limits.sticks}."
    if limits.cap < inf:
        subject = "Each of its wheels" if limits.half_track else "Its drive"
        yield f"{subject} goes no faster than {gain * limits.cap:.2f} m/s."
    if shares_torque(identified.estimates):
        yield "Its wheels run out of torque, so turning and speeding up compete."
    changes = np.diff(np.log(ramps))
    if changes.max(initial=0.0) > _OTHER_LOAD and changes.min(initial=0.0) < -_OTHER_LOAD:
        yield f"Its load changes from run to run: it has sped up by {ramps.min():.2f} to {ramps.max():.2f} m/s²."


def _side(value: float) -> str:
    return "left" if value > 0 else "right"


def _of_places(identified: IdentifiedModel) -> Iterator[str]:
    place = by_name(FIELDS, identified.traction_map.values)
    for where, members in _areas(identified, "slippery"):
        yield f"Slippery near {where}: it slips up to {exp(place['slipperiness'][members].max()):.1f} times as much."
    for where, members in _areas(identified, "unpredictable"):
        grip = np.median(place["grip"][members])
        yield f"It did not do as predicted near {where}, so there it asks at most {grip:.1f} m/s² of the floor."
    for where, members in _areas(identified, "slow"):
        yield f"Something holds it to {np.median(place['cap'][members]):.2f} m/s near {where}."
    for where, _ in _areas(identified, "near miss"):
        yield f"After a near miss or a failure near {where}, it drives more cautiously there."


def _areas(identified: IdentifiedModel, kind: str) -> list[tuple[str, Array]]:
    """The traction map's largest patches of one kind: the centre of each, as text, and its points' indices."""
    indices, places = np.flatnonzero(marked_places(identified).get(kind, [])), identified.traction_map
    points = shapely.points(places.points[indices])
    patches = shapely.get_parts(shapely.union_all(shapely.buffer(points, 0.75 * places.spacing, quad_segs=2)))
    groups = sorted((indices[shapely.contains(patch, points)] for patch in patches), key=len, reverse=True)
    return [(place_text(places.points[group].mean(axis=0).round(1) + 0.0), group) for group in groups[:_MOST_AREAS]]
