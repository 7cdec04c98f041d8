import numpy as np
import pytest
from bench import Bench

from mm_lmpc_ros.nodes.ros import convert


@pytest.mark.parametrize(
    ("xx", "xy", "yy", "spread"),
    [
        (0.0049, 0, 0.0004, 0.07),
        (0.005, 0.0031, 0.005, 0.09),
        (0, 0, 0, 0),
        (-1, 0, 0, 0),
        (1e6, 0, 1e6, 0),
        (np.nan, 0, 1, 0),
    ],
)
def test_a_covariance_gives_the_spread_in_its_worst_direction_or_none(xx, xy, yy, spread):
    covariance = np.zeros((6, 6))
    covariance[:2, :2] = [[xx, xy], [xy, yy]]
    assert convert.from_covariance(covariance.ravel()) == pytest.approx(spread)


def test_the_spread_of_the_latest_pose_reaches_the_controller():
    def sensors(localizer, motion, now):
        localizer.on_odometry(motion, "odom", "base", now)
        localizer.on_pose(motion.stamp, motion.pose, "map", 0.01 * round(now.ros))

    episode = Bench("rover_disc", sensors, pose_source="pose_with_covariance").run(31).driver.outing.episode
    assert convert.from_state(convert.to_state(episode)).position_spread == pytest.approx(0.03)
