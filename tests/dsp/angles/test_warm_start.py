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
    "with an interferer": Scene(ANGLES, GAINS, interferers_deg=[-15]),
    "coming near": Scene([0], [1], ranges=2000, walk_to=[(0, 40)], walk_frames=FRAMES),
}


@pytest.mark.parametrize("name", SCENES)
def test_a_streams_fits_are_those_of_single_frames(name):
    signal, frame = noise(np.random.default_rng(0), FRAMES * SWEEP), Frame(SWEEP, blocks=0)
    elements = issac.propagate(signal, ARRAY, SCENES[name], snr_db=0, frame=frame)
    sweeps = through(BOOK.weights, elements).reshape(FRAMES, SWEEP, -1)
    cold, warm, again = (Estimator(ARRAY, BOOK) for _ in range(3))
    warm.is_stream = again.is_stream = True
    alone, found = cold(sweeps), warm(sweeps)
    counts, cold_counts = (np.isfinite(paths.angles_deg).sum(axis=1) for paths in (found, alone))
    # Among two transmitters, a fit from nothing may end in a local minimum with false paths.
    is_same = counts == cold_counts
    assert (is_same | (counts == 4) & (cold_counts > 4)).all()
    assert_array_equal(np.array(found.status)[is_same], np.array(alone.status)[is_same])
    assert_array_equal(np.isnan(found.ranges), np.isnan(alone.ranges))
    errors = np.abs(np.sort(found.angles_deg) - np.sort(alone.angles_deg))[is_same]
    assert np.nanmax(errors) < 0.1 * np.nanmin(alone.std_deg)
    assert name != "steady" or np.nanmax(errors) > 0  # or no fit was started warm
    assert_array_equal(found.angles_deg, [again(sweep).angles_deg[0] for sweep in sweeps])
