"""The emulator's noise, on the elements and behind beams."""

import numpy as np
import pytest
from gnuradio.issac.sim.arrival import Arrival, Noise, beamform
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from support import noise


def drawn(rows, channels=1, seed=0, index=0):
    silence = np.zeros((rows, 1), np.complex64), np.zeros((1, channels), np.complex64)
    out = np.empty((rows, channels), np.complex64)
    Arrival(*silence, Noise(seed), 1.0, index).on_elements(out)
    return out


def test_noise_is_gaussian_out_to_its_tails():
    z = drawn(4_000_000)[:, 0]
    for part in (z.real[:200_000], z.imag[:200_000]):
        assert stats.kstest(part * 2**0.5, "norm").pvalue > 0.01
    power = np.abs(z).astype(float) ** 2
    for level in (0.001, 1, 4, 8, 12):
        expected = len(z) * np.exp(-level)
        assert abs(np.sum(power > level) - expected) < 4 * (expected * -np.expm1(-level)) ** 0.5
    for order in (1, 2, 3, 4, 8):
        assert abs(np.mean(np.exp(1j * order * np.angle(z)))) < 4 / len(z) ** 0.5


def test_noise_is_like_itself_at_no_lag_and_like_no_other_seeds():
    z = drawn(2**19)[:, 0]
    others = [drawn(2**19, seed=1), *(drawn(2**19, index=2**n) for n in (32, 35, 38, 60))]
    for other in (z, z.conj(), *(other[:, 0] for other in others)):
        likeness = np.abs(np.fft.ifft(np.fft.fft(z) * np.fft.fft(other).conj()))
        assert likeness[int(other is z) :].max() < 5 * len(z) ** 0.5


@given(st.integers(1, 70), st.integers(1, 7), st.integers(1, 3), st.integers(0, 700), st.booleans())
def test_any_cut_gives_the_same_bits(elements, chains, dwell, cut, is_behind_beams):
    rng = np.random.default_rng(elements)
    arrival = Arrival(noise(rng, 700, 2), noise(rng, 2, elements), Noise(1), 0.3, 5)
    weights = noise(rng, 3, elements, chains)
    whole, parts = np.empty((2, 700, chains if is_behind_beams else elements), np.complex64)
    for out, rows in ((whole, slice(0, 700)), (parts, slice(0, cut)), (parts, slice(cut, 700))):
        if is_behind_beams:
            beamform(arrival[rows], weights, out[rows], dwell, rows.start)
        else:
            arrival[rows].on_elements(out[rows])
    assert_array_equal(parts, whole)


@pytest.mark.parametrize("chains", [3, 5])
def test_chains_have_the_signal_and_the_noise_covariance_of_their_beams(chains):
    rng, count = np.random.default_rng(0), 200_000
    weights = noise(rng, 2, 6, chains) / np.float32(6**0.5)
    weights[1, :, 1], weights[1, :, 2] = weights[1, :, 0], 0  # one beam twice, and an idle chain
    waves, responses = noise(rng, count, 2), noise(rng, 2, 6)
    out = np.empty((count, chains), np.complex64)
    beamform(Arrival(waves, responses, Noise(0), 2.0, 0), weights, out)
    for state, beams in enumerate(weights):
        rest = out[state::2] - waves[state::2] @ responses @ beams.conj()
        assert_allclose(rest.T @ rest.conj() / len(rest), 2 * beams.conj().T @ beams, atol=0.035)
