import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, Estimator, IssacError
from gnuradio.issac.dsp.angles.estimator import METHOD_NAMES
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import line_steering, noise, received, through


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize("paths", [2, "auto"])
@pytest.mark.parametrize(
    ("codebook", "held"),
    [
        (Codebook.digital(30), False),
        (Codebook.dft(30, 4), True),
        (Codebook.staggered(30, 4), False),
    ],
)
def test_every_method_finds_two_coherent_paths_strongest_first(method, paths, codebook, held):
    channel = line_steering(30, [23.4, -41.2], 0.45) @ [1, 0.5j]
    elements = received(np.random.default_rng(0), channel, 3200, codebook.cycle if held else 1, 0.1)
    estimator = Estimator(Array(30, 0.45), codebook, method=method, paths=paths, held=held)
    found = estimator(through(codebook.weights, elements))
    assert found.status == ["ok"]
    assert_allclose(found.angles_deg[0, :2], [23.4, -41.2], atol=0.5)
    assert_allclose(found.snr_db[0, :2], [10, 4], atol=1)
    assert np.isnan(found.angles_deg[0, 2:]).all()


@given(
    st.integers(2, 40), st.floats(0.2, 1.2), st.floats(-0.95, 0.95), st.sampled_from(METHOD_NAMES)
)
def test_one_clean_path_is_found_off_the_grid(elements, spacing, place, method):
    angle = np.degrees(np.arcsin(place * min(1, 0.5 / spacing)))
    samples = received(
        np.random.default_rng(0), line_steering(elements, angle, spacing)[:, 0], 9, 1, 0
    )
    found = Estimator(Array(elements, spacing), method=method, paths=1)(samples)
    assert_allclose(found.angles_deg[0], angle, atol=0.01)


@given(st.integers(-25, 25), st.sampled_from(METHOD_NAMES))
def test_results_do_not_depend_on_the_level(exponent, method):
    codebook = Codebook.staggered(16, 4)
    channel = line_steering(16, [-10, 30]) @ [1, 0.7]
    chains = through(codebook.weights, received(np.random.default_rng(0), channel, 800))
    estimator = Estimator(Array(16), codebook, method=method)
    plain, scaled = estimator(chains), estimator(chains * 10.0**exponent)
    assert_allclose(scaled.angles_deg, plain.angles_deg, atol=2e-3)
    assert_allclose(scaled.snr_db, plain.snr_db, atol=0.02)


@pytest.mark.parametrize("method", ["ml", "music", "capon", "bartlett"])
@pytest.mark.parametrize("angles", [(-179.0, 60.0), (135.0, -20.0)])
def test_circular_array_sees_all_round(method, angles):
    rng, bearings = np.random.default_rng(1), 2 * np.pi * np.arange(12) / 12
    steering = np.exp(2j * np.pi * 0.9 * np.cos(np.radians(angles) - bearings[:, None]))
    samples = (noise(rng, 500, 2) * [2, 1]) @ steering.T + 0.3 * noise(rng, 500, 12)
    found = Estimator(Array.circle(12, 0.9), method=method, paths=2)(samples)
    assert_allclose(found.angles_deg[0], angles, atol=2.5 if method == "bartlett" else 0.3)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_line_that_runs_the_other_way_mirrors_the_angle(method):
    samples = received(np.random.default_rng(0), line_steering(20, 25)[:, 0], 50, 1, 0.01)
    array = Array.at([(0, 0.5 * m) for m in range(20)])
    assert_allclose(Estimator(array, method=method, paths=1)(samples).angles_deg, -25, atol=0.05)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_calibration_in_the_model_serves_behind_a_front_end(method):
    rng, codebook = np.random.default_rng(2), Codebook.dft(16, 4)
    response = np.exp(0.1 * rng.standard_normal(16) + 2j * np.pi * rng.random(16))
    elements = received(rng, response * (line_steering(16, [5, -33]) @ [1, 0.6]), 800, 4, 0.01)
    estimator = Estimator(
        Array(16).calibrated(response), codebook, method=method, paths=2, held=True
    )
    assert_allclose(estimator(through(codebook.weights, elements)).angles_deg[0], [5, -33], atol=1)


@pytest.mark.parametrize("correlation", [0, 0.7, 1])
def test_reported_deviation_matches_the_scatter(correlation):
    rng, angles, estimator = np.random.default_rng(3), [0, 12], Estimator(Array(8), paths=2)
    results = []
    for _ in range(200):
        symbols = correlation * noise(rng, 100, 1) + np.sqrt(1 - correlation**2) * noise(
            rng, 100, 2
        )
        results.append(
            estimator((symbols * [3, 2j]) @ line_steering(8, angles).T + noise(rng, 100, 8))
        )
    scatter = np.sqrt(np.mean([(r.angles_deg[0] - angles) ** 2 for r in results], axis=0))
    assert_allclose(scatter, np.mean([r.std_deg[0] for r in results], axis=0), rtol=0.15)


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_a_given_number_of_paths_is_returned_even_from_noise_or_one_clean_path(method):
    rng, estimator = np.random.default_rng(4), Estimator(Array(6), method=method, paths=4)
    for samples in (
        noise(rng, 40, 6),
        received(rng, np.ones(6), 3, 1, 0),
        np.eye(6, dtype=complex),
        np.eye(6, dtype=complex)[:1],
    ):
        found = estimator(samples)
        assert np.isfinite([found.angles_deg, found.snr_db, found.std_deg]).all()


def test_with_more_paths_than_slots_the_strongest_are_kept():
    channel = line_steering(32, [-50, -20, 10, 40]) @ [0.5, 1, 0.3, 2]
    found = Estimator(Array(32), slots=2)(received(np.random.default_rng(5), channel, 100))
    assert_allclose(found.angles_deg, [[40, -20]], atol=0.1)


def test_flaws_of_a_real_array_are_not_counted_as_paths():
    rng, estimator = np.random.default_rng(6), Estimator(Array(8))
    flawed = [line_steering(8, 20)[:, 0] * (1 + 0.1 * noise(rng, 8)) for _ in range(50)]
    counts = [
        np.isfinite(estimator(received(rng, h, 2000, 1, 0.01)).angles_deg).sum() for h in flawed
    ]
    assert counts.count(1) >= 47


@pytest.mark.parametrize(
    ("samples", "status"),
    [
        (np.zeros((64, 4), complex), "no_data"),
        (np.full((64, 4), np.nan, complex), "no_data"),
        (noise(np.random.default_rng(7), 640, 4), "no_signal"),
        (np.ones((2, 4), complex), "too_few_samples"),
    ],
)
def test_no_answer_is_nan_with_a_status(samples, status):
    found = Estimator(Array(16), Codebook.staggered(16, 4))(samples)
    assert found.status == [status]
    assert np.isnan(found.angles_deg).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Estimator(8), "issac.Array"),
        (lambda: Estimator(Array(8), np.ones((4, 8, 2))), "issac.Codebook"),
        (lambda: Estimator(Array(8))(np.ones((10, 8))), "complex"),
    ],
)
def test_arguments_of_the_wrong_kind_are_named(call, cause):
    with pytest.raises(IssacError, match=cause):
        call()


@pytest.mark.parametrize("paths", [1, 2])
def test_four_elements_with_errors_count_the_paths_that_are_plain_to_see(paths):
    rng, estimator, counts = np.random.default_rng(5), Estimator(Array(4)), []
    for _ in range(40):
        channel = line_steering(4, [-30, 25]) @ [1, 0.7j * (paths - 1)]
        samples = received(rng, channel * np.exp(0.1 * noise(rng, 4)), 1000, 1, 0.01)
        counts.append(np.isfinite(estimator(samples).angles_deg).sum())
    assert counts.count(paths) >= 36
