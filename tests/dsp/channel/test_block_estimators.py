"""The estimators of a coherence block's channel, against their formulas."""

import numpy as np
import pytest
from gnuradio.issac.dsp.channel.flat import FlatEstimator
from gnuradio.issac.dsp.channel.multipath import BlockSamples, PathFit, find_delays
from gnuradio.issac.dsp.frontend.noise import with_equal_floor
from numpy.testing import assert_allclose
from support import noise
from waveforms import chirp, symbols_of

MARGIN = 32


@pytest.mark.parametrize("method", ["pilots", "semi-blind"])
@pytest.mark.parametrize(("inputs", "pilots"), [(1, 4), (4, 4), (6, 16)])
def test_flat_gains_have_the_error_of_least_squares(method, inputs, pilots):
    rng, blocks = np.random.default_rng(0), 400
    sent = np.hstack([np.tile(chirp(pilots), (blocks, 1)), noise(rng, blocks, 200)])
    channel = np.full(inputs, (100 / inputs) ** 0.5)
    samples = sent[..., None] * channel + noise(rng, *sent.shape, inputs)
    found = FlatEstimator(chirp(pilots), method)(samples, np.eye(inputs))
    across = (inputs - 1) / (pilots if method == "pilots" else pilots + 200)
    error = np.mean(np.sum(np.abs(found.gains - channel) ** 2, axis=1))
    assert error == pytest.approx(1 / pilots + across, rel=0.15)
    assert np.median(found.snr) == pytest.approx(100, rel=0.1)
    assert np.median(found.channel.sinr(found.channel.response)) == pytest.approx(100, rel=0.1)


def arrived(rng, delays, gains, dopplers=0, symbols=200, noise_size=0.03):
    """Blocks behind a matched filter with a roll-off of 0.5, at two samples a symbol."""
    sent = symbols_of(rng, "qpsk", len(gains), symbols + 2 * MARGIN).astype(np.complex64)
    times = np.arange(2 * sent.shape[1]) / 2
    apart = times[:, None, None] - np.arange(sent.shape[1]) - np.c_[delays] + 1e-6
    pulses = np.sinc(apart) * np.cos(np.pi * apart / 2) / (1 - apart**2)
    turns = np.exp(2j * np.pi * np.outer(times - MARGIN, np.ones(len(delays)) * dopplers))
    values = np.einsum("tpk,bk->btp", pulses, sent, optimize=True) * turns @ gains
    values += noise_size * noise(rng, *values.shape)
    return BlockSamples(values.astype(np.complex64), 2, MARGIN, 0.5), sent


@pytest.mark.parametrize("inputs", [1, 4])
@pytest.mark.parametrize("delays", [(0,), (0, 0.7), (0, -6.3, 11.1)])
def test_paths_are_fitted_and_found(inputs, delays):
    rng, delays = np.random.default_rng(1), np.array(delays, float)
    gains = np.exp(7j * rng.random((4, len(delays), inputs))) * np.c_[[1, 0.5, 0.2][: len(delays)]]
    samples, sent = arrived(rng, delays, gains)
    paths = PathFit(samples, sent, delays, 0, 200, most_terms=4).paths
    assert_allclose(paths.gains, gains[:, None], atol=0.008)
    assert_allclose(paths.noise[0], 0.03**2 * np.eye(inputs), atol=1e-4)
    assert_allclose(find_delays(samples, sent, 200), delays, atol=0.01)

    frequencies = np.array([-0.3, 0, 0.45])
    response = np.exp(-2j * np.pi * np.outer(frequencies, delays)) @ gains
    found = paths.channel(frequencies, np.zeros(1)).response[:, 0, ..., 0]
    assert_allclose(found, response, atol=0.015)


@pytest.mark.parametrize("doppler", [2e-4, -1e-3, 3e-3])
def test_a_path_with_its_own_doppler_shift_is_followed_through_the_block(doppler):
    rng, delays = np.random.default_rng(2), np.array([0, 3.4])
    gains, times = noise(rng, 4, 2, 2), np.linspace(-0.9, 0.9, 5)
    samples, sent = arrived(rng, delays, gains, [0, doppler])
    paths = PathFit(samples, sent, delays, 0, 200, most_terms=8).paths
    turns = np.exp(2j * np.pi * np.outer(100 * (times + 1), [0, doppler]))
    assert_allclose(paths.at(times), gains[:, None] * turns[..., None], atol=0.02)


def test_a_burst_of_interference_is_nulled_in_its_own_block():
    rng = np.random.default_rng(3)
    samples, sent = arrived(rng, np.zeros(1), noise(rng, 5, 1, 2))
    samples.values[3] += np.outer(noise(rng, samples.values.shape[1]), [1, 1j])
    paths = PathFit(samples, sent, np.zeros(1), 0, 200, decided=np.arange(5)).paths
    assert_allclose(paths.noise[:, 1, 0], [0, 0, 0, 1j, 0], atol=0.15)


@pytest.mark.parametrize(("size", "count"), [(2, 15), (4, 30), (8, 31), (4, 2000)])
def test_only_interferers_stay_in_a_noise_covariance(size, count):
    rng = np.random.default_rng(4)
    for interferers in (0, 1, size - 1):
        directions = np.linalg.qr(noise(rng, size, size))[0][:interferers]
        found = []
        for _ in range(20):
            samples = noise(rng, count, size) + 10 * noise(rng, count, interferers) @ directions
            covariance, nulls = with_equal_floor(samples.T @ samples.conj() / count, count)
            found.append((nulls, np.linalg.eigvalsh(covariance)[0]))
        assert np.mean(np.array(found)[:, 0] == interferers) >= 0.9
        assert np.mean(np.array(found)[:, 1]) == pytest.approx(1, rel=0.15)
