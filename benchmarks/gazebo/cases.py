"""How the robot is localised in each case, and what is reported of it."""

from dataclasses import dataclass

BOX_FROM_LEG = 9
HEADINGS = (
    *("legs", "failed", "contacts", "least gap, m", "leg 1, s", f"legs 3 to {BOX_FROM_LEG - 1}", "with the box"),
    *("farthest from a stop at rest, m", "rad"),
)


@dataclass(frozen=True)
class Case:
    is_exact: bool  # the localiser gives the true pose, at once
    pose_source: str
    position_noise: float  # m, as declared in the scenario


CASES = {
    "true": Case(True, "tf", 0.01),
    "like AMCL, through TF": Case(False, "tf", 0.03),
    "like AMCL, with its covariance": Case(False, "pose_with_covariance", 0.03),
}
