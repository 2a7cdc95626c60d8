"""MRC, zero-forcing and MMSE against their textbook formulas."""

import numpy as np
import pytest
from gnuradio.issac import IssacError
from gnuradio.issac.dsp.channel.model import Channel, effective_snr
from gnuradio.issac.dsp.equalise.weights import combiner, mmse, mrc, zero_forcing
from numpy.linalg import inv
from numpy.testing import assert_allclose
from support import noise


@pytest.fixture(params=[(2, 1, 1), (4, 2, 1), (4, 4, 5), (9, 3, 5)])
def channel(request):
    inputs, transmitters, noise_bins = request.param
    rng = np.random.default_rng(inputs)
    roots = noise(rng, noise_bins, inputs, 3 * inputs)
    return Channel(3 * noise(rng, 5, inputs, transmitters), roots @ roots.conj().swapaxes(1, 2))


def each_bin(channel):
    return zip(
        channel.response, np.resize(channel.noise, (5, *channel.noise.shape[1:])), strict=True
    )


def test_mrc_is_the_whitened_matched_filter(channel):
    for weights, (h, q) in zip(mrc(channel), each_bin(channel), strict=True):
        assert_allclose(weights, inv(q) @ h / np.diag(h.conj().T @ inv(q) @ h))


def test_zero_forcing_is_weighted_least_squares(channel):
    for weights, (h, q) in zip(zero_forcing(channel), each_bin(channel), strict=True):
        assert_allclose(weights, inv(q) @ h @ inv(h.conj().T @ inv(q) @ h), atol=1e-3)


def test_mmse_is_the_wiener_filter_and_has_its_sinr(channel):
    weights = mmse(channel)
    for w, sinr, (h, q) in zip(weights, channel.sinr(weights), each_bin(channel), strict=True):
        wiener = inv(h @ h.conj().T + q) @ h
        shares = np.diag(h.conj().T @ wiener).real
        assert_allclose(w, wiener / shares, atol=1e-4)
        assert_allclose(sinr, shares / (1 - shares), rtol=1e-4)


@pytest.mark.parametrize("method", [mrc, zero_forcing, mmse])
def test_a_missing_transmitter_gets_zero_weights(method):
    weights = method(Channel(np.array([[[1, 0], [1j, 0]]]), np.eye(2)[None]))
    assert_allclose(weights[0], [[0.5, 0], [0.5j, 0]], atol=1e-6)


def test_the_effective_snr_has_the_same_capacity_over_the_occupied_bins():
    assert effective_snr(np.array([0, 3, 15, 99.0]), np.array([1, 1, 1, 0])) == pytest.approx(3)


def test_a_users_function_gets_one_channel_at_a_time_and_is_checked(channel):
    def matched(one):
        return np.linalg.solve(one.noise, one.response)

    stacked = Channel(np.array([channel.response, 2 * channel.response]), channel.noise)
    assert_allclose(combiner(matched)(stacked)[1], 2 * matched(channel))
    with pytest.raises(IssacError, match="<lambda> returned the shape"):
        combiner(lambda one: one.response[0])(channel)
