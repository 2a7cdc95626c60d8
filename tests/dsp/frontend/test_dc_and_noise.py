"""DC removal, the noise's edge, the rank and the noise powers, against injected truth."""

import numpy as np
import pytest
from gnuradio.issac import Array, Codebook
from gnuradio.issac.dsp.angles.carrier import CarrierTest
from gnuradio.issac.dsp.frontend.dc import DcRemover
from gnuradio.issac.dsp.frontend.noise import noise_edge, noise_floor, noise_powers, signal_rank
from numpy.testing import assert_allclose
from support import line_steering, noise, received, through

OFFSETS = np.array([2, -1j, 0.5 + 1j, 1.5j])
WAVE = 3 * line_steering(4, 25)[:, 0]


def covariance(samples):
    return samples.T @ samples.conj() / len(samples)


@pytest.mark.parametrize(
    ("dc", "mean", "is_removed"),
    [
        ("auto", OFFSETS, True),
        ("auto", WAVE, False),
        ("auto", line_steering(4, -40)[:, 0], False),
        ("keep", OFFSETS, False),
        ("remove", WAVE, True),
    ],
)
def test_offsets_go_and_a_carrier_stays(dc, mean, is_removed):
    samples = (received(np.random.default_rng(0), WAVE, 8000) + mean).astype(np.complex64)
    remover = DcRemover(Codebook.digital(4), dc, CarrierTest.digital(Array(4)))
    remover.learn(samples)
    assert_allclose(remover(samples).mean(axis=0), mean * (not is_removed), atol=0.1)


@pytest.mark.parametrize("carrier", [0, 1])
def test_a_sweep_shows_its_offsets_beside_a_carrier(carrier):
    codebook, wave = Codebook.staggered(16, 4), line_steering(16, 25)[:, 0]
    elements = received(np.random.default_rng(1), wave, 3200) + carrier * wave
    remover = DcRemover(codebook, "auto")
    remover.learn_sweep((through(codebook.weights, elements) + OFFSETS).astype(np.complex64))
    # The carrier's far side lobes, 1/√16 of it, are nearly the same in all states.
    assert_allclose(remover.offsets, OFFSETS, atol=0.05 + carrier / 4)


@pytest.mark.parametrize(("channels", "count"), [(2, 50), (8, 16), (8, 400), (32, 200)])
def test_the_noise_edge_is_a_close_bound(channels, count):
    samples = noise(np.random.default_rng(2), 200, count, channels)
    largest = np.linalg.eigvalsh(samples.swapaxes(1, 2) @ samples.conj() / count).max()
    assert 1 < (noise_edge(channels, count) - 1) / (largest - 1) < 2
    assert noise_edge(channels, count, margin=0) == (1 + np.sqrt(channels / count)) ** 2


@pytest.mark.parametrize("sources", [0, 1, 4])
@pytest.mark.parametrize(("channels", "count"), [(8, 100), (32, 2000)])
def test_rank_and_floor(sources, channels, count):
    rng = np.random.default_rng(3)
    samples = noise(rng, count, sources) @ noise(rng, sources, channels)
    eigenvalues = np.linalg.eigvalsh(covariance(5 * (samples + noise(rng, count, channels))))
    assert signal_rank(eigenvalues, count) == sources
    assert noise_floor(eigenvalues, count) == pytest.approx(25, rel=0.3)


@pytest.mark.parametrize("powers", [[1, 1, 1, 1, 1, 1], [1, 4, 1, 1, 0.7, 2]])
def test_factor_analysis_finds_each_channels_noise(powers):
    rng = np.random.default_rng(4)
    samples = 3 * noise(rng, 4000, 2) @ noise(rng, 2, 6) + noise(rng, 4000, 6) * np.sqrt(powers)
    found = noise_powers(covariance(samples)[None], np.array([4000]))
    assert found is None if np.ptp(powers) == 0 else found == pytest.approx(powers, rel=0.2)
