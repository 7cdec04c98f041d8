import numpy as np
import pytest
from predictions import ROBOTS, Guess

from mm_lmpc_ros.mpc.hull.terms.progress import Progress


@pytest.mark.parametrize("name", ROBOTS)
@pytest.mark.parametrize("steps", [17, 40])
def test_the_gradient_is_that_of_half_the_mean_time_to_the_end(name, steps):
    guess = Guess(name)
    end, speed = guess.prediction.states.value[steps, :2], guess.scenario.system.model.max_speed

    def stated(prediction):
        seconds = np.linalg.norm(prediction.states.value[:steps, :2] - end, axis=1) / speed
        return 0.5 * np.hypot(seconds, 0.1).sum() / guess.grid.steps

    gradient = Progress(guess.prediction, guess.scales, steps).gradient
    assert gradient == pytest.approx(guess.slopes_of(stated), abs=1e-8) and gradient[0] < 0
