import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, zadoff_chu
from gnuradio.issac.dsp.angles.tracking import Tracker
from gnuradio.issac.dsp.beams.steering import steer
from gnuradio.issac.dsp.symbols.narrowband import NarrowbandReceiver
from gnuradio.issac.dsp.symbols.projection import Projection
from gnuradio.issac.dsp.timing.events import Beams
from numpy.testing import assert_allclose
from support import line_steering, noise

ARRAY, PILOTS = Array(32), zadoff_chu(4)


def estimate(angles, channel, method, blocks=1, noise_power=1.0):
    rng, angles = np.random.default_rng(0), np.array(angles)
    weights = steer(ARRAY, Codebook.dft(32, 4), angles)
    symbols = np.hstack([np.tile(PILOTS, (blocks, 1)), noise(rng, blocks, 100)])
    elements = symbols[..., None] * channel + np.sqrt(noise_power) * noise(rng, blocks, 104, 32)
    projection = Projection(ARRAY, 4, Beams(0, weights, angles))
    chains = elements @ weights.conj()
    return NarrowbandReceiver(PILOTS, method)(chains, projection), projection, chains, weights


def test_path_gains_are_the_papers_least_squares():
    angles = [10.0, 12.0, -40.0]
    steering = line_steering(32, angles)
    gains, projection, chains, _ = estimate(angles, steering @ [1, -1j, 0.5], "pilots")
    correlated = PILOTS.conj() @ chains[0, :4, :3] / 4
    expected = np.sqrt(32) * np.linalg.inv(steering.conj().T @ steering) @ correlated
    assert_allclose(gains.paths[0], expected, atol=1e-4)
    assert_allclose(projection.channel(gains.paths)[0], steering @ expected, atol=1e-4)


@pytest.mark.parametrize("apart", [0, 1e-6, 1e-3, 0.05])
def test_nearly_equal_angles_do_not_blow_up(apart):
    channel = line_steering(32, 20)[:, 0]
    gains, projection, *_ = estimate([20, 20 + apart], channel, "pilots", 200)
    error = np.mean(np.sum(np.abs(projection.channel(gains.paths) - channel) ** 2, axis=1))
    assert error < 1.2 * 2 / 4  # Theorem 3 for two paths


@pytest.mark.parametrize("method", ["pilots", "semi-blind"])
def test_overlapping_beams_combine_to_the_bound_and_report_their_true_snr(method):
    angles = [10.0, 11.0, 12.5]
    channel = line_steering(32, angles) @ [1, 0.5j, -1]
    gains, _, _, weights = estimate(angles, channel, method, 200)
    combiners = gains.weights @ weights.T
    snr = np.abs(combiners.conj() @ channel) ** 2 / np.linalg.norm(combiners, axis=1) ** 2
    assert snr.mean() > 0.97 * np.linalg.norm(channel) ** 2
    assert_allclose(gains.snr.mean(), snr.mean(), rtol=0.08)
    assert_allclose(np.mean(combiners.conj() @ channel), 1, atol=0.03)


def sweep(tracker, angles, std_deg=0.1):
    angles = np.array(angles, float)
    aims = tracker.update(angles, np.ones(len(angles)), np.full(len(angles), std_deg))
    return np.sort(aims.angles_deg)


def test_faded_path_is_kept_for_the_memory_and_no_longer():
    tracker = Tracker(ARRAY, memory=3)
    for _ in range(5):
        sweep(tracker, [-20, 30])
    assert [len(sweep(tracker, [30])) for _ in range(4)] == [2, 2, 2, 1]


def test_new_scene_replaces_the_old_at_once():
    tracker = Tracker(ARRAY, memory=8)
    for _ in range(5):
        sweep(tracker, [-20, 30])
    assert_allclose(sweep(tracker, [5, 50]), [5, 50])


def test_noisy_angles_are_averaged_and_a_moving_path_is_foreseen():
    rng, tracker, errors = np.random.default_rng(0), Tracker(ARRAY, memory=16), []
    for frame in range(50):
        seen = np.array([-20, frame * 0.8]) + 0.3 * rng.standard_normal(2)
        errors.append(sweep(tracker, seen, 0.3) - [-20, frame * 0.8])
    assert (np.sqrt(np.mean(np.square(errors[20:]), axis=0)) < 0.25).all()
    assert_allclose(tracker.ahead().angles_deg, [40], atol=0.5)


def test_a_false_alarm_in_a_pause_leaves_the_tracks():
    tracker = Tracker(ARRAY, 8)
    for _ in range(2):
        tracker.update(np.array([10.0]), np.array([5.0]), np.array([0.05]))
    aims = tracker.update(np.array([-19.0]), np.array([0.01]), np.array([0.5]))
    assert sorted(aims.angles_deg) == pytest.approx([-19, 10])
