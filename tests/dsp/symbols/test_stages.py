"""Each stage of the pulsed receiver alone, against a truth that NumPy injects."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.issac import Frame
from gnuradio.issac.dsp.beams.failure import BeamFailureDetector
from gnuradio.issac.dsp.channel.multipath import BlockSamples, Multipath
from gnuradio.issac.dsp.equalise.linear_equaliser import Equaliser
from gnuradio.issac.dsp.equalise.weights import COMBINERS, mmse
from gnuradio.issac.dsp.symbols.acquisition import pilot_evidence, refined, verified
from gnuradio.issac.dsp.symbols.carrier import CarrierRecovery
from gnuradio.issac.dsp.symbols.demodulation import Demodulator
from gnuradio.issac.dsp.symbols.search import Search
from gnuradio.issac.dsp.symbols.window import Lock, Window
from numpy.testing import assert_allclose
from support import noise
from waveforms import PulsedLink, chirp, symbols_of

FIRST = 20.3  # symbols before the first block


def window_of(sps=2, blocks=6, **link):
    link = {"elements": 2, "angles": (10,), "data": 100, "skip": -FIRST} | link
    link = PulsedLink(sps, blocks=blocks, **link)
    frame = Frame(0, link.pilots, link.data.shape[1], 1, acquire=True, sps=sps)
    return Window.of(link.samples, np.eye(link.samples.shape[1]), frame)


@pytest.mark.parametrize("sps", [2, 3.3])
@pytest.mark.parametrize("carrier", [0, 0.013, -0.04])
def test_the_search_and_its_test_find_the_pilots_and_the_carrier(sps, carrier):
    window = window_of(sps, carrier=carrier)
    (lock, *_), is_proven = verified(window, Search(window).repeating(), 6)
    assert is_proven
    assert lock.start / sps == pytest.approx(FIRST, abs=0.03)
    assert lock.carrier == pytest.approx(carrier, abs=1e-3)


@pytest.mark.parametrize("late", [-0.25, 0.1, 0.25])
@pytest.mark.parametrize("ppm", [-300, 0, 300])
def test_timing_recovery_finds_the_instant_and_the_symbol_rate(late, ppm):
    window = window_of(ppm=ppm, snr_db=30)
    lock = refined(window, Lock.expected(2 * (FIRST + late), window.frame), 6)
    assert lock.start / lock.step == pytest.approx(FIRST, abs=0.015)
    assert (2 / lock.step - 1) * 1e6 == pytest.approx(ppm, abs=30)


@pytest.mark.parametrize("interferer_db", [None, 20])
def test_no_noise_or_interferer_passes_for_the_pilots(interferer_db):
    window = window_of(elements=4, interferer_db=interferer_db)
    lock = Lock.expected(2 * FIRST, window.frame)
    elsewhere = [replace(lock, start=lock.start + late) for late in range(80, 200, 3)]
    assert pilot_evidence(window, lock, 5, chances=40) > 100
    assert max(pilot_evidence(window, other, 5, chances=40) for other in elsewhere) < 0


@pytest.mark.parametrize("delays", [(0, 0.6), (0, -4.3), (0, 2.5, 13.7)])
@pytest.mark.parametrize("modulation", ["qpsk", "gaussian"])
def test_a_survey_finds_the_delays(delays, modulation):
    paths = {"angles": (-31, 8, 44)[: len(delays)], "gains": (1, 0.6j, -0.4), "delays": delays}
    window = window_of(elements=4, snr_db=25, modulation=modulation, **paths)
    lock = Lock.expected(2 * FIRST, window.frame)
    lock = Demodulator(window, 5, True, mmse)(lock, is_new=True, surveys=True).after
    assert_allclose(lock.start / 2 - FIRST + lock.delays[: len(delays)], delays, atol=0.06)


def recover(stream, error):
    window = window_of(blocks=1, data=stream.shape[1] - 32)
    lock, recovery = Lock(0, 2, 0, 1e-3, clock_spread=0), CarrierRecovery(window, None, True)
    errors = np.full(len(stream), error)
    return recovery(stream.astype(np.complex64), lock, errors, np.ones((1, 1))), recovery.alphabet


def blocks_of(rng, modulation, count=6):
    return np.hstack([np.tile(chirp(32), (count, 1)), symbols_of(rng, modulation, count, 400)])


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam", "64qam"])
@pytest.mark.parametrize(("carrier", "drift_deg"), [(0, 0), (2e-3, 0.3)])
def test_carrier_recovery_follows_the_phase_and_measures_the_error(modulation, carrier, drift_deg):
    rng = np.random.default_rng(0)
    sent = blocks_of(rng, modulation)
    steps = 2 * np.pi * carrier + np.radians(drift_deg) * rng.standard_normal(sent.shape)
    stream = sent * np.exp(1j * (1 + steps.cumsum(axis=1))) + 0.04 * noise(rng, *sent.shape)
    recovered, alphabet = recover(stream, 0.04**2)
    errors = np.mean(np.abs(recovered.symbols - sent)[:, 32:] ** 2, axis=1)
    assert alphabet.name == modulation
    assert recovered.offset[0] == pytest.approx(carrier, abs=1e-4)
    assert errors.mean() < 1.15 * 0.04**2
    assert_allclose(recovered.error, errors, rtol=0.02)


@pytest.mark.parametrize(("other", "is_spoilt"), [("gaussian", True), ("16qam", False)])
def test_a_block_whose_data_contradict_its_pilots_is_not_called_good(other, is_spoilt):
    rng = np.random.default_rng(0)
    sent = np.vstack([blocks_of(rng, "qpsk"), blocks_of(rng, other, 1)])
    recovered, _ = recover(sent + 0.04 * noise(rng, *sent.shape), 0.04**2)
    assert (recovered.error > 1).tolist() == [False] * 6 + [is_spoilt]


@pytest.mark.parametrize("combiner", COMBINERS.values())
@pytest.mark.parametrize(("inputs", "delay"), [(1, 1), (1, 3), (3, 0), (3, 5)])
def test_the_equaliser_has_the_error_of_the_wiener_filter(combiner, inputs, delay):
    rng = np.random.default_rng(inputs)
    gains, root = noise(rng, 2, inputs) * [[1], [0.3]], 0.1 * noise(rng, inputs, inputs)
    gains[1] *= 0.4 * np.linalg.norm(gains[0]) / np.linalg.norm(gains[1])
    covariance, sent = root @ root.conj().T, noise(rng, 20_000)
    values = np.c_[sent, np.roll(sent, delay)] @ gains + noise(rng, len(sent), inputs) @ root.T
    samples = BlockSamples(values[None].astype(np.complex64), margin=32)
    paths = Multipath(np.array([0, delay]), gains[None, None], covariance[None])
    equaliser = Equaliser.design(paths, samples, combiner)

    channel = np.kron(np.eye(60), gains[:1].T) + np.kron(np.eye(60, k=-delay), gains[1:].T)
    gram = channel.conj().T @ np.kron(np.eye(60), np.linalg.inv(covariance)) @ channel
    biased = np.linalg.inv(gram + np.eye(60))[30, 30].real
    measured = np.mean(np.abs(equaliser(samples)[0] - sent)[32:-32] ** 2)
    assert equaliser.error[0] == pytest.approx(biased / (1 - biased), rel=0.01)
    assert measured == pytest.approx(biased / (1 - biased), rel=0.04)


@pytest.mark.parametrize(("snrs", "fails"), [([1, 100], False), ([30, 30], False), ([9, 9], True)])
def test_beam_failure_needs_two_weak_blocks_in_a_row(snrs, fails):
    detector = BeamFailureDetector(10)
    assert not detector.detects(np.full(5, 100.0))
    assert detector.detects(np.array(snrs, float)) == fails
    assert not detector.detects(np.full(1, 100.0))
