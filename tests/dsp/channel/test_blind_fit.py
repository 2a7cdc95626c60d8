"""Each step of the blind fit against a channel that NumPy injects."""

import numpy as np
import pytest
from gnuradio.issac.dsp.channel.blind import best_updates, fit
from gnuradio.issac.dsp.channel.cross_spectra import BINS, FREQUENCIES
from gnuradio.issac.dsp.channel.delay_line import STEP, DelayLine
from gnuradio.issac.dsp.channel.esprit import fewest_paths
from gnuradio.issac.dsp.channel.quality import measure
from gnuradio.issac.dsp.channel.residual import Residual
from gnuradio.issac.dsp.channel.updates import add_path, fit_taps, refine_paths, track_gains
from numpy.testing import assert_allclose
from support import noise
from waveforms import band_limited, delayed

COUNT = 8192
TIMES = np.arange(COUNT)
GAINS = 5 * np.array([[1, 1, 1, 1], [0.7j, -0.7j, 0.7j, -0.7j], [0.5, 0.5j, -0.5, -0.5j]])


def line_of(delays, dopplers=0, gains=GAINS):
    delays, dopplers = np.broadcast_arrays(np.array(delays, float), np.array(dopplers, float))
    return DelayLine(delays, dopplers, gains[None, : len(delays)].astype(complex), len(delays))


def received(delays, dopplers=0, gains=GAINS, seed=0):
    """Gains may also be (time, paths, inputs)."""
    rng = np.random.default_rng(seed)
    sent = band_limited(rng, COUNT)
    paths = np.transpose([delayed(sent, late) for late in delays])
    paths = paths * np.exp(2j * np.pi * np.outer(TIMES, np.broadcast_to(dopplers, len(delays))))
    clean = (paths[:, None] @ gains[..., : len(delays), :])[:, 0]
    return np.asfortranarray(clean + noise(rng, *clean.shape), np.complex64)


def residual_of(samples, line):
    return Residual(samples, [line], 170)


def test_a_delay_line_is_the_sum_of_its_paths():
    line, times, frequencies = (
        line_of([0, 3.5], [0, 1e-4]),
        np.array([0, 700]),
        np.array([0.1, -0.3]),
    )
    for row, column in np.ndindex(2, 2):
        time, tone = times[row], frequencies[column]
        wanted = GAINS[0] + GAINS[1] * np.exp(2j * np.pi * (1e-4 * time - 3.5 * tone))
        assert_allclose(line.response(times, frequencies)[row, column], wanted, atol=1e-4)


@pytest.mark.parametrize(("delay", "doppler"), [(0, 0), (2.4, 0), (-37.7, 2e-4), (100.2, -5e-5)])
def test_the_true_line_leaves_only_noise_and_needs_no_update(delay, doppler):
    residual = residual_of(received([0, delay], [0, doppler]), line_of([0, delay], [0, doppler]))
    assert residual.cost == pytest.approx(3, rel=0.04)  # four inputs less one signal
    assert not best_updates(residual, [0])
    snr_db = 10 * np.log10(measure(residual, 0).snr)
    assert snr_db == pytest.approx(10 * np.log10(np.sum(np.abs(GAINS[:2]) ** 2)), abs=0.5)


@pytest.mark.parametrize(("delay", "doppler"), [(2.4, 0), (-37.7, 2e-4), (0, 9e-4), (100.2, -5e-5)])
def test_a_missing_path_is_found_at_its_delay_and_shift(delay, doppler):
    residual = residual_of(received([0, delay], [0, doppler]), line_of([0]))
    line = add_path(residual.lines[0], residual.gradient(0)).line
    assert line.delays[1] == pytest.approx(delay, abs=0.02)
    assert line.dopplers[1] == pytest.approx(doppler, abs=2e-6)
    assert np.linalg.norm(line.gains[0, 1] - GAINS[1]) < 0.2 * np.linalg.norm(GAINS[1])


@pytest.mark.parametrize("errors", [(0.05, 0, 0), (0, 4e-6, 0), (0, 0, 0.1), (-0.04, -3e-6, 0.05j)])
def test_one_step_removes_most_of_a_small_error_of_the_paths(errors):
    late, fast, leak = errors
    start = line_of([0, 5.3 + late], [0, 5e-5 + fast], GAINS + leak * np.roll(GAINS, 1, axis=0))
    residual = residual_of(received([0, 5.3], [0, 5e-5]), start)
    update = refine_paths(residual.lines, 0, residual.gradient(0), 1e-3)
    left = residual_of(residual.samples, update.line).cost - 3
    assert left < 0.15 * (residual.cost - 3) + 0.03
    assert update.fall / residual.count == pytest.approx(residual.cost - 3, rel=0.3, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_taps_take_up_a_channel_with_no_few_paths(seed):
    rng = np.random.default_rng(seed)
    gains = np.vstack([GAINS[:1], 0.15 * noise(rng, 30, 4)])
    residual = residual_of(received(np.r_[0, rng.uniform(-5, 20, 30)], 0, gains), line_of([0]))
    line = fit_taps(residual.lines[0], residual.gradient(0)).line
    assert residual.cost > 4.5
    assert residual_of(residual.samples, line).cost < 3.1


@pytest.mark.parametrize("cycles", [0.3, 2])
def test_tracked_gains_follow_one_drifting_oscillator(cycles):
    phases = 0.4 * np.sin(2 * np.pi * cycles * TIMES / COUNT)
    gains = GAINS[:1] * np.exp(1j * np.outer(phases, [0, 0, 1, 0]))[:, None]
    residual = residual_of(received([0], 0, gains), line_of([0]))
    tracked = track_gains(residual.lines[0], residual.gradient(0)).line.gains[:, 0]
    errors = np.angle(tracked[:, 2] / tracked[:, 0]) - phases[STEP // 2 :: STEP]
    assert np.sqrt(np.mean(errors**2)) < 0.04


@pytest.mark.parametrize("delays", [(0, 0.6, 1.5), (0, 11.4, -29.7)])
def test_esprit_takes_a_shared_filter_out_of_a_line(delays):
    shared = line_of(delays).with_paths(line_of(delays).shifted(2, 0, 0.4))
    line = fewest_paths(shared, (np.abs(FREQUENCIES) < 0.4) / (0.8 * BINS), 0)
    order = np.argsort(-line.powers)
    assert_allclose(line.delays[order], delays, atol=1e-3)
    assert_allclose(line.gains[0, order] / line.gains[0, order[0], 0], GAINS / 5, atol=1e-2)


def test_the_fit_finds_three_moving_paths_from_the_strongest_direction():
    delays, dopplers = [0, 7.3, -20.6], [0, 1.5e-4, -1e-4]
    line = fit(residual_of(received(delays, dopplers), line_of([0])), [0]).lines[0]
    assert_allclose(line.delays, delays, atol=0.01)
    assert_allclose(line.dopplers, dopplers, atol=1e-6)
