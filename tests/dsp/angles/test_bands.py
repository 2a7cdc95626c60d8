"""Angles for each band, on signals made by NumPy."""

import numpy as np
import pytest
from carriers import ANGLES, FREQUENCIES, LENGTH, carrier, carriers, wave
from gnuradio.issac import Array, Codebook, IssacError
from gnuradio.issac.dsp.angles.bands import BandEstimator
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from support import noise

SWEEP = Codebook.staggered(16, 4, dwell=128)


def found(samples, bands="auto", array=None, codebook=None, **options):
    array = array or Array(codebook.elements if codebook else samples.shape[1])
    estimator = BandEstimator(array, codebook, len(samples), bands, **options)
    estimator.add(samples.astype(np.complex64))
    return estimator.finish()[0]


def angles(bands):
    """Of all paths in all bands, none of which is in doubt."""
    assert {band.paths.status[0] for band in bands} == {"ok"}
    return [angle for band in bands for angle in band.paths.angles_deg[0] if np.isfinite(angle)]


def filtered(rng, *shape):
    white = noise(rng, shape[0] + 128, *shape[1:])
    return 8**0.5 * signal.lfilter(signal.firwin(129, 1 / 8), 1, white, axis=0)[128:]


def with_images(rng, samples):
    return samples + 0.03 * noise(rng, samples.shape[1]) * samples.conj()


def swept(samples):
    beams = SWEEP.weights[np.arange(len(samples)) // SWEEP.dwell % SWEEP.states]
    return np.einsum("nmk,nm->nk", beams.conj(), samples)


@pytest.mark.parametrize(("width", "snr_db"), [(0, 0), (0.04, 0), (0.04, -15), (0.04, 30)])
def test_four_elements_tell_five_carriers_apart_as_well_as_they_say(width, snr_db):
    rng, errors = np.random.default_rng(0), []
    for _ in range(20):
        bands = found(carriers(rng, 4, width, snr_db))
        assert_allclose([band.frequency for band in bands], FREQUENCIES, atol=0.01)
        errors += [
            (band.paths.angles_deg[0, 0] - angle) / band.paths.std_deg[0, 0]
            for band, angle in zip(bands, ANGLES, strict=True)
        ]
    assert 1 / 1.4 < np.sqrt(np.mean(np.square(errors))) < 1.4


FIVE = {
    "45 dB apart": lambda rng: carriers(rng, 4, 0.03, [40, 0, 20, -5, 30]),
    "two elements": lambda rng: carriers(rng, 2, 0.04, [30, 5, 20, 5, 30]),
    "with no guard bands": lambda rng: carriers(rng, 4, 0.1, 5, np.arange(-2, 3) / 10),
    "one at 0 Hz": lambda rng: carriers(rng, 4, 0, 0, [-0.3, -0.15, 0, 0.2, 0.4]),
    "DC offsets": lambda rng: carriers(rng, 4, 0.04) + 100 * noise(rng, 4),
    "I/Q images": lambda rng: with_images(
        rng, carriers(rng, 4, 0.02, 25, [-0.4, -0.25, 0.06, 0.15, 0.33])
    ),
    "a dead channel": lambda rng: carriers(rng, 6, 0.04) * [1, 1, 0, 1, 1, 1],
    "tiny samples": lambda rng: carriers(rng, 4, 0.04) * 1e-25,
    "a NaN": lambda rng: carriers(rng, 4, 0.04) * np.r_[np.ones(LENGTH - 1), np.nan][:, None],
}


@pytest.mark.parametrize("case", FIVE)
def test_five_carriers_as_receivers_deliver_them(case):
    assert_allclose(angles(found(FIVE[case](np.random.default_rng(1)))), ANGLES, atol=1.5)


@pytest.mark.parametrize("bands", ["auto", [(f - 0.04, f + 0.04) for f in FREQUENCIES]])
def test_a_sweep_with_its_chains_phases_and_offsets(bands):
    rng = np.random.default_rng(2)
    chains = swept(carriers(rng, 16, 0.03)) * np.exp([0, 2.4j, -1.1j, 0.9j]) + noise(rng, 4)
    assert_allclose(angles(found(chains, bands, codebook=SWEEP)), ANGLES, atol=0.5)


def square_pulses(rng):
    return np.repeat(1j ** rng.integers(4, size=LENGTH // 8), 8) * carrier(rng, 0.1, 0)


ONE = {
    "filtered": lambda rng: wave(4, filtered(rng, LENGTH), 3) + filtered(rng, LENGTH, 4),
    "DC offsets": lambda rng: (
        wave(5, noise(rng, LENGTH), -3) + noise(rng, LENGTH, 5) + 2 * noise(rng, 5)
    ),
    "I/Q images": lambda rng: with_images(
        rng, wave(6, noise(rng, LENGTH), 25) + noise(rng, LENGTH, 6)
    ),
    "a noisy channel": lambda rng: (
        wave(4, noise(rng, LENGTH), -3) + noise(rng, LENGTH, 4) * [1, 1.6, 1, 1]
    ),
    "side lobes": lambda rng: wave(4, square_pulses(rng), 15) + noise(rng, LENGTH, 4),
    "no noise": lambda rng: wave(4, carrier(rng, 0.031, 0), 0),
}


@pytest.mark.parametrize("bands", ["auto", (-0.06, 0.06)])
@pytest.mark.parametrize("case", ONE)
def test_one_source_is_one_band_with_one_angle(case, bands):
    assert_allclose(angles(found(ONE[case](np.random.default_rng(3)), bands)), [25], atol=1.5)


def test_an_echo_does_not_cut_its_signals_band():
    rng = np.random.default_rng(4)
    sent = carrier(rng, 0, 0.6)
    samples = wave(8, sent, 10) + wave(8, np.roll(sent, 20), 7, -30) + noise(rng, LENGTH, 8)
    (band,) = found(samples)
    assert_allclose(angles([band]), [25, -30], atol=0.2)
    assert_allclose([band.low, band.high], [-0.3, 0.3], atol=0.02)


@pytest.mark.parametrize("make", [noise, filtered])
def test_noise_occupies_no_band(make):
    rng = np.random.default_rng(5)
    statuses = [found(make(rng, 1600, 4) * [1, 1.6, 1, 1])[0].paths.status[0] for _ in range(100)]
    assert statuses.count("no_signal") >= 97


@pytest.mark.parametrize("elements", [2, 3])
def test_a_filters_side_lobes_are_no_signals_to_a_small_array(elements):
    rng = np.random.default_rng(5)
    statuses = [found(filtered(rng, LENGTH, elements))[0].paths.status[0] for _ in range(40)]
    assert statuses.count("no_signal") >= 39


def test_clipping_and_swapped_cables_are_flagged_in_every_band():
    samples = carriers(np.random.default_rng(6), 8, 0.04, 20)
    limit = samples.real.std()
    clipped = samples.real.clip(-limit, limit) + 1j * samples.imag.clip(-limit, limit)
    assert {band.paths.causes[0] for band in found(clipped)} == {"clipping"}
    (band,) = found(samples[:, [0, 1, 5, 3, 4, 2, 6, 7]], (0.17, 0.23))
    assert band.paths.status == ["poor_fit"]


def test_a_steady_part_follows_the_dc_switch():
    rng = np.random.default_rng(7)
    samples = wave(4, np.ones(LENGTH), 0) + noise(rng, LENGTH, 4)
    assert_allclose(angles(found(samples)), [25], atol=0.5)
    (nothing,) = found(samples, dc="remove")
    assert (nothing.paths.status, nothing.paths.causes) == (["no_signal"], {0: "dc"})


def test_each_band_has_its_own_wavelength():
    rng, rate, centre = np.random.default_rng(8), 20e6, 100e6
    samples = noise(rng, LENGTH, 4)
    for frequency, angle in zip(FREQUENCIES, ANGLES, strict=True):
        steps = 0.8 * np.pi * (1 + frequency * rate / centre) * np.sin(np.radians(angle))
        samples += 10 * np.outer(carrier(rng, frequency, 0.01), np.exp(1j * steps * np.arange(4)))
    bands = found(samples, array=Array(4, 0.4).at_carrier(centre), sample_rate=rate)
    assert_allclose(angles(bands), ANGLES, atol=0.15)
    assert_allclose([band.frequency / rate for band in bands], FREQUENCIES, atol=0.003)
    assert abs(angles(found(samples, array=Array(4, 0.4)))[-1] - ANGLES[-1]) > 5


@settings(max_examples=10)
@given(st.lists(st.integers(0, LENGTH), max_size=6), st.booleans())
def test_any_pieces_give_the_same_bits(cuts, is_swept):
    samples = carriers(np.random.default_rng(9), 16 if is_swept else 4, 0.03)
    samples, codebook = (swept(samples), SWEEP) if is_swept else (samples, None)
    estimator = BandEstimator(Array(16 if is_swept else 4), codebook, LENGTH)
    for start, piece in zip([0, *sorted(cuts)], np.split(samples, sorted(cuts)), strict=True):
        estimator.add(piece.astype(np.complex64), start)
    assert_array_equal(angles(estimator.finish()[0]), angles(found(samples, codebook=codebook)))


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("bands", ["auto", (0, 0.1)])
def test_frames_with_nothing_in_them(value, bands):
    (band,) = found(np.full((500, 3), value), bands)
    assert band.paths.status == ["no_data"]


@pytest.mark.parametrize(
    ("bands", "codebook", "samples", "words"),
    [
        ((0.2, 0.1), None, 1000, "upward"),
        ((1e3, 2e3), None, 1000, "cycles a sample"),
        ((0.1, 0.1001), None, 1000, "widen it"),
        ("all", None, 1000, "'auto'"),
        ("auto", None, 10, "at least 16"),
        ("auto", Codebook.staggered(16, 4), 1600, "dwell"),
    ],
)
def test_what_cannot_work_is_refused(bands, codebook, samples, words):
    with pytest.raises(IssacError, match=words):
        BandEstimator(Array(16), codebook, samples, bands)
