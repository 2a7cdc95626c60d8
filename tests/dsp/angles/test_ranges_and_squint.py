"""Ranges and beam squint, against waves whose phases come from path lengths worked out by hand."""

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac.dsp.angles.paths import HINTS
from hypothesis import given, settings
from hypothesis import strategies as st
from wavefronts import gaussian, observed, position, shaped, wave

LINE, SAMPLES = issac.Array(64), 3200
BOOKS = {"digital": issac.Codebook.digital(64), "swept": issac.Codebook.staggered(64, 4)}
COMBINED_DB = 20.0
ELEMENT_DB = COMBINED_DB - 10 * np.log10(64)
each_front_end = pytest.mark.parametrize("codebook", BOOKS.values(), ids=BOOKS)


def frames(codebook, count, angle, distance=np.inf, squint=0.0, **spectrum):
    rng = np.random.default_rng(0)
    signals = (shaped(rng, SAMPLES, **spectrum) for _ in range(count))
    waves = (wave(LINE.positions, signal, angle, distance, squint) for signal in signals)
    return np.array([observed(rng, each, codebook) for each in waves])


def estimate(codebook, samples, array=LINE, **options):
    return issac.Estimator(array, codebook, false_alarm=1e-4, **options)(samples)


def counts(found):
    return set(np.isfinite(found.angles_deg).sum(axis=1).tolist())


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@each_front_end
@pytest.mark.parametrize("angle, distance", [(0, 50), (-35, 120), (20, 190), (45, 500)])
def test_a_near_source_is_one_path_with_errors_at_the_bound(codebook, angle, distance):
    found = estimate(codebook, frames(codebook, 12, angle, distance))
    assert counts(found) == {1} and set(found.status) == {"ok"}
    bounds = issac.cramer_rao_bound(LINE, codebook, angle, 1, ELEMENT_DB, SAMPLES, ranges=distance)
    errors = found.angles_deg[:, 0] - angle, found.ranges[:, 0] - distance
    for error, std, bound in zip(errors, (found.std_deg, found.range_std), bounds, strict=True):
        assert 0.5 < rms(error) / bound < 1.6
        np.testing.assert_allclose(np.median(std[:, 0]), bound, rtol=0.1)
    assert distance > 190 or np.abs(errors[1]).max() < 0.06 * distance


@pytest.mark.parametrize("angle", [-55, 10, 40])
def test_a_near_source_is_one_path_behind_chains_of_unequal_phase(angle):
    phases = np.exp(1j * np.radians([0, 25, -20, 10]))
    found = estimate(BOOKS["swept"], frames(BOOKS["swept"], 1, angle, 120) * phases)
    assert found.status == ["ok"] and counts(found) == {1}
    assert abs(found.angles_deg[0, 0] - angle) < 0.2 and abs(found.ranges[0, 0] - 120) < 6


def test_the_bound_on_range_is_that_of_the_fresnel_approximation():
    # One source: var(κ) = (1 + 1/(M·SNR)) / (2·N·SNR·Σ(φ′ − mean)²), with the slopes φ′ = π·x².
    slopes, snr = np.pi * (0.5 * (np.arange(64) - 31.5)) ** 2, 10 ** (ELEMENT_DB / 10)
    variance = (1 + 1 / (64 * snr)) / (2 * SAMPLES * snr * 64 * slopes.var())
    bounds = issac.cramer_rao_bound(LINE, None, [0], [1], ELEMENT_DB, SAMPLES, ranges=[400])
    np.testing.assert_allclose(bounds[1], 400**2 * np.sqrt(variance), rtol=0.01)


@pytest.mark.parametrize("ranges", [10, [100, 200, 300], "near"])
def test_a_bound_refuses_impossible_ranges(ranges):
    with pytest.raises(issac.IssacError, match="range"):
        issac.cramer_rao_bound(LINE, None, [0, 20], [1, 1], 0, 100, ranges=ranges)


@pytest.mark.parametrize("elements, chains, error_deg", [(64, 4, 0), (16, 16, 0), (8, 8, 8)])
def test_a_far_source_seldom_gets_a_range(elements, chains, error_deg):
    rng, array = np.random.default_rng(elements), issac.Array(elements)
    make = issac.Codebook.staggered if chains < elements else lambda m, _: issac.Codebook.digital(m)
    codebook = make(elements, chains)
    errors = np.radians(error_deg) * rng.standard_normal((150, elements))
    phases = np.pi * np.outer(rng.uniform(-0.85, 0.85, 150), np.arange(elements)) + errors
    samples = [observed(rng, gaussian(rng, 320, 1) * np.exp(1j * p), codebook) for p in phases]
    found = issac.Estimator(array, codebook)(np.array(samples))
    assert np.isfinite(found.ranges).any(axis=1).mean() <= 0.02
    assert "squint" not in found.causes.values()


@each_front_end
@pytest.mark.parametrize(
    "angle, distance, squint, spectrum",
    [
        (30, np.inf, 0.02, {}),
        (-50, np.inf, 0.1, {}),
        (40, np.inf, 0.1, {"band": 0.5, "roll_off": 0.35}),
        (25, 120, 0.06, {}),
    ],
)
def test_a_squinted_source_is_one_path(codebook, angle, distance, squint, spectrum):
    samples = frames(codebook, 5, angle, distance, squint, **spectrum)
    found = estimate(codebook, samples, sample_rate=squint * 28e9, frequency=28e9)
    assert counts(found) == {1} and set(found.status) == {"ok"}
    errors = found.angles_deg[:, 0] - angle
    assert rms(errors) < 0.1 and 0.25 < rms(errors / found.std_deg[:, 0]) < 2
    np.testing.assert_allclose(np.nan_to_num(found.ranges[:, 0], nan=np.inf), distance, rtol=0.06)


@each_front_end
@pytest.mark.parametrize("squint, options", [(0.02, {}), (0.08, {}), (0.08, {"paths": 1})])
def test_squint_is_flagged_without_the_carrier_and_the_rate(codebook, squint, options):
    found = estimate(codebook, frames(codebook, 2, 35, squint=squint), **options)
    assert found.status == 2 * ["poor_fit"] and set(found.causes.values()) == {"squint"}
    assert "--frequency" in HINTS["squint"] and "--sample-rate" in HINTS["squint"]


@each_front_end
def test_two_resolved_transmitters_are_not_taken_for_squint(codebook):
    rng = np.random.default_rng(1)
    waves = sum(wave(LINE.positions, gaussian(rng, SAMPLES), angle) for angle in (30, 32.5))
    found = estimate(codebook, observed(rng, waves, codebook))
    assert found.status == ["ok"] and counts(found) == {2}
    np.testing.assert_allclose(np.sort(found.angles_deg[0, :2]), [30, 32.5], atol=0.05)


@each_front_end
@pytest.mark.parametrize("squint, delays", [(0, (0, 0, 0)), (0.05, (0, 0, 0)), (0.05, (0, 2, 7))])
def test_each_of_several_paths_has_its_own_range(codebook, squint, delays):
    rng = np.random.default_rng(2)
    signal, angles, ranges = gaussian(rng, SAMPLES), [-30, 10, 42], [80, np.inf, 200]
    paths = zip([1, 0.7j, -0.5], angles, ranges, delays, strict=True)
    waves = sum(g * wave(LINE.positions, signal, a, r, squint, delay=d) for g, a, r, d in paths)
    found = estimate(
        codebook, observed(rng, waves, codebook), LINE.at_carrier(1e9), sample_rate=squint * 1e9
    )
    assert found.status == ["ok"] and counts(found) == {3}
    np.testing.assert_allclose(found.angles_deg[0, :3], angles, atol=0.15)
    np.testing.assert_allclose(found.ranges[0, :3], [80, np.nan, 200], rtol=0.1)


GEOMETRIES = {
    "swept panel": (issac.Array.grid(8, 12), issac.Codebook.staggered(96, 4, rows=8)),
    "circle": (issac.Array.circle(48, 3.5), issac.Codebook.digital(48)),
    "cloud": (
        issac.Array.at(np.random.default_rng(0).uniform(-2, 2, (32, 3))),
        issac.Codebook.digital(32),
    ),
}


@pytest.mark.parametrize("name", GEOMETRIES)
@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.floats(-50, 50), st.floats(-30, 30), st.floats(8, 40), st.sampled_from([0.0, 0.1]))
def test_any_geometry_locates_a_source(name, azimuth, elevation, distance, squint):
    (array, codebook), rng = GEOMETRIES[name], np.random.default_rng(3)
    elevation *= bool(array.sky)
    waves = wave(array.positions, gaussian(rng, 2400), azimuth, distance, squint, elevation)
    samples = observed(rng, waves, codebook, 25)
    found = estimate(codebook, samples, array, sample_rate=squint, frequency=1.0)
    assert found.status == ["ok"] and counts(found) == {1}
    up = found.elevations_deg[0, 0] if array.sky else 0
    place = position(found.angles_deg[0, 0], found.ranges[0, 0], up)
    assert np.linalg.norm(place - position(azimuth, distance, elevation)) < 0.1 * distance
    assert abs(found.ranges[0, 0] - distance) < 4 * found.range_std[0, 0]


def test_a_subspace_method_flags_a_near_source():
    found = estimate(None, frames(BOOKS["digital"], 1, 20, 120), method="music")
    assert found.status == ["poor_fit"] and np.isnan(found.ranges).all()
