"""Ordinary links that have broken a combiner, and random ones against their bound."""

import numpy as np
import pytest
from gnuradio import issac
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from random_scenes import random_scene
from support import line_steering, noise
from waveforms import band_limited, delayed, ofdm

COUNT = 24_000
TIMES = np.arange(COUNT)
FRAME = issac.Frame.holding(1600, 10_400)


def equalised_db(stream, sent, is_due=True):
    """The SNR in each 2,000 samples after a modem's equaliser of 25 taps. Zeros count as errors."""
    is_on = (np.convolve(np.abs(sent), np.ones(32) / 32, "same") > 0.4) & is_due
    snrs = []
    for start in range(100, len(sent) - 2100, 2000):
        rows = start + np.flatnonzero(is_on[start : start + 2000])
        if len(rows) > 500:
            drift = sent[rows, None] * np.linspace(-1, 1, len(rows))[:, None] ** [1, 2]
            basis = np.c_[sent[rows[:, None] - np.arange(-12, 13)], drift]
            gram = basis.conj().T @ basis + 1e-8 * len(rows) * np.eye(27)
            fitted = basis @ np.linalg.solve(gram, basis.conj().T @ stream[rows])
            errors = np.sum(np.abs(stream[rows] - fitted) ** 2) + 1e-20
            snrs.append(10 * np.log10(np.sum(np.abs(fitted) ** 2) / errors + 1e-9))
    return np.array(snrs)


def air(rng, sent, responses, snr_db, delays=0, dopplers=0):
    """Paths with these (paths, elements) responses, scaled to add up to the SNR."""
    delays, dopplers, _ = np.broadcast_arrays(delays, dopplers, responses[:, 0].real)
    paths = np.transpose([delayed(sent, late) for late in delays])
    paths *= np.exp(2j * np.pi * np.outer(TIMES, dopplers))
    level = 10 ** (snr_db / 20) / np.linalg.norm(responses)
    return level * paths @ responses + noise(rng, COUNT, responses.shape[1])


def paths_at(elements, angles, gains):
    return (line_steering(elements, angles) * gains).T


def skewed_cables(rng, sent):
    responses = np.diag(np.exp(2j * np.pi * rng.random(4)))
    return air(rng, sent, responses, 20, rng.uniform(-0.01, 0.01, 4)), 20


def packets(rng, sent):
    sent *= TIMES % 4000 > 2400
    return air(rng, sent, paths_at(2, [-20], 1), 18), 18


def noisy_antenna_with_more_gain(rng, sent):
    return (np.outer(sent, [10, 1.4j]) + noise(rng, COUNT, 2)) * [1, 30], 20.1


def unplugged_antenna(rng, sent):
    return sent[:, None] * np.where(TIMES[:, None] < 3000, [10, 10j], [0, 10j]) + noise(
        rng, COUNT, 2
    ), 20


def close_delays_and_different_shifts(rng, sent):
    return air(rng, sent, paths_at(8, [49, -22], [1, 0.6]), 35, [0, 0.05], [0, 2e-5]), 35


def wild_samples(rng, sent):
    samples = air(rng, sent, paths_at(4, [20], 1), 20)
    samples[[3000, 9000, 9001, 15_000, 21_000], [1, 0, 0, 3, 2]] = 1e30, 1e4, 1e4, 1e3, np.inf
    return samples, 20


def drifting_oscillators(rng, sent):
    phases = np.outer(TIMES, [0, 8e-4, -2e-3]) + 0.003 * rng.standard_normal((COUNT, 3)).cumsum(0)
    return sent[:, None] * 5 * np.exp(1j * phases) + noise(rng, COUNT, 3), 18.7


def silent_and_loud_channels(rng, sent):
    return np.outer(sent, [0, 4, 0, 3j]) + noise(rng, COUNT, 4) * [0, 1, 100, 1], 14


def one_working_antenna(rng, sent):
    return np.outer(sent, [0, 10]) + noise(rng, COUNT, 2), 20


def channels_100_samples_apart(rng, sent):
    return np.c_[5 * sent, 4 * np.roll(sent, 100)] + noise(rng, COUNT, 2), 16.1


def require(result, sent, bound_db, is_due=True):
    snrs = equalised_db(result.streams[:, 0], sent, is_due)
    assert np.percentile(snrs, 25) > bound_db - 1.2
    assert result.snr_db[0] == pytest.approx(np.median(snrs), abs=2)


@pytest.mark.parametrize(
    "link",
    [
        skewed_cables,
        packets,
        noisy_antenna_with_more_gain,
        unplugged_antenna,
        close_delays_and_different_shifts,
        wild_samples,
        drifting_oscillators,
        silent_and_loud_channels,
        one_working_antenna,
        channels_100_samples_apart,
    ],
)
def test_channels_of_no_known_geometry(link):
    rng = np.random.default_rng(0)
    samples, bound_db = link(rng, sent := band_limited(rng, COUNT))
    require(issac.combine(samples), sent, bound_db)


def plain_db(stream, sent):
    """The SNR for a modem with no equaliser."""
    return -10 * np.log10(1 / np.abs(np.corrcoef(stream, sent)[0, 1]) ** 2 - 1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("flaw", ["echo", "spur"])
def test_a_flaw_on_one_antenna_leaves_the_stream_as_good_as_the_other(flaw, seed):
    rng = np.random.default_rng(seed)
    sent = 1j ** rng.integers(4, size=COUNT)
    added = 0.8 * np.roll(sent, 3) if flaw == "echo" else 3 * np.exp(0.7j * TIMES)
    samples = np.c_[sent, sent + added] + 0.1 * noise(rng, COUNT, 2)
    assert plain_db(issac.combine(samples).streams[:, 0], sent) > 20 - 0.3


def test_fm_over_three_moving_paths():
    rng = np.random.default_rng(0)
    audio = band_limited(rng, COUNT, 0.02).real
    sent = np.exp(2j * np.pi * np.cumsum(0.012 * audio / audio.std() + 0.03))
    paths = paths_at(8, [40, -10, -45], [1, 0.7j, -0.6])
    samples = air(rng, sent, paths, 35, [0, 3, 6], [0, 2e-5, -1e-5])
    require(issac.combine(samples, issac.Array(8)), sent, 35)


@pytest.mark.parametrize(("flaw", "snr_db"), [("phase errors", 35), ("dead element", 25)])
def test_a_flawed_array_behind_four_chains(flaw, snr_db):
    rng = np.random.default_rng(0)
    errors = (
        np.r_[0, np.ones(7)] if flaw == "dead element" else np.exp(0.35j * rng.standard_normal(16))
    )
    paths = paths_at(len(errors), [-31, 8, 40], [1, 0.7j, -0.5]) * errors
    sent = delayed(ofdm(rng, COUNT), 0)
    samples = air(rng, sent, paths, snr_db, [0, 11.4, 29.7], [0, 2e-5, -3e-5])
    array, codebook = issac.Array(len(errors)), issac.Codebook.staggered(len(errors), 4)
    is_due = (TIMES + 100) % FRAME.length > 1800
    require(issac.combine(samples, array, codebook, FRAME), sent, snr_db - 0.6, is_due)


def test_an_echo_whose_delay_drifts():
    rng, frame = np.random.default_rng(0), issac.Frame.holding(800, 3200)
    sent = band_limited(rng, COUNT)
    echo = np.concatenate([delayed(sent, 10 - 0.2 * k)[4000 * k :][:4000] for k in range(6)])
    samples = np.c_[sent, -0.8 * echo] @ paths_at(16, [15, -50], 1) * (100 / 16 / 1.64) ** 0.5
    parts = issac.Array(16), issac.Codebook.staggered(16, 4), frame
    result = issac.combine(samples + noise(rng, COUNT, 16), *parts)
    require(result, sent, 20, (TIMES + 100) % frame.length > 1000)


@pytest.mark.parametrize("case", ["fading", "spur", "gain step"])
def test_the_stream_is_never_under_the_best_channel(case):
    rng = np.random.default_rng(1)
    sent, gains = band_limited(rng, COUNT), np.array([6, 5j, 4]) * np.ones((COUNT, 1))
    if case == "fading":
        shifts = 5e-5 * np.cos(rng.uniform(0, 2 * np.pi, (3, 8)))
        gains = (
            gains
            * np.exp(2j * np.pi * (TIMES[:, None, None] * shifts + rng.random((3, 8)))).mean(2)
            * 3
        )
    samples = sent[:, None] * gains + noise(rng, COUNT, 3)
    samples[:, 1] += 20 * np.exp(0.7j * TIMES) * (case == "spur")
    samples[10_100:, 2] *= 3 if case == "gain step" else 1
    best = np.max([equalised_db(channel, sent) for channel in samples.T], axis=0)
    assert (equalised_db(issac.combine(samples).streams[:, 0], sent) > best - 0.2).all()


def test_a_change_is_noticed_while_the_fits_are_far_apart():
    rng, times = np.random.default_rng(2), np.arange(160_000)
    sent = band_limited(rng, len(times))
    gains = np.where(times[:, None] < 130_100, [6, 6, 6], [6, 6j, 4])
    result = issac.combine(sent[:, None] * gains + noise(rng, len(times), 3), latency=4096)
    assert equalised_db(result.streams[128_000:, 0], sent[128_000:]).min() > 18.5


@settings(max_examples=20, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_random_static_scenes_reach_their_bound(seed):
    loss, lead, error = random_scene(seed)
    assert loss < 0.7
    assert lead > -0.1  # the measurement's own scatter
    assert abs(error) < 3
