"""How the drivers of common lasers fill in a `LaserScan`, each with its default settings. docs/laser.md has sources."""

from dataclasses import dataclass
from math import inf, nan
from typing import Literal, NamedTuple

DriverName = Literal["rep117", "lds01", "lds02", "lds03", "ld06", "ld19", "rplidar", "hokuyo"]


class Timing(NamedTuple):
    """A driver's convention for when each beam was taken. By the message's definition, both flags are false."""

    is_stamped_at_the_end: bool  # of the sweep
    is_reversed: bool  # the last range was measured first, although `time_increment` is positive


@dataclass(frozen=True)
class LaserDriver:
    """The conventions of one laser's driver."""

    timing: Timing
    no_return: tuple[float, ...] = ()  # the readings, besides +inf, that mean "nothing in range"
    reach: float = inf  # m that the sensor sees, where its `range_max` claims more


_BY_THE_MESSAGE, _ON_ARRIVAL = Timing(False, False), Timing(True, True)
DRIVERS: dict[DriverName, LaserDriver] = {
    "rep117": LaserDriver(_BY_THE_MESSAGE),
    "lds01": LaserDriver(_ON_ARRIVAL, no_return=(0.0,)),
    "lds02": LaserDriver(_ON_ARRIVAL, no_return=(nan,), reach=8.0),
    "lds03": LaserDriver(_ON_ARRIVAL, no_return=(0.0, nan), reach=12.0),
    "ld06": LaserDriver(_ON_ARRIVAL, no_return=(0.0, nan), reach=12.0),
    "ld19": LaserDriver(_ON_ARRIVAL, no_return=(0.0, nan), reach=12.0),
    "rplidar": LaserDriver(Timing(is_stamped_at_the_end=False, is_reversed=True)),
    "hokuyo": LaserDriver(_BY_THE_MESSAGE, no_return=(0.001, 65.533)),
}
