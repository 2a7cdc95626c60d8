"""The noise model and the three first estimates, against injected channels and noise powers."""

import numpy as np
import pytest
from gnuradio.issac.dsp.channel.delay_line import DelayLine
from gnuradio.issac.dsp.channel.estimators import Blind, FromPaths, FromTraining
from gnuradio.issac.dsp.channel.known import Training
from gnuradio.issac.dsp.channel.noise import NoiseModel
from numpy.testing import assert_allclose
from support import line_steering, noise
from waveforms import band_limited, delayed

COUNT = 16384


def observed(samples, beams=None):
    model, samples = NoiseModel(samples.shape[1]), samples.astype(np.complex64)
    model.use_beams(beams)
    return model, model.observe(samples, np.empty((0, samples.shape[1])), may_learn=True)


def likeness(observation, line, wanted):
    """The squared correlation of a proposal's gains on the chains with the true ones."""
    gains = observation.to_chains @ line.gains[0, line.strongest]
    return (
        abs(np.vdot(gains, wanted)) ** 2 / np.vdot(gains, gains).real / np.vdot(wanted, wanted).real
    )


@pytest.mark.parametrize("chains", [2, 3, 8, 24])
@pytest.mark.parametrize("waveform", ["band-limited", "qpsk"])
def test_each_chains_noise_is_found_beside_a_signal(chains, waveform):
    rng = np.random.default_rng(chains)
    sent = 1j ** rng.integers(4, size=COUNT) if waveform == "qpsk" else band_limited(rng, COUNT)
    gains, response = 10 ** rng.uniform(-0.5, 0.5, chains), np.exp(2j * np.pi * rng.random(chains))
    model, _ = observed(
        (np.outer(sent, response * 3 / chains**0.5) + noise(rng, COUNT, chains)) * gains
    )
    errors_db = 10 * np.log10(model.powers / gains**2)
    assert np.abs(errors_db).max() < 2  # which costs a combiner at most 0.2 dB


def test_overlapping_beams_are_whitened():
    rng, beams = np.random.default_rng(0), line_steering(16, [0, 4, 40]) / 4
    model, observation = observed(noise(rng, COUNT, 16) @ beams.conj(), beams)
    assert_allclose(observation.covariance / observation.covariance[0, 0], np.eye(3), atol=0.05)
    assert_allclose(model.covariance / model.covariance[0, 0], beams.conj().T @ beams, atol=1e-3)


def test_paths_are_proposed_if_they_hold_power_that_no_line_explains():
    rng, steering = np.random.default_rng(1), line_steering(6, [-30, 10, 50])
    _, observation = observed(
        noise(rng, COUNT, 2) * [3, 2] @ steering[:, :2].T + noise(rng, COUNT, 6)
    )
    first, second = FromPaths(steering[:, :2])(observation, [])
    assert likeness(observation, first.line, steering[:, 0]) > 0.999
    (new,) = FromPaths(steering[:, :2])(observation, [first.line.shifted(0, 0, 3)])
    assert_allclose(new.line.gains, second.line.gains)
    assert not FromPaths(steering)(observed(noise(rng, COUNT, 6))[1], [])


def test_the_blind_proposal_is_the_newcomer_beside_a_known_line():
    rng, steering = np.random.default_rng(2), line_steering(4, [0, 20])
    sent = np.transpose([band_limited(rng, COUNT), band_limited(rng, COUNT)])
    _, observation = observed(sent * [3, 5] @ steering.T + noise(rng, COUNT, 4))
    (proposal,) = Blind()(observation, [DelayLine.flat(observation.to_white @ steering[:, 0] * 3)])
    assert likeness(observation, proposal.line, steering[:, 1]) > 0.99


@pytest.mark.parametrize("offset", [0, 8e-4])
@pytest.mark.parametrize("echo", [3.4, 40])
def test_training_gives_each_users_paths_and_an_interferer(offset, echo):
    rng, steering = np.random.default_rng(3), line_steering(6, [-40, -10, 20, 55])
    sent = np.transpose([band_limited(rng, COUNT) for _ in range(3)])
    turned = sent[:, 0] * np.exp(2j * np.pi * offset * np.arange(COUNT))
    waves = np.c_[turned, 0.6 * delayed(turned, echo), sent[:, 1], 2 * sent[:, 2]]
    _, observation = observed(4 * waves @ steering.T + noise(rng, COUNT, 6))
    first, second, other = FromTraining(Training(sent[5000:5400, :2]))(observation, [])
    assert (first.user, second.user, other.user) == (0, 1, None)
    assert first.line.delays[1] - first.line.delays[0] == pytest.approx(echo, abs=0.1)
    for proposal, column in ((first, 0), (second, 2), (other, 3)):
        assert likeness(observation, proposal.line, steering[:, column]) > 0.97
