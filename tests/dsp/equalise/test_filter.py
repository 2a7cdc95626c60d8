"""The overlap-save filter bank against direct convolution."""

import numpy as np
import pytest
from gnuradio.issac.dsp.equalise.filter import apply_filters, equaliser_taps, taps_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import noise


@given(
    length=st.sampled_from([1, 2, 7, 64, 255]),
    knots=st.integers(1, 4),
    step=st.integers(1, 900),
    start=st.integers(-300, 300),
    count=st.integers(1, 2500),
    is_planar=st.booleans(),
)
def test_it_is_a_convolution_whose_taps_change_linearly(
    length, knots, step, start, count, is_planar
):
    rng = np.random.default_rng(count)
    samples = noise(rng, 2000, 3).astype(np.complex64, order="F" if is_planar else "C")
    taps = noise(rng, knots, 2, 3, length) / np.sqrt(length)
    padded, expected = np.pad(samples, ((1000, 2000), (0, 0))), np.zeros((count, 2), complex)
    for knot, output, k in np.ndindex(taps.shape[:3]):
        share = np.interp(np.arange(count), step * np.arange(knots), np.eye(knots)[knot])
        whole = np.convolve(padded[:, k], taps[knot, output, k])
        expected[:, output] += share * whole[1000 + start + length // 2 :][:count]
    assert_allclose(apply_filters(samples, taps, start, count, step), expected, atol=2e-5)


@pytest.mark.parametrize("delay", [0, 3, 11.4, -29.5, 60.25])
def test_taps_give_a_fractional_delay_to_60_db_over_nine_tenths_of_the_band(delay):
    taps = taps_of(np.exp(-2j * np.pi * delay * np.fft.fftfreq(256))[:, None, None])[0, 0]
    frequencies = np.linspace(-0.45, 0.45, 1001)
    response = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(256) - 128)) @ taps
    assert np.mean(np.abs(response - np.exp(-2j * np.pi * delay * frequencies)) ** 2) < 1e-6


def test_an_equaliser_applies_the_conjugate_of_its_weights():
    rng = np.random.default_rng(0)
    samples, weights = noise(rng, 100, 3), noise(rng, 1, 3, 2)
    out = apply_filters(samples, equaliser_taps(weights))
    assert_allclose(out, samples @ weights[0].conj(), atol=1e-5)
