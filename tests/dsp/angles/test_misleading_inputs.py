"""Inputs that fit the model at a wrong angle give the right one, or a flag that names the cause."""

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import issac
from gnuradio.issac import Array, Codebook, Estimator
from numpy.testing import assert_allclose
from support import line_steering, noise, received, through


def switched(rng, codebook, cycles, is_tone, dc=0):
    """A source at 25°, so many cycles a sample off frequency."""
    time = np.arange(200 * codebook.cycle)
    symbols = 1 if is_tone else noise(rng, 200).repeat(codebook.cycle)
    sent = 10 * symbols * np.exp(2j * np.pi * cycles * time)
    elements = np.outer(sent, line_steering(codebook.elements, 25))
    chains = through(codebook.weights, elements + noise(rng, *elements.shape), codebook.dwell)
    return (chains + dc).astype(np.complex64)


def switch(elements, chains, **timing):
    return Codebook(np.eye(elements).reshape(-1, chains, elements).swapaxes(1, 2), **timing)


@pytest.mark.parametrize("cycles", [0, 1e-4, 0.01, -1 / 32, 0.07])
@pytest.mark.parametrize(("is_tone", "dc"), [(True, 0), (False, 0), (True, 3)])
@pytest.mark.parametrize(("elements", "chains"), [(4, 1), (8, 2)])
def test_switched_antennas_measure_the_carrier_offset(elements, chains, is_tone, dc, cycles):
    codebook = switch(elements, chains, dwell=8, settle=1)
    dc *= cycles in (0.01, 0.07)  # at a multiple of the pass rate, a tone is not told from DC
    samples = switched(np.random.default_rng(0), codebook, cycles, is_tone, dc)
    found = Estimator(Array(elements), codebook, held=True, slots=2)(samples)
    assert found.status == ["ok"]
    assert_allclose(found.angles_deg[0], [25, np.nan], atol=0.1 if is_tone else 0.8)


@pytest.mark.parametrize(("cycles", "causes"), [(0.002, {}), (0.29, {0: "carrier_offset"})])
def test_one_sample_a_dwell_leaves_a_large_offset_ambiguous(cycles, causes):
    samples = switched(np.random.default_rng(1), switch(4, 1), cycles, True)
    found = Estimator(Array(4), switch(4, 1), held=True)(samples)
    assert found.causes == causes
    assert causes or found.angles_deg[0, 0] == pytest.approx(25, abs=0.2)


@pytest.mark.parametrize("dwell", [1, 8])
def test_the_blocks_treat_a_carrier_offset_as_the_function_does(dwell):
    codebook = switch(4, 1, dwell=dwell)
    samples = switched(np.random.default_rng(2), codebook, 0.04, True)
    finder = issac.AngleFinder(Array(4), codebook, issac.Frame(len(samples), blocks=0, held=True))
    expected = Estimator(Array(4), codebook, held=True)(samples)
    graph = Graph()
    angles = graph.tap(graph.chain(graph.play(samples), finder))
    graph.run(chunk=37)
    assert_allclose(angles.items, expected.angles_deg, atol=1e-3)
    assert angles.stamps("issac_estimate")[0].get("cause") == expected.causes.get(0)


@pytest.mark.parametrize("options", [{}, {"method": "music", "paths": 1}])
@pytest.mark.parametrize(("elements", "gain"), [(2, 1), (2, 0.3), (3, 1), (4, 1j), (16, 1)])
@pytest.mark.parametrize("level", [0, 3])
def test_one_input_on_two_channels_is_flagged(elements, gain, level, options):
    samples = received(np.random.default_rng(3), level * line_steering(elements, 25)[:, 0], 2000)
    samples[:, 1] = gain * samples[:, 0]
    found = Estimator(Array(elements), **options)(samples)
    assert (found.status, found.causes) == (["poor_fit"], {0: "duplicate"})


@pytest.mark.parametrize(
    ("elements", "angles", "noise_power"), [(2, [0], 1e-5), (8, [30], 0), (8, [0, 30], 0)]
)
def test_channels_that_a_wave_makes_alike_are_no_duplicates(elements, angles, noise_power):
    rng = np.random.default_rng(4)
    samples = noise(rng, 500, len(angles)) @ line_steering(elements, angles).T
    samples += noise_power**0.5 * noise(rng, 500, elements)
    assert Estimator(Array(elements), paths=len(angles))(samples).status == ["ok"]


@pytest.mark.parametrize("method", ["music", "capon", "bartlett"])
@pytest.mark.parametrize("paths", [2, "auto"])
def test_a_method_that_coherent_paths_defeat_is_flagged(method, paths):
    rng, angles = np.random.default_rng(5), np.array([-20, 70])
    waves = np.exp(2j * np.pi * 0.35 * np.cos(np.radians(angles[:, None] - 72 * np.arange(5))))
    channels = 5 * np.column_stack([np.ones(12), 0.8 * np.exp(0.5j * np.arange(12))]) @ waves
    samples = np.array([received(rng, channel, 2000) for channel in channels])
    found = Estimator(Array.circle(5, 0.35), method=method, paths=paths)(samples)
    is_wrong = np.abs(np.sort(found.angles_deg[:, :2]) - angles).max(axis=1) > 2.5
    assert is_wrong.sum() >= 6
    assert {found.causes.get(frame) for frame in np.flatnonzero(is_wrong)} == {"method"}
