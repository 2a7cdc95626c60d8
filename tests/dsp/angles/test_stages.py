"""Each stage of the estimator alone, on exact covariances."""

import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, Estimator
from gnuradio.issac.dsp.angles.fit_status import screen
from gnuradio.issac.dsp.angles.impairments.stage import ImpairmentStage
from gnuradio.issac.dsp.angles.methods import METHODS
from gnuradio.issac.dsp.angles.path_finder import PathFinder, Settings
from numpy.testing import assert_allclose
from support import line_steering, received

SWEEP = Codebook.staggered(16, 4)
COUNTS = np.full((1, SWEEP.states), 200)


def exact(angles, gains=1):
    """(1, states, chains, chains) of one transmitter at 0 dB a path, through chains with gains."""
    beams = SWEEP.weights.conj().swapaxes(1, 2) @ line_steering(16, angles).sum(axis=1) * gains
    return (beams[:, :, None] * beams[:, None].conj() + np.eye(4))[None].astype(np.complex64)


@pytest.mark.parametrize("method", [None, METHODS["music"]])
@pytest.mark.parametrize("angles", [[], [25], [-40, 10, 33]])
def test_the_path_finder_counts_and_locates(method, angles):
    fits = PathFinder(Array(16), SWEEP, Settings(method, most=4))(exact(angles), COUNTS)
    assert fits.counts == [len(angles)]
    assert_allclose(np.sort(fits.angles_deg[0])[: len(angles)], angles, atol=0.5)


@pytest.mark.parametrize("phases", [[0, 0, 0, 0], [0, 1, -2, 0.5], [0, 0, 3, 3]])
def test_the_impairment_stage_finds_the_chains_phases(phases):
    finder, gains = PathFinder(Array(16), SWEEP, Settings(most=4)), np.exp(1j * np.array(phases))
    stage, ideal = ImpairmentStage(finder, None), finder(exact([25], gains), COUNTS)
    assert stage.suspects(ideal) == [0] * any(phases)
    if any(phases):
        found = stage(exact([25], gains)[0], COUNTS[0], ideal)
        assert_allclose(found.chain_gains, gains, atol=0.02)
        assert_allclose(found.fits.angles_deg[0, :2], [25, np.nan], atol=0.02)


def test_screening_names_why_a_frame_cannot_be_fitted():
    covariances = exact([25]) * np.array([1, 0, np.nan, 1, 1])[:, None, None, None]
    counts = COUNTS * (np.arange(8) < np.array([[8], [8], [8], [4], [2]]))
    expected = ["ok", "no_data", "no_data", "ok", "too_few_samples"]
    assert screen(covariances.astype(np.complex64), counts, SWEEP) == expected


@pytest.mark.parametrize("angles", [[], [25], [-40, 10, 33]])
def test_a_smoothed_covariance_is_counted_by_its_eigenvalues(angles):
    samples = received(np.random.default_rng(0), line_steering(16, angles).sum(axis=1), 400)
    found = Estimator(Array(16), method="music", smoothed=True)(samples).angles_deg[0]
    assert_allclose(np.sort(found[np.isfinite(found)]), angles, atol=0.5)
