"""Measured responses in place of a geometry."""

import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, Estimator, IssacError, cramer_rao_bound
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import line_steering, noise, received, through


def scrambled(rng, steering):
    """Rows as a receiver with no reference gives them: each with its own phase and level."""
    return steering.T * (noise(rng, steering.shape[1], 1) + 1e-3)


def mismatch(first, second):
    """The share of each column's power that no common factor explains."""
    overlap = np.abs((first.conj() * second).sum(axis=0))
    return 1 - (overlap / np.linalg.norm(first, axis=0) / np.linalg.norm(second, axis=0)) ** 2


def coupled(angles_deg):
    """A line whose elements leak into their neighbours, which no calibration's gains describe."""
    return (np.eye(8) + 0.4j * np.eye(8, k=1) + 0.4j * np.eye(8, k=-1)) @ line_steering(
        8, angles_deg
    )


@given(st.integers(0, 999), st.sampled_from([0.5, 2, 6]), st.floats(0, 0.3))
def test_between_its_angles_a_pattern_is_the_array_that_it_measured(seed, step, unevenness):
    rng = np.random.default_rng(seed)
    angles = np.arange(-60, 61, step)
    angles = rng.permutation(angles + unevenness * step * rng.uniform(-1, 1, len(angles)))
    array = Array.measured(angles, scrambled(rng, coupled(angles)))
    between = np.linspace(*array.sector_deg, 301)
    assert_allclose(array.sector_deg, [angles.min(), angles.max()])
    assert mismatch(array.steering(between), coupled(between)).max() < 1e-4


@pytest.mark.parametrize("angles", [np.arange(0, 361, 10), np.arange(-175, 180, 10)])
@pytest.mark.parametrize("truth", [179.9, -179.0, 3.0])
def test_a_whole_turn_has_no_seam(angles, truth):
    rng, circle = np.random.default_rng(0), Array.circle(7, 0.6)
    array = Array.measured(angles, scrambled(rng, circle.steering(angles)))
    found = Estimator(array)(received(rng, circle.steering(truth)[:, 0], 200, noise_power=1e-3))
    assert array.sector_deg == (-180, 180)
    assert_allclose(found.angles_deg[0, :2], [truth, np.nan], atol=0.05)


def test_a_sector_may_lie_behind():
    angles, circle = np.arange(120, 251, 5), Array.circle(7, 0.6)
    array = Array.measured(angles, circle.steering(angles).T)
    assert_allclose(array.sector_deg, (-240, -110))
    found = Estimator(array, paths=1)(circle.steering(200).T)
    assert_allclose(found.angles_deg, -160, atol=0.02)


@pytest.mark.parametrize(
    ("method", "codebook"),
    [("ml", None), ("ml", Codebook.staggered(8, 2)), ("music", None), ("capon", None)],
)
def test_two_sources_through_an_array_that_no_geometry_describes(method, codebook):
    rng, angles, truth = np.random.default_rng(1), np.arange(-70, 71, 4), [-31.3, 12.9]
    array = Array.measured(angles, scrambled(rng, coupled(angles)))
    samples = noise(rng, 4000, 2) @ coupled(truth).T + 0.3 * noise(rng, 4000, 8)
    samples = through(codebook.weights, samples) if codebook else samples
    found = Estimator(array, codebook, method=method)(samples)
    assert found.status == ["ok"]
    assert_allclose(np.sort(found.angles_deg[0])[:3], [*truth, np.nan], atol=0.2)


def test_the_bound_of_a_measured_line_is_the_lines():
    angles = np.arange(-60, 61, 3)
    array = Array.measured(angles, scrambled(np.random.default_rng(2), line_steering(8, angles)))
    bounds = [cramer_rao_bound(a, None, [-20, 31], np.eye(2), 0, 100) for a in (array, Array(8))]
    assert_allclose(*bounds, rtol=0.01)


@pytest.mark.parametrize(
    ("angles", "responses", "cause"),
    [
        ([0, 1], line_steering(4, [0, 1]).T, "3 to"),
        ([0, 0, 360], line_steering(4, [0, 0, 0]).T, "different angles"),
        ([0, 1, 2], line_steering(4, [0, 1, 2]), "transpose"),
        ([0, 1, 2], np.ones((3, 4)), "complex"),
        ([0, np.nan, 2], line_steering(4, [0, 1, 2]).T, "row 1"),
        ([0, 1, 2], line_steering(4, [0, 1, 2]).T * [[1], [1], [0]], "row 2"),
        ([-30, 0, 30], line_steering(16, [-30, 0, 30]).T, "more angles"),
        (["a", "b", "c"], line_steering(4, [0, 1, 2]).T, "real numbers"),
    ],
)
def test_what_is_no_pattern_is_refused(angles, responses, cause):
    with pytest.raises(IssacError, match=cause):
        Array.measured(angles, responses)


@pytest.mark.parametrize("seed", range(6))
def test_many_samples_do_not_split_a_source_to_fit_a_patterns_error(seed):
    rng, angles = np.random.default_rng(seed), np.arange(-60, 61, 5)
    rows = ((np.eye(8) + 0.025 * noise(rng, 8, 8)) @ coupled(angles)).T
    samples = noise(rng, 80_000, 2) * [3, 1.5] @ coupled([22, -33]).T + noise(rng, 80_000, 8)
    found = Estimator(Array.measured(angles, rows))(samples).angles_deg[0]
    assert_allclose(found[np.isfinite(found)], [22, -33], atol=0.7)
