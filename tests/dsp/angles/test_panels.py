"""Azimuth and elevation, against phases worked out by hand and against the bound."""

import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, Estimator, IssacError, cramer_rao_bound
from gnuradio.issac.dsp.angles.tracking import Tracker
from gnuradio.issac.dsp.beams.steering import steer
from gnuradio.issac.dsp.model.sky import arc_deg, directions
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import noise, received, through

PANEL, BEAMS = Array.grid(8, 8), Codebook.staggered(64, 4, rows=8)
CLOUD = np.random.default_rng(0).uniform(0, 1.5, (12, 3))


def by_hand(positions, azimuths_deg, elevations_deg):
    """The convention, written out."""
    az, el = np.radians(np.atleast_1d(azimuths_deg)), np.radians(np.atleast_1d(elevations_deg))
    units = [np.cos(el) * np.cos(az), -np.cos(el) * np.sin(az), np.sin(el)]
    return np.exp(2j * np.pi * np.asarray(positions) @ units)


def upright(rows, columns, spacing=0.5):
    return [(0, -spacing * c, spacing * r) for r in range(rows) for c in range(columns)]


def misses(found, azimuths_deg, elevations_deg):
    """How far each true direction is from the nearest one found."""
    estimates = directions(found.angles_deg[0], found.elevations_deg[0])
    true = directions(np.atleast_1d(azimuths_deg), elevations_deg)
    return np.nanmin(arc_deg(true[:, None], estimates), axis=1)


# sin 45° · cos 45° = ½ and sin 30° = ½, so these steps are eighths and quarters of a turn.
@pytest.mark.parametrize(
    ("column_deg", "row_deg", "azimuth", "elevation"),
    [
        (90, 90 * 2**0.5, 45, 45),
        (-90, 90 * 2**0.5, -45, 45),
        (45 * 3**0.5, -90, 30, -30),
        (-135, -90, -60, -30),
    ],
)
@pytest.mark.parametrize("method", ["ml", "bartlett", "capon", "music"])
def test_a_panels_signs_in_all_quadrants(column_deg, row_deg, azimuth, elevation, method):
    phases = np.array([r * row_deg + c * column_deg for r in range(3) for c in range(4)])
    wave, array = np.exp(1j * np.radians(phases)), Array.grid(3, 4)
    assert_allclose(array.steering(azimuth, elevation)[:, 0], wave, atol=1e-9)
    samples = received(np.random.default_rng(0), wave, 200, noise_power=1e-4)
    found = Estimator(array, method=method, paths=1)(samples)
    assert_allclose(
        [found.angles_deg, found.elevations_deg], [[[azimuth]], [[elevation]]], atol=0.05
    )


@pytest.mark.parametrize(("azimuth", "signs"), [(45, "+-"), (135, "--"), (-135, "-+"), (-45, "++")])
@pytest.mark.parametrize("up", [1, -1])
def test_signs_all_round(azimuth, signs, up):
    # Elements a quarter of a wavelength along +X, +Y and +Z; at 45° each way, u = (½, ½, 1/√2).
    array = Array.at(np.vstack([np.zeros(3), np.eye(3) / 4]))
    phases = [0, *(float(f"{sign}45") for sign in signs), up * 90 / 2**0.5]
    samples = received(np.random.default_rng(0), np.exp(1j * np.radians(phases)), 500, 1, 1e-5)
    found = Estimator(array, paths=1)(samples)
    assert_allclose([found.angles_deg, found.elevations_deg], [[[azimuth]], [[45 * up]]], atol=0.1)


@given(st.floats(-180, 180), st.floats(-90, 90), st.sampled_from(["ml", "music"]))
def test_a_volume_finds_any_direction_even_at_the_poles(azimuth, elevation, method):
    wave = by_hand(CLOUD, azimuth, elevation)[:, 0]
    samples = received(np.random.default_rng(1), wave, 100, noise_power=1e-3)
    assert (
        misses(Estimator(Array.at(CLOUD), method=method, paths=1)(samples), azimuth, elevation)
        < 0.1
    )


@given(st.floats(-50, 50), st.floats(-40, 40), st.floats(0, 360), st.floats(-30, 30))
def test_a_panel_may_be_turned_and_tilted(azimuth, elevation, roll, tilt):
    def rotation(degrees, first, second):
        matrix, angle = np.eye(3), np.radians(degrees)
        matrix[np.ix_([first, second], [first, second])] = [
            [np.cos(angle), -np.sin(angle)],
            [np.sin(angle), np.cos(angle)],
        ]
        return matrix

    positions = upright(3, 5) @ rotation(roll, 1, 2) @ rotation(tilt, 0, 2)
    wave = by_hand(positions, azimuth, elevation)[:, 0]
    samples = received(np.random.default_rng(2), wave, 100, noise_power=1e-4)
    assert Array.at(positions).shape == (3, 5)
    assert misses(Estimator(Array.at(positions), paths=1)(samples), azimuth, elevation) < 0.2


@pytest.mark.parametrize(
    ("array", "true", "reported"),
    [
        (Array.grid(4, 4), (150, 20), (30, 20)),  # from behind
        (Array.circle(8, 0.6).with_elevations(-90, 90), (100, -40), (100, 40)),
        (Array.circle(8, 0.6).with_elevations(-90, 0), (100, 40), (100, -40)),
        (Array.grid(4, 4, 1.0), (0, 53.13), (0, -11.537)),  # sin el = 0.8, or -0.2
        (Array.grid(4, 4, 1.0).with_elevations(0, 90), (0, 53.13), (0, 53.13)),
    ],
)
@pytest.mark.parametrize("method", ["ml", "music"])
def test_ties_go_to_the_boresight_or_upwards_within_the_range(array, true, reported, method):
    samples = received(np.random.default_rng(3), array.steering(*true)[:, 0], 200, noise_power=1e-3)
    found = Estimator(array, method=method)(samples)
    assert np.isfinite(found.angles_deg).sum() == 1
    assert misses(found, *reported) < 0.1


def test_a_range_of_elevations_leaves_out_what_lies_beyond():
    rng, array = np.random.default_rng(4), PANEL.with_elevations(-10, 25)
    samples = noise(rng, 500, 2) * [3, 1] @ array.steering([-30, 20], [-60, 10]).T
    found = Estimator(array, method="bartlett", paths=1)(samples + 0.1 * noise(rng, 500, 64))
    assert misses(found, 20, 10) < 0.5


@pytest.mark.parametrize("method", ["music", "capon"])
def test_smoothing_on_a_grid_parts_coherent_paths(method):
    azimuths, elevations = [-25, 10, 12], [5, 30, -20]
    channel = by_hand(upright(6, 8), azimuths, elevations) @ [1, 0.8j, -0.7]
    samples = received(np.random.default_rng(5), channel, 400, noise_power=0.1)
    found = Estimator(Array.grid(6, 8), method=method)(samples)
    assert misses(found, azimuths, elevations).max() < 0.3


@pytest.mark.parametrize("array", [Array.grid(3, 4), Array.at(CLOUD)])
def test_the_bound_is_slepian_and_bangs(array):
    point, passes = np.array([-20, 35, 40, -15, 1, 0.4, 0, -0.5, 1.0]), 50
    codebook = Codebook.staggered(12, 4, rows=3)
    weights = codebook.weights.astype(complex)

    def covariances(p):
        channel = by_hand(array.positions - array.positions[0], p[:2], p[2:4]) @ (
            p[4:6] + 1j * p[6:8]
        )
        elements = np.outer(channel, channel.conj()) + p[8] * np.eye(12)
        return weights.conj().swapaxes(1, 2) @ elements @ weights

    inverse = np.linalg.inv(covariances(point))
    slopes = [
        inverse @ (covariances(point + step) - covariances(point - step)) / 2e-5
        for step in 1e-5 * np.eye(9)
    ]
    fisher = passes * np.einsum("asij,bsji->ab", slopes, slopes).real
    expected = np.sqrt(np.diag(np.linalg.pinv(fisher, rcond=1e-10))[:4]).reshape(2, 2)
    found = cramer_rao_bound(
        array, codebook, point[:2], [1, 0.4 - 0.5j], 0, passes * codebook.states,
        elevations_deg=point[2:4],
    )  # fmt: skip
    assert_allclose(found, expected, rtol=5e-3)


def test_three_weak_paths_behind_four_chains_reach_the_bound_and_the_true_angles_link():
    rng, estimator = np.random.default_rng(6), Estimator(PANEL, BEAMS)
    errors, bounds, deviations, powers = [], [], [], []
    for _ in range(150):
        true = np.array([[-40, 0, 35], [20, -25, 10]]) + rng.uniform(-8, 8, (2, 3))
        gains = np.exp(2j * np.pi * rng.random(3))
        channel = by_hand(upright(8, 8), *true) @ gains
        found = estimator(through(BEAMS.weights, received(rng, channel, 1600, noise_power=10)))
        order = np.argsort(found.angles_deg[0, :3])
        estimate = np.array([found.angles_deg[0, order], found.elevations_deg[0, order]])
        errors.append(estimate - true)
        deviations.append([found.std_deg[0, order], found.elevation_std_deg[0, order]])
        bounds.append(
            cramer_rao_bound(PANEL, BEAMS, true[0], gains, -10, 1600, elevations_deg=true[1])
        )
        spans = (
            np.linalg.qr(steer(PANEL, BEAMS, az, None, el)[:, :3])[0] for az, el in (estimate, true)
        )
        powers.append([np.linalg.norm(span.conj().T @ channel) ** 2 for span in spans])
    error, bound, deviation = (
        np.sqrt(np.mean(np.square(values), axis=(0, 2))) for values in (errors, bounds, deviations)
    )
    assert (error < 1.15 * bound).all()
    assert_allclose(deviation, bound, rtol=0.1)
    assert 10 * np.log10(np.divide(*np.mean(powers, axis=0))) > -0.1


def test_noise_alone_is_seldom_a_path_anywhere_in_the_sky():
    rng, estimator = np.random.default_rng(7), Estimator(Array.grid(4, 6), false_alarm=0.1)
    alarms = [np.isfinite(estimator(noise(rng, 100, 24)).angles_deg[0, 0]) for _ in range(400)]
    assert 0.03 < np.mean(alarms) < 0.14


@pytest.mark.parametrize(
    "options", [{}, {"subarrays": True}, {"bits": 2}, {"subarrays": True, "bits": 3}]
)
@pytest.mark.parametrize("chains", [2, 4, 6])
def test_a_panels_codebooks_find_a_direction(chains, options):
    rng, array = np.random.default_rng(8), Array.grid(4, 6)
    codebook = Codebook.staggered(24, chains, rows=4, **options)
    samples = received(rng, by_hand(upright(4, 6), -33, 21)[:, 0], 200 * codebook.states)
    assert (
        misses(Estimator(array, codebook, paths=1)(through(codebook.weights, samples)), -33, 21)
        < 0.7
    )


def test_dft_beams_are_the_two_dimensional_transform_in_blocks():
    def beams(weights):
        spectra = np.abs(np.fft.fft2(weights.T.reshape(-1, 4, 6))).reshape(len(weights.T), -1)
        assert_allclose(spectra.max(axis=1), 24**0.5, rtol=1e-6)
        return [divmod(int(beam), 6) for beam in spectra.argmax(axis=1)]

    weights = Codebook.staggered(24, 4, rows=4).weights
    assert beams(weights[0]) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert beams(weights[6]) == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert len({beam for state in weights[:6] for beam in beams(state)}) == 24
    blocks = Codebook.dft(24, 4, rows=4, subarrays=True).wiring.argmax(axis=1).reshape(4, 6)
    assert blocks.tolist() == 2 * [[0, 0, 0, 1, 1, 1]] + 2 * [[2, 2, 2, 3, 3, 3]]


def test_the_tracker_keeps_paths_apart_by_elevation_and_leads_a_rising_one():
    tracker, small = Tracker(PANEL, memory=8), np.full(2, 0.05)
    for sweep in range(10):
        elevations = np.array([10.0 + 2 * sweep, -30])
        aims = tracker.update(np.full(2, 20.0), np.array([2, 1.0]), small, elevations, small)
    aims += tracker.ahead()
    assert_allclose([aims.angles_deg, aims.elevations_deg], [3 * [20], [28, -30, 30]], atol=0.1)


def test_a_spectrum_shows_each_azimuth_at_its_best_elevation():
    wave, estimator = PANEL.steering(25, -50), Estimator(PANEL, method="bartlett", paths=1)
    covariances, counts = (wave @ wave.conj().T + np.eye(64))[None, None], np.array([[100]])
    paths = estimator.from_covariances(covariances, counts)
    azimuths, elevations = np.arange(-90, 91), np.arange(-90, 91)
    (sky,) = estimator.spectra(covariances, counts, paths, azimuths, elevations)
    assert np.unravel_index(sky.argmax(), sky.shape) == (90 - 50, 90 + 25)
    (spectrum,) = estimator.spectra(covariances, counts, paths, azimuths)
    assert spectrum.argmax() == 90 + 25
    assert_allclose(spectrum, sky.max(axis=0), atol=1)


def test_lines_and_circles_have_no_elevations():
    sloping = Array.at([(0, -0.5 * m, 0.1 * m) for m in range(5)])
    for array in (Array(5), Array.circle(5, 0.4), Array.grid(1, 5), sloping):
        assert Estimator(array)(array.steering(10).T).elevations_deg is None


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Array(8).with_elevations(0, 30), "its own axis"),
        (lambda: PANEL.with_elevations(30, 10), "lower to a higher"),
        (lambda: PANEL.with_elevations(0, 100), "highest elevation"),
        (lambda: Array.grid(40, 40), "40 × 40"),
        (lambda: Estimator(PANEL, method="esprit"), "uniform line"),
        (lambda: Estimator(PANEL, method="music", subarray=37), "no subarray"),
        (lambda: Estimator(Array.at(1000 * CLOUD)), "in wavelengths"),
        (lambda: Codebook.dft(64, 4, rows=5), "equal rows"),
        (lambda: Codebook.dft(16, 5, rows=4), "no block"),
    ],
)
def test_what_cannot_be_done_says_so(build, cause):
    with pytest.raises(IssacError, match=cause):
        build()
