"""The estimate from known samples against injected taps and the least-squares bound."""

import numpy as np
import pytest
from gnuradio.issac.dsp.channel.model import Channel
from gnuradio.issac.dsp.channel.training import from_training
from gnuradio.issac.dsp.equalise.weights import mmse
from support import noise

LAGS = np.arange(-8, 25)


def received(rng, taps, length):
    """Unknown samples are sent before and after the training, which starts at row 100."""
    sent = noise(rng, length + 200, taps.shape[2])
    clean = sum(np.roll(sent, lag, axis=0) @ tap.T for lag, tap in zip(LAGS, taps, strict=True))
    return clean + noise(rng, *clean.shape), sent[100:-100]


@pytest.mark.parametrize("length", [128, 1000])
@pytest.mark.parametrize("snr_db", [0, 20, 40])
@pytest.mark.parametrize("transmitters", [1, 2])
def test_few_taps_are_found_nearly_as_if_their_lags_were_known(length, snr_db, transmitters):
    rng, taps = np.random.default_rng(length), np.zeros((len(LAGS), 4, transmitters), complex)
    taps[[8, 11, 25]] = noise(rng, 3, 4, transmitters) * 10 ** (snr_db / 20) / 3**0.5
    fit = from_training(*received(rng, taps, length), LAGS, start=100)
    error = np.sum(np.abs(fit.taps - taps) ** 2)
    assert error < 3.5 * np.count_nonzero(taps) / (length - 25)
    assert 0.3 < fit.error @ np.sum(np.abs(taps) ** 2, axis=(0, 1)) / error < 3
    assert fit.noise.diagonal().real == pytest.approx(1, rel=0.35)


def test_the_noise_holds_a_jammer_and_mmse_nulls_it():
    rng, taps = np.random.default_rng(0), np.zeros((len(LAGS), 4, 1), complex)
    taps[8], jammer = 3 * noise(rng, 4, 1), 100 * noise(rng, 4)
    samples, known = received(rng, taps, 400)
    fit = from_training(samples + np.outer(noise(rng, 600), jammer), known, LAGS, start=100)
    truth = Channel(taps[8:9], (np.eye(4) + np.outer(jammer, jammer.conj()))[None])
    assert truth.sinr(mmse(fit.channel(1))) > 0.85 * truth.sinr(mmse(truth))
