"""The Stream Combiner and Receiver behind element errors, unequal chains, DC and bad channels."""

import numpy as np
import pytest
from combiners import PATHS, combine, due, with_errors
from gnuradio import blocks
from support import noise
from waveforms import arriving, ofdm, snr_db_of, with_noise


def test_element_errors_do_not_let_an_interferer_in():
    rng = np.random.default_rng(2)
    sent = ofdm(rng, 31600)
    samples = arriving(sent, 32, 22, **PATHS) + arriving(ofdm(rng, 31600), 32, 32, [-12])
    streams, _, _ = combine(with_noise(rng, with_errors(rng, samples, 0.5, 5)), 4, transmitters=2)
    assert snr_db_of(streams[1], due(sent, 4)) > 20.5


@pytest.mark.parametrize(
    ("elements", "spread", "paths"), [(16, 5, PATHS), (32, 15, {"angles": [20]})]
)
def test_element_errors_put_no_steps_in_the_stream(elements, spread, paths):
    rng = np.random.default_rng(0)
    sent = ofdm(rng, 5 * 31600)
    samples = with_errors(rng, arriving(sent, elements, 22, **paths), spread / 10, spread)
    (stream,), _, _ = combine(with_noise(rng, samples), 4)
    sent = due(sent, 4)
    by_frame = list(map(snr_db_of, np.split(stream, 5), np.split(sent, 5)))
    assert snr_db_of(stream, sent) > min(by_frame) - 0.2 > 20.5


@pytest.mark.parametrize("search", [False, True])
def test_unequal_chains_do_not_let_an_interferer_in(search):
    rng, gains = np.random.default_rng(1), np.exp([0, 0.4 + 2.4j, -1.1j, -0.4 + 0.9j])
    sent = ofdm(rng, 2 * 31600)
    samples = arriving(sent, 32, 22, **PATHS) + arriving(ofdm(rng, len(sent)), 32, 32, [-12])
    flaw = blocks.multiply_const_vcc(gains.tolist())
    streams, _, _ = combine(with_noise(rng, samples), 4, flaw=flaw, transmitters=2, search=search)
    assert snr_db_of(streams[1], due(sent, 4)) > 21.5  # a search holds the interferer's chain


@pytest.mark.parametrize("level", [1, 30])
@pytest.mark.parametrize(("chains", "array"), [(0, False), (0, True), (4, True)])
def test_dc_offsets_stay_out_of_the_stream(chains, array, level):
    rng = np.random.default_rng(1)
    sent = ofdm(rng, 2 * 31600)
    samples = with_noise(rng, arriving(sent, 16, 22, **PATHS))
    flaw = blocks.add_const_vcc((level * noise(rng, chains or 16)).tolist())
    (stream,), _, _ = combine(samples, chains, array, flaw=flaw)
    assert snr_db_of(stream[:-50], due(sent, chains)[:-50]) > 21.5


@pytest.mark.parametrize(
    ("chains", "array", "depth"),
    [(0, False, 0.5), (0, True, 0.5), (0, True, 0), (4, True, 0.5), (4, True, 0)],
)
def test_a_carrier_at_0_hz_stays_in_the_stream_unless_removed(chains, array, depth):
    sent = 1 + depth * np.cos(0.05 * np.arange(40_000)) + 0j
    samples = with_noise(np.random.default_rng(1), arriving(sent, 16, 22, [25]))
    (stream,), _, _ = combine(samples, chains, array)
    assert snr_db_of(stream, due(sent, chains)) > 21.5
    assert abs(combine(samples, chains, array, dc="remove")[0].mean()) < 0.01 * abs(stream.mean())


@pytest.mark.parametrize(("signal", "hiss"), [(0, 0), (0, 1), (1, 3)])
def test_a_bad_channel_costs_only_itself(signal, hiss):
    rng = np.random.default_rng(1)
    sent = ofdm(rng, 40_000)
    samples = arriving(sent, 12, 22, **PATHS) + arriving(ofdm(rng, len(sent)), 12, 32, [-12])
    bad = signal * samples[:, 2] + hiss * noise(rng, len(sent))
    samples = with_noise(rng, samples)
    samples[:, 2] = bad
    streams, _, _ = combine(samples, transmitters=2)
    assert snr_db_of(streams[1], sent) > 21


@pytest.mark.parametrize("phase_deg", [20, 180])
def test_an_uncalibrated_array_loses_little_by_a_stated_geometry(phase_deg):
    rng = np.random.default_rng(13)
    sent = ofdm(rng, 40_000)
    samples = with_errors(rng, arriving(sent, 16, 20, **PATHS), phase_deg=phase_deg)
    (stream,), _, _ = combine(with_noise(rng, samples))
    assert snr_db_of(stream, sent) > 19
