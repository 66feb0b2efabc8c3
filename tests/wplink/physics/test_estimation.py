import numpy as np
import pytest

from support import NOISE_W, assert_mean, complex_of, simulate
from wplink.physics.estimation import estimates
from wplink.physics.fading import Fading
from wplink.physics.statistics import ChannelStatistics, spatial_covariance
from wplink.physics.streams import Stream
from wplink.physics.wiener import WienerPredictor


@pytest.mark.parametrize("spatial", ["iid", "gaussian"])
def test_the_logged_estimation_error_is_the_lmmse_error(spatial):
    settings = {"csi.pilot_fraction": 0.01, "csi.pilot_power_dbm": -42, "channel.spatial": spatial}
    result = simulate({**settings, "run.log_channels": True}, 6000)
    truth, estimate = complex_of(result.channel)[:, 1], complex_of(result.channel_estimate)[:, 1]
    energy_per_antenna = 10 * 10**-7.2 / 2  # ten symbols
    covariance = 1e-3 * (np.eye(6) if spatial == "iid" else spatial_covariance(6, 15, 10))
    theory = covariance @ np.linalg.inv(np.eye(6) + covariance * energy_per_antenna / NOISE_W)
    error = truth - estimate
    assert_mean(error[:, :, None] * error[:, None, :].conj(), theory)
    assert_mean(error * estimate.conj(), 0.0)
    np.testing.assert_allclose(result.training_energy, 10**-7.2 * 0.01 * 1e-3)


@pytest.mark.parametrize("model", ["gauss-markov", "jakes"])
@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_the_predictor_knows_its_own_error(model, noise):
    fading, statistics = Fading(model, 0.06), ChannelStatistics.of_array(3, 1.0, (5, 15), 20, 1.0)
    channel = fading.realise(Stream(1), 6).map(statistics.colour)
    estimated, predict = estimates(channel, statistics, noise, Stream(2)), WienerPredictor(statistics, fading, noise)
    errors = []
    for block in range(0, 40_000, 20):
        belief = predict({}, block, [(past, estimated[past]) for past in range(block - 17, block - 1)])
        errors.append(channel[block] - belief.mean)
    errors = np.array(errors)
    assert_mean(errors[..., :, None] * errors[..., None, :].conj(), belief.covariance)


def test_under_jakes_fading_several_estimates_predict_far_better_than_the_last():
    statistics = ChannelStatistics.of_array(2, 1.0, (0, 0), None, 0.0)
    predict, past = WienerPredictor(statistics, Fading("jakes", 0.05), 1e-3), [(k, np.zeros((2, 2))) for k in range(16)]
    many, last = (predict({}, 17, used).covariance[0, 0, 0].real for used in (past, past[-1:]))
    assert last == pytest.approx(1 - 0.903713**2 / 1.001, rel=1e-4)
    assert many < last / 20
