"""A fit that starts from the last frame's paths finds what a fit from nothing does."""

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac import Array, Codebook, Estimator, Frame, Scene
from numpy.testing import assert_array_equal
from support import noise, through

ARRAY, BOOK, SWEEP, FRAMES = Array(32), Codebook.staggered(32, 4), 800, 24
ANGLES, GAINS = [-41, 5, 33], [1, 0.7j, -0.5]
SCENES = {
    "steady": Scene(ANGLES, GAINS),
    "drifting": Scene(ANGLES, GAINS, drift_deg=[0.3, 0, -0.05]),
    "fading": Scene(ANGLES, fading="frame"),
    "a path comes and goes": Scene(
        ANGLES, GAINS, blockages=[(2, 0, 6 * SWEEP), (2, 15 * SWEEP, np.inf)], ramp=0
    ),
    "coming near": Scene([0], [1], ranges=2000, walk_to=[(0, 40)], walk_frames=FRAMES),
}


def sweeps_of(scene):
    signal, frame = noise(np.random.default_rng(0), FRAMES * SWEEP), Frame(SWEEP, blocks=0)
    elements = issac.propagate(signal, ARRAY, scene, snr_db=0, frame=frame)
    return through(BOOK.weights, elements).reshape(FRAMES, SWEEP, -1)


def estimator(is_stream):
    made = Estimator(ARRAY, BOOK)
    made.is_stream = is_stream
    return made


@pytest.mark.parametrize("name", SCENES)
def test_a_streams_fits_are_those_of_single_frames(name):
    sweeps = sweeps_of(SCENES[name])
    alone, found = estimator(False)(sweeps), estimator(True)(sweeps)
    assert found.status == alone.status
    assert_array_equal(np.isnan(found.ranges), np.isnan(alone.ranges))
    assert_array_equal(np.isnan(found.angles_deg), np.isnan(alone.angles_deg))
    worst = np.nanmax(np.abs(found.angles_deg - alone.angles_deg) / alone.std_deg)
    assert worst < 0.1
    assert name != "steady" or worst > 0  # or no fit was started warm
    one_by_one = estimator(True)
    assert_array_equal(found.angles_deg, [one_by_one(sweep).angles_deg[0] for sweep in sweeps])


def test_among_two_transmitters_they_are_no_worse():
    # There a fit from nothing may end in a local minimum, so the two need not agree.
    sweeps, errors = sweeps_of(Scene(ANGLES, GAINS, interferers_deg=[-15])), []
    for is_stream in (False, True):
        misses = estimator(is_stream)(sweeps).angles_deg[:, :, None] - [*ANGLES, -15]
        errors.append(np.mean(np.nanmin(misses**2, axis=1)))
    assert errors[1] <= errors[0]
