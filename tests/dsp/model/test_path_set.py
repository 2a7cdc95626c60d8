"""The path model against phases and distances worked out by hand."""

import numpy as np
import pytest
from gnuradio.issac import Array
from gnuradio.issac.dsp.model.path_set import PathSet
from numpy.testing import assert_allclose


def one_path(array, angle_deg, **fields):
    lists = {name: np.array([value]) for name, value in fields.items() if name != "squint"}
    return PathSet(array, np.array([angle_deg]), np.array([2j]), **fields | lists)


def test_a_delay_and_a_doppler_shift_turn_the_response():
    response = one_path(Array(3), 30, delays=2.5, dopplers=1e-3).response([0, 0.1], time=125)
    # 90° of the gain, 45° of the Doppler shift, 90° an element, and -90° of the delay at 0.1.
    assert_allclose(response, 2 * np.exp(1j * np.radians([[135, 225, 315], [45, 135, 225]])))


def test_squint_scales_each_phase_about_the_centroid():
    steering = one_path(Array(3), 30, squint=0.2).steering([-0.5, 0, 0.5])[:, :, 0]
    assert_allclose(
        np.angle(steering / 1j, deg=True), [[-81, 0, 81], [-90, 0, 90], [-99, 0, 99]], atol=1e-9
    )


def test_a_near_source_is_as_far_as_pythagoras_says():
    # Elements 3 wavelengths to either side, and a source 4 ahead.
    steering = one_path(Array(3, 3.0), 0, ranges=4, squint=0.5).steering(0.5)[0, :, 0]
    assert_allclose(steering, [0.8 * -1j, 1, 0.8 * -1j], atol=1e-12)  # 1.25 cycles further


@pytest.mark.parametrize("array", [Array(5), Array.circle(7, 2), Array.grid(3, 4)], ids=repr)
@pytest.mark.parametrize(("azimuth", "elevation"), [(0, 0), (-50, 0), (130, 25)])
def test_any_geometry_has_the_phases_of_its_distances(array, azimuth, elevation):
    az, el = np.radians([azimuth, elevation])
    source = 9 * np.array([np.cos(el) * np.cos(az), -np.cos(el) * np.sin(az), np.sin(el)])
    places = np.pad(array.positions, ((0, 0), (0, 3 - array.positions.shape[1])))
    distances = np.linalg.norm(places - places.mean(axis=0) - source, axis=1)
    paths = one_path(array, azimuth, elevations_deg=elevation, ranges=9, squint=0.1)
    ratios = paths.steering(0.3)[0, :, 0] * distances / 9 * np.exp(2j * np.pi * 1.03 * distances)
    assert_allclose(ratios, ratios[0] / abs(ratios[0]), atol=1e-9)


@pytest.mark.parametrize("far", [np.nan, np.inf, 1e12])
def test_a_far_source_is_the_arrays_own_plane_wave(far):
    array = Array.grid(2, 3).calibrated(np.arange(1, 7) * 1j)
    steering = one_path(array, 20, elevations_deg=-10, ranges=far, squint=0.1).steering()
    assert_allclose(steering[0], array.steering(20, [-10]), atol=1e-9)


def test_many_frequencies_give_what_each_gives_alone():
    rng = np.random.default_rng(0)
    paths = PathSet(Array(64), *rng.uniform(-60, 60, (2, 100)), delays=rng.random(100), squint=0.1)
    frequencies = np.fft.fftfreq(200)
    assert_allclose(paths.response(frequencies)[::50], paths.response(frequencies[::50]))
