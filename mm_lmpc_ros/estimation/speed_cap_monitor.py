"""Online detection that a speed cap in the traction map no longer holds."""

from mm_lmpc_ros.arrays import Array
from mm_lmpc_ros.estimation.envelope import CAP_LIFTED, Envelope
from mm_lmpc_ros.estimation.traction_map import FIELDS

_FRINGE = 2.5  # spacings of the traction map, by which a cap may reach out of the zone that it was measured in


class SpeedCapMonitor:
    """A test of speed caps. Plans command a little more; a cap has gone if the robot follows that well into it."""

    def __init__(self, envelope: Envelope) -> None:
        self._envelope, self._unhindered_for = envelope, 0.0  # m

    @property
    def is_lifted(self) -> bool:
        """Whether the cap counts as gone, which lasts until the robot is held back or has left the place."""
        return self._unhindered_for > _FRINGE * self._envelope.identified.traction_map.spacing

    def watch(self, place: Array, speed: float, seconds: float, is_held: bool) -> None:
        """Account for `seconds` of driving at `speed`, m/s, at the position `place`, m."""
        corners, _ = self._envelope.identified.traction_map.about(place[None], self._envelope.elsewhere)
        caps = corners[0, :, FIELDS.index("cap")]
        if is_held or not caps.any() or speed < caps.min():
            self._unhindered_for = 0.0
        elif caps.all() and speed > CAP_LIFTED * caps.max():
            self._unhindered_for += speed * seconds
