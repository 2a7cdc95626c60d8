"""The kernels that work on covariances, against the literal formulas."""

import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, Estimator, _kernels, cramer_rao_bound
from gnuradio.issac.dsp.model.manifold import spectrum_grid
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from support import line_steering, noise, received, through


def covariance(size, sources=0, seed=0):
    rng = np.random.default_rng([size, seed])
    x = noise(rng, size, 3 * size) + 3 * noise(rng, size, sources) @ noise(rng, sources, 3 * size)
    return x @ x.conj().T / (3 * size)


@given(st.integers(2, 40), st.integers(1, 40))
def test_smoothing_is_the_papers(size, subarray):
    matrix, subarray = covariance(size), min(size, subarray)
    exchange = np.eye(subarray)[::-1]
    parts = [matrix[g : g + subarray, g : g + subarray] for g in range(size - subarray + 1)]
    expected = np.mean([part + exchange @ part.conj() @ exchange for part in parts], axis=0) / 2
    assert_allclose(_kernels.smooth(matrix[None], subarray)[0], expected, atol=1e-12)


@given(st.integers(2, 70), st.integers(1, 5), st.integers(0, 6))
def test_signal_subspace(size, count, sources):
    matrix, count = covariance(size, sources), min(count, size - 1)
    noise_space = np.linalg.eigh(matrix)[1][:, :-count]
    expected = -noise_space @ noise_space.conj().T
    assert_allclose(_kernels.music_forms(matrix[None], count)[0], expected, atol=1e-6)


@pytest.mark.parametrize(
    "array",
    [
        Array(2),
        Array(12, 0.31),
        Array(13, 0.94),
        Array(43, 0.2),
        Array(150),
        Array.at([(0, 0.4 * m) for m in range(15)]),
        Array.at([(0, 0), (0, -0.4), (0, -1.3)]),
        Array.circle(7, 0.6),
        Array(17).calibrated(1 + 0.3 * noise(np.random.default_rng(0), 17)),
    ],
)
def test_spectrum_is_the_quadratic_form(array):
    form, grid = covariance(array.elements), spectrum_grid(array)
    steering = array.steering(array.to_degrees(grid.grid))
    expected = np.einsum("mg,mg->g", steering.conj(), form @ steering).real
    assert_allclose(grid.on_grid(form[None])[0], expected, rtol=1e-8)
    peak = array.steering(array.to_degrees(grid.peaks(form[None], 1)[0]))[:, 0]
    assert np.vdot(peak, form @ peak).real >= expected.max() * (1 - 1e-9)


def state_covariances(weights, steering, parameters, paths):
    """From angles, the real and the imaginary gains, and the noise power."""
    angles, real, imaginary = np.split(parameters[:-1], [paths, (len(parameters) + paths) // 2])
    signals = steering(angles) @ (real + 1j * imaginary).reshape(paths, -1)
    elements = signals @ signals.conj().T + parameters[-1] * np.eye(len(signals))
    return weights.conj().swapaxes(1, 2) @ elements @ weights


@pytest.mark.parametrize(
    ("array", "codebook"),
    [
        (Array(8), Codebook.digital(8)),
        (Array(16, 0.4), Codebook.staggered(16, 4)),
        (Array(9), Codebook(noise(np.random.default_rng(1), 7, 9, 2))),
        (Array(8), Codebook.phaser()),
        (Array.circle(8, 0.7), Codebook.staggered(8, 3)),
    ],
)
def test_bound_is_slepian_and_bangs(array, codebook):
    angles, gains, passes = np.array([-20.0, 11.0]), np.array([1.0, 0.4 - 0.5j]), 50
    point = np.concatenate([angles, gains.real, gains.imag, [1.0]])
    weights = codebook.weights.astype(complex)
    inverse = np.linalg.inv(state_covariances(weights, array.steering, point, 2))
    slopes = [
        inverse
        @ np.subtract(
            *(state_covariances(weights, array.steering, point + s * step, 2) for s in (1, -1))
        )
        / 2e-5
        for step in 1e-5 * np.eye(len(point))
    ]
    fisher = passes * np.einsum("asij,bsji->ab", slopes, slopes).real
    expected = np.sqrt(np.diag(np.linalg.pinv(fisher, rcond=1e-10))[:2])
    found = cramer_rao_bound(array, codebook, angles, gains, 0, passes * codebook.states)
    assert_allclose(found, expected, rtol=2e-3)


def test_bound_for_one_source_is_the_textbooks():
    elements, snr, snapshots, angle = 8, 2.0, 100, 30
    variance = 6 * (1 + 1 / (elements * snr)) / (snapshots * snr * elements * (elements**2 - 1))
    expected = np.degrees(np.sqrt(variance) / (np.pi * np.cos(np.radians(angle))))
    array, snr_db = Array(elements), 10 * np.log10(snr)
    assert_allclose(cramer_rao_bound(array, None, angle, 1, snr_db, snapshots), expected, rtol=1e-3)
    held = cramer_rao_bound(array, Codebook.dft(8, 2), angle, 1, snr_db, 4 * snapshots, held=True)
    assert_allclose(held, expected, rtol=1e-3)


@pytest.mark.parametrize("chains", [1, 3, 4, 12])
def test_fit_is_where_a_general_optimiser_finds_the_likelihoods_maximum(chains):
    rng = np.random.default_rng(chains)
    codebook, angles, gains = Codebook.staggered(12, chains), [-31.0, 14.0], np.array([1.5, 1j])
    weights = codebook.weights.astype(complex)
    samples = through(weights, received(rng, line_steering(12, angles) @ gains, 200 * len(weights)))
    by_state = samples.reshape(200, len(weights), chains)
    observed = np.einsum("nsi,nsj->sij", by_state, by_state.conj()) / 200

    def cost(parameters):
        model = state_covariances(weights, lambda a: line_steering(12, a), parameters, 2)
        return np.sum(
            np.linalg.slogdet(model)[1]
            + np.trace(np.linalg.solve(model, observed), axis1=1, axis2=2).real
        )

    best = minimize(cost, [*angles, *gains.real, *gains.imag, 1.0]).x
    found = Estimator(Array(12), codebook, paths=2)(samples)
    assert_allclose(found.angles_deg[0], best[:2], atol=0.1 * found.std_deg.min())
    assert_allclose(
        found.snr_db[0], 10 * np.log10((best[2:4] ** 2 + best[4:6] ** 2) / best[6]), atol=0.05
    )
