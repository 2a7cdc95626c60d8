"""A large array's shortcuts, against plain products and against the general route."""

import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, Estimator, cramer_rao_bound
from gnuradio.issac.dsp.angles import likelihood
from gnuradio.issac.dsp.model.dft_beams import dft_beams
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import noise


def sweep(rng, codebook, channel, passes=50):
    beams = np.tile(channel @ codebook.weights.conj(), (passes, 1))
    return beams * noise(rng, len(beams), 1) + noise(rng, *beams.shape)


@given(
    st.sampled_from([1, 1, 2, 3, 6]),
    st.integers(8, 21),
    st.integers(1, 4),
    st.booleans(),
    st.sampled_from([Codebook.dft, Codebook.staggered]),
)
def test_the_fft_gives_what_the_weights_give(rows, columns, chains, subarrays, build):
    rng, codebook = (
        np.random.default_rng(0),
        build(rows * columns, chains, subarrays=subarrays, rows=rows),
    )
    weights = codebook.weights * noise(rng, codebook.states, 1, chains)
    waves = noise(rng, codebook.elements, 2)
    expected = (weights.conj().swapaxes(1, 2) @ waves).reshape(-1, 2)
    assert_allclose(dft_beams(weights, codebook.wiring, rows).observe(waves), expected, atol=1e-5)


def test_other_beams_are_not_taken_for_the_dfts():
    nearly = Codebook.staggered(32, 4).weights.copy()
    nearly[-1, 5, 3] *= 1.001
    for codebook in (
        Codebook(nearly),
        Codebook.staggered(32, 4, bits=4),
        Codebook.staggered(32, 4, rows=4),
        Codebook(noise(np.random.default_rng(0), 8, 32, 4)),
    ):
        assert dft_beams(codebook.weights, codebook.wiring, 1) is None


@pytest.mark.parametrize(
    ("array", "options", "chain_phases"),
    [
        (Array(256), {}, False),
        (Array(256), {}, True),
        (Array(150, 0.4).calibrated(1 + 0.3 * noise(np.random.default_rng(0), 150)), {}, False),
        (Array(128), {"subarrays": True}, False),
        (Array(128), {"bits": 3}, False),
        (Array.grid(12, 16), {"rows": 12}, False),
    ],
)
def test_the_shortcuts_find_what_the_general_route_finds(array, options, chain_phases, monkeypatch):
    rng, codebook = np.random.default_rng(1), Codebook.staggered(array.elements, 4, **options)
    sweeps = []
    for _ in range(4):
        azimuths, elevations = rng.uniform(-60, 60, 3), rng.uniform(-40, 40, 3) * bool(array.sky)
        gains = np.array([1, 0.3, 0.15]) * np.exp(2j * np.pi * rng.random(3))
        samples = sweep(rng, codebook, array.steering(azimuths, elevations) @ gains)
        sweeps.append(samples * np.exp(2j * np.pi * rng.random(4) * chain_phases))
    quick = list(map(Estimator(array, codebook), sweeps))
    monkeypatch.setattr(likelihood, "_LARGE", np.inf)
    for ours, general in zip(quick, map(Estimator(array, codebook), sweeps), strict=True):
        assert ours.status == general.status == ["ok"]
        assert np.isfinite(general.angles_deg).sum() >= 3
        assert_allclose(
            (ours.angles_deg - general.angles_deg) / general.std_deg, 0 * general.std_deg, atol=0.1
        )
        assert_allclose(ours.std_deg, general.std_deg, rtol=0.02)


def test_many_elements_reach_the_bound_and_keep_the_false_alarm_rate():
    rng, array, codebook = np.random.default_rng(2), Array(512), Codebook.staggered(512, 4)
    estimator, angles, gains = Estimator(array, codebook, false_alarm=0.2), [-41.3, 7.77], [1, 0.7j]
    channel = array.steering(angles) @ gains * 0.1
    found = [estimator(sweep(rng, codebook, channel, 20)).angles_deg[0, :2] for _ in range(30)]
    bound = cramer_rao_bound(array, codebook, angles, gains, -20, 20 * codebook.states)
    assert np.sqrt(np.mean(((np.sort(found) - angles) / bound) ** 2)) < 1.25
    statuses = [estimator(noise(rng, 100 * codebook.states, 4)).status[0] for _ in range(50)]
    assert 3 <= statuses.count("ok") <= 20
