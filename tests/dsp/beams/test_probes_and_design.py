"""The probes' regression, the beam design and the path fit, against their formulas."""

import numpy as np
import pytest
from gnuradio.issac import Array, Codebook
from gnuradio.issac.dsp.beams.design import best_beams, captured, principal_modes
from gnuradio.issac.dsp.beams.learning import flat_channel
from gnuradio.issac.dsp.beams.probes import ProbeBeams, ProbeRegression
from gnuradio.issac.dsp.channel.path_fit import fit_paths
from gnuradio.issac.dsp.model.path_set import PathSet
from learnt_beams import best_share_db, share_db
from support import line_steering, noise, through

LAGS, BINS = np.arange(-8, 9), np.fft.fftfreq(256)


def regressed(noise_power, gains=(1, 1, 1, 1)):
    """The fit to probes of a filter with taps at the lags 0 and 5, and those true taps."""
    rng, codebook = np.random.default_rng(0), Codebook.staggered(16, 4)
    taps, sent = np.zeros((len(LAGS), 16), complex), noise(rng, 1600, 1)
    taps[[8, 13]] = noise(rng, 2, 16)
    elements = sent * taps[8] + np.roll(sent, 5) * taps[13]
    chains = through(codebook.weights, elements + noise_power**0.5 * noise(rng, 1600, 16)) * gains
    probes = ProbeBeams(codebook)
    regression = ProbeRegression(probes, LAGS, 1)
    regression.add(chains, probes.states(1600), sent, [1, 2, 3])
    return regression.solve(1 / np.array(gains)), taps


@pytest.mark.parametrize("gains", [(1, 1, 1, 1), (1, 2j, -0.5, 1 + 1j)])
def test_the_regression_finds_each_elements_taps(gains):
    found, taps = regressed(1e-6, gains)
    assert np.abs(found.taps - taps).max() < 1e-2


@pytest.mark.parametrize("noise_power", [0.1, 3])
def test_the_regression_beats_least_squares_and_knows_its_error(noise_power):
    found, taps = regressed(noise_power)
    error = np.linalg.norm(found.taps - taps) ** 2
    least_squares = len(LAGS) * 8 * noise_power * (1 / 200 + 1 / 400)  # half the beams come twice
    assert error < least_squares / 2
    assert 0.5 < (found.errors.sum() + found.missed) / error < 2
    assert found.noise == pytest.approx(noise_power, rel=0.15)


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
def test_principal_modes_are_the_truncated_svd(shape):
    columns = noise(np.random.default_rng(0), *shape)
    axes, sizes, _ = np.linalg.svd(columns)
    modes = principal_modes(columns, 3)
    assert np.allclose(modes @ modes.conj().T, axes[:, :3] * sizes[:3] ** 2 @ axes[:, :3].conj().T)


def test_the_first_beam_for_one_wavefront_is_equal_gain_combining():
    wavefront = noise(np.random.default_rng(0), 32, 1)
    weights = best_beams(flat_channel(wavefront), Codebook.staggered(32, 4))
    assert np.allclose(np.abs(weights), 32**-0.5)
    expected = np.abs(wavefront).sum() ** 2 / 32
    assert captured(weights[:, :1], wavefront) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_design_comes_near_a_gradient_search(seed):
    columns = noise(np.random.default_rng(seed), 64, 12) * 0.7 ** np.arange(12)
    weights = best_beams(flat_channel(columns), Codebook.staggered(64, 4))
    assert share_db(weights, columns.T) > best_share_db(columns.T) - 0.4


@pytest.mark.parametrize(("squint", "told"), [(0, 0), (0.06, 0.06), (0.06, 0)])
def test_the_path_fit_finds_angles_delays_and_squint(squint, told):
    angles, delays, offsets = np.array([-40.0, 25]), np.array([-1.3, 6.6]), np.arange(32) - 15.5
    # Squint delays each element by its path length, in carrier cycles, times rate over carrier.
    lags = delays - squint * 0.5 * np.outer(offsets, np.sin(np.radians(angles)))
    response = (line_steering(32, angles) * np.exp(-2j * np.pi * BINS[:, None, None] * lags)) @ [
        1,
        0.6j,
    ]
    start = PathSet(Array(32), angles + 0.3, np.zeros(2), squint=told)
    paths = fit_paths(start, response, np.full(256, 1 / 256))
    assert np.allclose(paths.angles_deg, angles, atol=1e-3)
    assert np.allclose(paths.delays, delays, atol=1e-3)
    assert np.abs(paths.response(BINS) - response).max() < 0.01


def test_paths_that_explain_little_are_refused():
    start, spectrum = PathSet(Array(32), np.array([10.0]), np.zeros(1)), np.full(256, 1 / 256)
    assert fit_paths(start, noise(np.random.default_rng(0), 256, 32), spectrum) is None
    assert fit_paths(start, np.zeros((256, 32), complex), spectrum) is None
