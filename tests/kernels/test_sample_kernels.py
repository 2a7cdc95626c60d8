"""The kernels that work on samples, against plain NumPy at awkward sizes."""

import numpy as np
import pytest
from gnuradio.issac import Codebook, _kernels
from gnuradio.issac.dsp.frontend.diagnostics import STEP, Diagnostics
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import noise

sizes = st.integers


def samples(*shape):
    return noise(np.random.default_rng(shape), *shape).astype(np.complex64)


def oracle(chains, states, dwell, settle, phase):
    position = phase + np.arange(len(chains))
    good = (position % dwell >= settle) & np.isfinite(chains).all(axis=1)
    groups = [
        chains[good & (position // dwell % states == i)].astype(complex) for i in range(states)
    ]
    return np.array([x.T @ x.conj() / max(1, len(x)) for x in groups]), [len(x) for x in groups]


@given(sizes(1, 21), sizes(1, 2500), sizes(1, 7), sizes(1, 40), sizes(0, 39), sizes(0, 999))
def test_covariance_of_each_state(channels, rows, states, dwell, settle, phase):
    chains, settle = samples(rows, channels), settle % dwell
    found, counts, _, _ = _kernels.frame_moments(
        chains, rows, states, dwell, settle, phase, False, True
    )
    expected, expected_counts = oracle(chains, states, dwell, settle, phase)
    assert counts[0].tolist() == expected_counts
    assert_allclose(found[0], expected, atol=2e-5)


@pytest.mark.parametrize("channels", [1, 3, 4, 5, 16, 17, 67])
def test_covariance_leaves_out_and_counts_non_finite_samples(channels):
    chains = samples(3000, channels)
    chains[[0, 1500], 0], chains[2999, -1] = np.nan, np.inf
    found, counts, invalid, _ = _kernels.frame_moments(chains, 3000, 1, 1, 0, 0, False, True)
    assert (counts[0, 0], invalid[0]) == (2997, 3)
    assert_allclose(found[0], oracle(chains, 1, 1, 0, 0)[0], atol=2e-5)


@pytest.mark.parametrize("level", [1e-30, 1e-15, 1e15, 1e30])
def test_covariance_keeps_its_shape_at_levels_that_single_precision_cannot_square(level):
    chains = samples(500, 4)
    found = _kernels.frame_moments(chains * np.float32(level), 500, 1, 1, 0, 0, False, True)[0][0]
    expected = oracle(chains, 1, 1, 0, 0)[0]
    assert_allclose(found / found[0, 0, 0], expected / expected[0, 0, 0], atol=1e-5)


@pytest.mark.parametrize("channels", [4, 17])
def test_covariance_stays_accurate_over_a_hundred_million_samples(channels):
    chains = samples(10**5, channels) + np.complex64(3)
    moments = _kernels.Moments(1, channels, 1, 0, True)
    for _ in range(1000):
        moments.add(chains, 0)
    found, counts, _, _ = moments.finish(0)
    assert counts[0, 0] == 10**8
    assert_allclose(found[0], oracle(chains, 1, 1, 0, 0)[0], rtol=2e-6)


@given(sizes(1, 37), sizes(1, 6), sizes(1, 300), sizes(1, 5), sizes(1, 9), sizes(0, 99))
def test_beams(elements, chains, rows, states, dwell, phase):
    x, weights = samples(rows, elements), samples(states, elements, chains)
    found = np.empty((rows, chains), np.complex64)
    _kernels.beamform(x, weights, dwell, phase, found)
    expected = [weights[(phase + n) // dwell % states].conj().T @ x[n] for n in range(rows)]
    assert_allclose(found, expected, atol=1e-4)


@given(sizes(1, 9), sizes(1, 200), sizes(1, 30), sizes(0, 29))
@example(chains=4, rows=103, length=30, offset=7)
def test_combiner(chains, rows, length, offset):
    offset %= length
    y, weights = samples(rows, chains), samples((rows + offset) // length + 1, chains, 1)[..., 0]
    found = np.empty(rows, np.complex64)
    _kernels.combine(y, weights, length, offset, found)
    expected = (weights[(offset + np.arange(rows)) // length].conj() * y).sum(axis=1)
    assert_allclose(found, expected, atol=1e-4)


@given(sizes(1, 7), sizes(1, 9), sizes(1, 150), st.booleans(), sizes(0, 1))
@example(chains=4, count=4, data=99, semi_blind=True, fewer=0)
def test_block_gains(chains, count, data, semi_blind, fewer):
    blocks, pilots = samples(3, count + data, chains), samples(count, 1, 1, 1).ravel()
    whitener = samples(max(1, chains - fewer), chains)
    symbols = np.empty((3, data), np.complex64)
    found, *_ = _kernels.block_gains(blocks, pilots, whitener, semi_blind)
    _kernels.combine_blocks(blocks, found @ whitener.conj(), count, symbols)
    combined = np.einsum("bnd,bd->bn", blocks[:, count:] @ whitener.T, found.conj())
    assert_allclose(symbols, combined, atol=1e-3)
    for block, gains in zip(blocks.astype(complex) @ whitener.T, found, strict=True):
        expected = np.linalg.lstsq(pilots[:, None], block[:count], rcond=None)[0][0]
        if semi_blind:
            rows = np.vstack([block[count:], expected * np.linalg.norm(pilots)])
            direction = np.linalg.svd(rows)[2][0]
            expected = direction * np.vdot(direction, expected)
        assert_allclose(gains, expected, atol=2e-3 * np.linalg.norm(expected) + 1e-5)


@pytest.mark.parametrize(
    ("elements", "uses_fft"), [(7, False), (64, True), (67, False), (90, True)]
)
def test_sum_of_dft_beams(elements, uses_fft):
    beams = Codebook.staggered(elements, 4).weights.transpose(0, 2, 1).reshape(-1, elements)
    coefficients, add = samples(5, len(beams)), _kernels.BeamSum(beams * np.complex64(2j))
    assert add.uses_fft == uses_fft
    assert_allclose(add(coefficients), 2j * coefficients @ beams, atol=1e-4)


def test_kernels_refuse_shapes_that_would_overrun_memory():
    out = np.zeros((5, 2), np.complex64)
    with pytest.raises(ValueError, match="shape"):
        _kernels.beamform(samples(6, 4), samples(1, 4, 2), 1, 0, out)
    with pytest.raises(ValueError, match="cover"):
        _kernels.combine(samples(6, 4), samples(1, 4), 5, 0, np.empty(6, np.complex64))
    assert_array_equal(out, 0)


@given(sizes(5, 90), sizes(1, 1300), sizes(1, 3))
def test_covariance_of_many_channels_at_any_stride(channels, rows, states):
    chains = samples(rows, channels)
    found = _kernels.frame_moments(chains, rows, states, 1, 0, 0, False, True)[0]
    assert_allclose(found[0], oracle(chains, states, 1, 0, 0)[0], atol=2e-5)


@pytest.mark.parametrize("pieces", [1, 8])
@pytest.mark.parametrize("channels", [2, 4, 21])
def test_a_step_in_one_frame_is_flagged_there_alone(channels, pieces):
    steady = samples(4096, 1) + samples(4096, channels) / 10
    stepped = steady.copy()
    stepped[2048:, channels // 2 :] *= 1j
    moments, flaws = _kernels.Moments(1, channels, 1, 0, True), []
    for frame in (steady, stepped, steady):
        for piece in np.split(frame, pieces):
            moments.add(piece, 0)
        table = moments.finish(0)[3]
        flaws.append("" if table is None else Diagnostics.from_table(table, 1).faults[0])
    assert flaws == ["", STEP, ""]
