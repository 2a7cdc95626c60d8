"""What real receivers add is modelled or flagged, and never a confident wrong angle."""

import numpy as np
import pytest
from flaws import CORRECTED, FLAGGED, LENGTH, filtered, received
from gnuradio.issac import Array, Codebook, Estimator
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import line_steering, noise, through

SWEEP, DWELLING, HELD = (
    Codebook.staggered(16, 4),
    Codebook.staggered(16, 4, dwell=200),
    Codebook.dft(16, 4),
)


def angles_of(found):
    return found.angles_deg[0][np.isfinite(found.angles_deg[0])]


def outcomes(flaw, elements, snr_db, frames, codebook=None, **options):
    """How many frames were right, flagged and wrong."""
    rng, estimator = np.random.default_rng(0), Estimator(Array(elements), codebook, **options)
    right = flagged = 0
    for _ in range(frames):
        found = estimator(received(rng, flaw, elements, 25, snr_db, codebook, options.get("held")))
        flagged += found.status != ["ok"]
        right += found.status == ["ok"] and angles_of(found) == pytest.approx([25], abs=2)
    return right, flagged, frames - right - flagged


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("flaw", CORRECTED)
@pytest.mark.parametrize(("elements", "snr_db"), [(4, 3), (8, 25), (20, -3)])
def test_a_digital_array_finds_the_angle(flaw, elements, snr_db):
    right, _, wrong = outcomes(flaw, elements, snr_db, 12)
    assert right >= 11 and wrong <= 1


@pytest.mark.parametrize("flaw", FLAGGED)
@pytest.mark.parametrize(("elements", "options"), [(4, {}), (8, {}), (8, {"paths": 1})])
def test_a_digital_array_flags_the_rest(flaw, elements, options):
    assert outcomes(flaw, elements, 15, 6, **options)[2] == 0


@pytest.mark.parametrize(
    "flaw", ["filtered", "dc", "carrier", "image", "noisy", "silent", "dead", "chains"]
)
@pytest.mark.parametrize("codebook", [SWEEP, DWELLING])
def test_a_sweep_finds_the_angle(flaw, codebook):
    assert outcomes(flaw, 16, 5, 5, codebook)[0] >= 4


@pytest.mark.parametrize("flaw", ["offset", "chains", "dc", "noisy", "silent"])
@pytest.mark.parametrize("method", ["ml", "music"])
def test_held_symbols_give_the_angle(flaw, method):
    assert outcomes(flaw, 16, 10, 4, HELD, held=True, method=method)[0] == 4


def test_a_burst_that_lights_part_of_a_sweep_is_flagged():
    assert outcomes("burst", 16, 10, 4, DWELLING)[2] == 0


@pytest.mark.parametrize("flaw", ["clipping", "step", "skew"])
def test_the_cause_is_named_and_the_angles_stay(flaw):
    found = Estimator(Array(5))(received(np.random.default_rng(1), flaw, 5, 25, 20))
    assert (found.status, found.causes) == (["poor_fit"], {0: flaw})
    assert len(angles_of(found))


def test_filtered_noise_alone_is_no_signal():
    rng, estimator = np.random.default_rng(2), Estimator(Array(4))
    assert sum(estimator(filtered(rng, LENGTH, 4)).status == ["ok"] for _ in range(100)) <= 4


def test_the_switch_settles_a_steady_part():
    samples = received(np.random.default_rng(3), "carrier", 6, 25, 10)
    assert_allclose(angles_of(Estimator(Array(6), dc="keep")(samples)), [25], atol=0.2)
    removed = Estimator(Array(6), dc="remove")(samples)
    assert (removed.status, removed.causes) == (["no_signal"], {0: "dc"})


@pytest.mark.parametrize("flaw", ["none", "filtered"])
@pytest.mark.parametrize(("elements", "codebook"), [(4, None), (16, DWELLING)])
def test_the_deviation_is_the_real_error(flaw, elements, codebook):
    rng, estimator = np.random.default_rng(4), Estimator(Array(elements), codebook)
    found = [estimator(received(rng, flaw, elements, 25, 3, codebook)) for _ in range(80)]
    error = rms([each.angles_deg[0, 0] - 25 for each in found])
    assert 1 / 1.4 < error / rms([each.std_deg[0, 0] for each in found]) < 1.4


def test_random_chain_phases_cost_little():
    rng, codebook = np.random.default_rng(5), Codebook.staggered(64, 4)
    estimator, errors = Estimator(Array(64), codebook), ([], [])
    for _ in range(60):
        angles = rng.uniform(-55, -25) + np.arange(3) * rng.uniform(20, 40)
        channel = line_steering(64, angles) @ np.exp(2j * np.pi * rng.random(3)) * 0.1**0.5
        elements = np.outer(noise(rng, LENGTH), channel) + noise(rng, LENGTH, 64)
        chains = through(codebook.weights, elements)
        for own, turns in zip(errors, (0, rng.random(4)), strict=True):
            found = angles_of(estimator(chains * np.exp(2j * np.pi * turns)))
            own.extend(np.abs(found[:, None] - angles).min(axis=0))
    assert rms(errors[1]) < 1.25 * rms(errors[0])


@pytest.mark.parametrize("seed", range(4))
def test_a_strong_source_does_not_mislead_the_search_for_phases(seed):
    rng, codebook, angles = (
        np.random.default_rng(seed),
        Codebook.staggered(32, 4),
        [-12, -31, 8, 44],
    )
    elements = (noise(rng, LENGTH, 4) * [7, 1.5, 1.3, 1]) @ line_steering(32, angles).T
    chains = through(codebook.weights, elements + noise(rng, LENGTH, 32))
    found = Estimator(Array(32), codebook)(chains * np.exp([0, 2.4j, -1.1j, 0.9j]))
    assert found.status == ["ok"]
    assert_allclose(angles_of(found), angles, atol=0.3)


def test_close_paths_that_were_asked_for_are_not_taken_for_the_chains_phases():
    rng, codebook = np.random.default_rng(0), Codebook.staggered(64, 4)
    estimator, mistaken = Estimator(Array(64), codebook, paths=2), 0
    for _ in range(60):
        channel = line_steering(64, rng.uniform(-30, 30) + np.array([0, 0.25]))
        channel = channel @ np.exp(2j * np.pi * rng.random(2)) * 0.1**0.5
        elements = np.outer(noise(rng, LENGTH), channel) + noise(rng, LENGTH, 64)
        mistaken += len(estimator(through(codebook.weights, elements)).chain_gains)
    assert mistaken <= 5


@pytest.mark.parametrize("paths", ["auto", 4])
def test_a_small_array_does_not_take_many_paths_for_flaws(paths):
    rng, codebook, missed = np.random.default_rng(0), Codebook.dft(8, 4), 0
    estimator = Estimator(Array(8), codebook, held=True, paths=paths)
    for _ in range(40):
        channel = line_steering(8, rng.uniform(-60, 60, 4)) @ noise(rng, 4)
        elements = np.outer(noise(rng, 100).repeat(2), channel) + noise(rng, 200, 8)
        beams = line_steering(8, angles_of(estimator(through(codebook.weights, elements)))[:4])
        left = channel - beams @ np.linalg.lstsq(beams, channel, rcond=None)[0]
        missed += np.linalg.norm(left) ** 2 > 0.03 * np.linalg.norm(channel) ** 2
    assert missed <= 1


@pytest.mark.parametrize(
    ("codebook", "held"), [(Codebook.digital(8), False), (Codebook.dft(8, 4), True)]
)
def test_four_coherent_paths_on_eight_clean_elements_are_not_flagged(codebook, held):
    rng, frames = np.random.default_rng(1), []
    for _ in range(30):
        channel = line_steering(8, rng.uniform(-60, 60, 4)) @ noise(rng, 4)
        elements = np.outer(noise(rng, 100).repeat(2), channel) + noise(rng, 200, 8)
        frames.append(through(codebook.weights, elements))
    assert Estimator(Array(8), codebook, held=held, paths=4)(frames).status.count("ok") >= 29


@pytest.mark.parametrize("seed", range(4))
def test_more_paths_than_can_be_counted_give_no_chain_gains(seed):
    rng, codebook = np.random.default_rng(seed), Codebook.staggered(32, 4)
    elements = (
        noise(rng, LENGTH, 1) @ noise(rng, 1, 30) @ line_steering(32, rng.normal(0, 20, 30)).T
    )
    chains = through(codebook.weights, elements / 4 + noise(rng, LENGTH, 32))
    assert Estimator(Array(32), codebook)(chains).chain_gains == {}


def test_phases_that_stand_for_an_angle_are_flagged():
    rng, array, codebook = np.random.default_rng(10), Array.circle(12, 1), Codebook.staggered(12, 4)
    elements = np.outer(noise(rng, 600), array.steering(20)) + noise(rng, 600, 12)
    found = Estimator(array, codebook)(through(codebook.weights, elements) * [1, -1j, 1, 1])
    assert (found.status, found.causes) == (["poor_fit"], {0: "chains"})


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.floats(1, 5), min_size=3, max_size=3))
def test_the_chains_phases_are_reported(phases):
    gains = np.exp(1j * np.array([0, *phases]))
    samples = received(np.random.default_rng(6), "none", 16, 25, 15, SWEEP) * gains
    assert_allclose(Estimator(Array(16), SWEEP)(samples).chain_gains[0], gains, atol=0.1)


@pytest.mark.parametrize("elements", [8, 16])
@pytest.mark.parametrize("paths", ["auto", 1])
def test_uncalibrated_arrays_are_flagged_and_good_ones_are_not(elements, paths):
    assert outcomes("uncalibrated", elements, 10, 24, paths=paths)[1] >= 18
    assert outcomes("elements", elements, 10, 34, paths=paths)[1] <= 1


@pytest.mark.parametrize(("elements", "codebook"), [(4, None), (8, None), (16, SWEEP)])
def test_a_source_35_db_under_another_is_found(elements, codebook):
    rng = np.random.default_rng(7)
    samples = noise(rng, LENGTH, 2) * [10**1.75, 1] @ line_steering(elements, [-20, 31]).T
    samples += noise(rng, LENGTH, elements)
    found = Estimator(Array(elements), codebook)(
        through(codebook.weights, samples) if codebook else samples
    )
    assert found.status == ["ok"]
    assert_allclose(angles_of(found), [-20, 31], atol=1)


@pytest.mark.parametrize("waveform", ["oversampled", "ofdm"])
def test_delayed_paths_are_found_beside_a_stronger_interferer(waveform):
    rng, codebook, angles = np.random.default_rng(8), Codebook.staggered(32, 4), [48, -38, -7, 21]
    sent = filtered(rng, 3300, oversampling=4)
    if waveform == "ofdm":
        cells = 1j ** rng.integers(4, size=(42, 64)) * (np.abs(np.arange(64) - 32) > 5)
        sent = np.fft.ifft(cells, norm="ortho")[:, np.arange(-16, 64)].ravel()
    jammer = 10**0.5 * filtered(rng, 3200, oversampling=2)
    arrivals = np.column_stack([jammer, sent[20:3220], 0.7j * sent[19:3219], 0.5 * sent[13:3213]])
    elements = arrivals @ line_steering(32, angles).T + noise(rng, 3200, 32)
    found = Estimator(Array(32), codebook, slots=4)(through(codebook.weights, elements))
    assert found.status == ["ok"]
    assert_allclose(angles_of(found), angles, atol=0.3)


@pytest.mark.parametrize("method", ["bartlett", "capon", "music", "root-music", "esprit"])
@pytest.mark.parametrize("floor", [0, 0.1])
def test_too_many_paths_give_no_angle_twice(method, floor):
    rng = np.random.default_rng(9)
    samples = np.outer(noise(rng, 200), line_steering(5, 25)) + floor * noise(rng, 200, 5)
    angles = angles_of(Estimator(Array(5), method=method, paths=3)(samples))
    assert angles[0] == pytest.approx(25, abs=0.5)
    assert np.diff(np.sort(angles)).min() > 0.3
