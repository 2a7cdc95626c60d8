"""Calibration tells chains from elements, measures delays, and notices beams that lag."""

import numpy as np
import pytest
from flaws import filtered
from gnuradio.issac import Array, Codebook, IssacError
from gnuradio.issac.dsp.frontend.calibration import Calibrator
from gnuradio.issac.dsp.timing.delay import Aligner, measure_delays
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import line_steering, noise

CHAINS = np.exp([0, 0.1 + 2.4j, -1.1j, -0.1 + 0.9j])


def measured(codebook, errors, chains, held=False, lag=0):
    """From the covariances that a source at 10° gives, worked out by hand."""
    readings = (
        np.roll(codebook.weights, lag, 0).conj().swapaxes(1, 2)
        @ (errors * line_steering(16, 10)[:, 0])
        * chains
    )
    if held:
        readings = np.einsum("imk,ik->m", codebook.weights, readings)[None]
    covariances = readings[:, :, None] * readings[:, None].conj() + 0.01 * np.eye(len(readings[0]))
    return Calibrator(Array(16), codebook, 10, held=held)(covariances, np.full(len(readings), 1e3))


def element_errors(spread):
    phases = spread * np.random.default_rng(0).standard_normal(16)
    return np.exp(1j * (phases - phases[0]))


@pytest.mark.parametrize("held", [False, True])
def test_chains_are_told_from_elements(held):
    codebook, errors = (Codebook.dft if held else Codebook.staggered)(16, 4), element_errors(0.3)
    found = measured(codebook, errors, CHAINS, held)
    assert_allclose(found.response, errors, atol=0.12)
    assert_allclose(found.chains, CHAINS, atol=0.2)
    assert not found.is_ambiguous


def test_wild_elements_are_measured_behind_equal_chains_and_doubted_behind_others():
    codebook, errors = Codebook.staggered(16, 4), element_errors(3)
    found = measured(codebook, errors, 1)
    assert found.chains is None
    assert_allclose(found.response, errors, atol=0.01)
    assert measured(codebook, errors, CHAINS).is_ambiguous


@pytest.mark.parametrize(("lag", "word"), [(1, "lag"), (-1, "lead")])
def test_beams_out_of_step_with_their_labels_are_refused(lag, word):
    with pytest.raises(IssacError, match=f"{word} their labels"):
        measured(Codebook.staggered(16, 4), element_errors(0.3), CHAINS, lag=lag)


def delayed(waveform, delays):
    turns = np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(len(waveform)), delays))
    return np.fft.ifft(np.fft.fft(waveform)[:, None] * turns, axis=0)


@pytest.mark.parametrize("oversampling", [1, 8])
def test_delays_are_measured(oversampling):
    rng, delays = np.random.default_rng(1), [0, 0.3, -7.6, 300]
    sent = noise(rng, 20000) if oversampling == 1 else filtered(rng, 20000)
    samples = 3 * delayed(sent, delays) * np.exp(1j * np.arange(4)) + noise(rng, 20000, 4)
    assert_allclose(measure_delays(samples), delays, atol=0.05)


def test_no_delay_is_made_up_for_aligned_channels_or_a_carrier():
    rng = np.random.default_rng(2)
    for sent in (filtered(rng, 20000), np.exp(0.3j * np.arange(20000))):
        assert measure_delays(3 * sent[:, None] + noise(rng, 20000, 4)) is None


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 600), max_size=5))
def test_aligning_does_not_depend_on_the_cuts(cuts):
    delays, sent = np.array([0, 2.5, -3]), filtered(np.random.default_rng(3), 600, oversampling=2)

    def aligned(cuts):
        align = Aligner(delays)
        return np.concatenate([*map(align, np.split(delayed(sent, delays), cuts)), align.finish()])

    assert_array_equal(aligned(sorted(cuts)), aligned([]))
    assert_allclose(aligned([])[50:550], np.outer(sent[50:550], [1, 1, 1]), atol=0.02)


@pytest.mark.parametrize(("elevation", "is_ambiguous"), [(0, True), (7, False)])
def test_a_source_on_a_panels_horizon_leaves_its_chains_in_doubt(elevation, is_ambiguous):
    panel, codebook = Array.grid(8, 8), Codebook.staggered(64, 4, rows=8)
    errors = np.exp(0.4j * np.random.default_rng(3).standard_normal(64))
    readings = (errors * panel.steering(7, elevation)[:, 0]) @ codebook.weights.conj() * CHAINS
    covariances = readings[:, :, None] * readings[:, None].conj() + 0.01 * np.eye(4)
    found = Calibrator(panel, codebook, 7, elevation)(covariances, np.full(len(readings), 1e3))
    assert found.is_ambiguous == is_ambiguous
