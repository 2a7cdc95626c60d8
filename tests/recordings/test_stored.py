"""Files that each version of a format wrote must open whole. They are never written again."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.issac.dsp.timing.events import Break, Gap, Restart, Sweep
from gnuradio.issac.recordings import Note, calibration
from gnuradio.issac.recordings.sigmf import extension
from numpy.testing import assert_allclose, assert_array_equal
from recordings.forms import described

STORED = Path(__file__).parent / "stored"
SAMPLES = np.arange(48).reshape(24, 2) * (1 + 0.5j)
BEAMS = np.array([[1, 1], [1j, -1], [-1, 1], [-1j, -1]]) / 2
POSITIONS = [[0, 0], [0, 0.25], [0.5, 0.5], [0, 0.75]]


def test_todays_versions_have_their_files():
    assert (STORED / f"chains-{extension.VERSION}.sigmf-meta").exists()
    assert (STORED / f"calibration-{calibration.VERSION}.json").exists()


@pytest.mark.parametrize("version", ["1.0.0", "1.1.0"])
def test_a_front_ends_chains(version):
    path, is_first = STORED / f"chains-{version}.sigmf-meta", version == "1.0.0"
    assert json.loads(path.read_bytes())["global"]["core:extensions"][0]["version"] == version
    recording = described(path, verify=True)
    assert_array_equal(recording.samples, SAMPLES)
    assert (recording.sample_rate, recording.frequency, recording.warnings) == (1e6, 2e9, [])
    assert recording.setup.receiver == {"method": "music", "paths": 2}

    array, book, frame = recording.array, recording.codebook, recording.frame
    assert_array_equal(array.positions[:, :2], POSITIONS)
    assert_allclose(book.weights, [BEAMS, BEAMS.conj()[:, ::-1]], atol=1e-7)
    assert (book.dwell, book.settle) == (2, 1)
    assert_array_equal(frame.pilots, [1, 1j, -1, 1] * (1 if is_first else 2))
    assert (frame.sweep, frame.gap, frame.data, frame.blocks) == (8, 1, 5, 2)
    assert frame.acquire and not frame.held
    if is_first:
        assert (book.bits, frame.resweep_db, frame.sps, frame.bursts) == (3, 3, 1, False)
        assert not (array.carrier or array.sky or book.stored)
    else:
        assert (frame.sps, frame.rolloff, frame.bursts) == (2.5, 0.25, True)
        assert (array.carrier, tuple(array.elevation_deg)) == (2e9, (-10, 40))
        assert_array_equal(array.positions[:, 2], [0, 0.5, 0, 0.5])
        assert_allclose(book.stored.beams[:2], BEAMS.T, atol=1e-7)

    at, beams = recording.all_marks.pop(2)
    assert (at, beams.number, beams.angles_deg.tolist()) == (8, 0, [-20, 12.5])
    assert beams.elevations_deg.tolist() == ([] if is_first else [5, 30])
    assert_array_equal(beams.weights, BEAMS)
    assert recording.all_marks == [
        (0, Note("rx_freq", 2e9)),
        (0, Sweep(0)),
        (12, Gap(7)),
        (14, Note("operator", {"said": "à droite", "level": np.inf})),
        (16, Restart() if is_first else Break()),
        (16, Sweep(1, True, () if is_first else (1,))),
        (20, Restart()),
        (20, Note("rx_freq", 3e9)),
    ]


def test_elements_whose_writer_was_killed():
    recording = described(STORED / "unfinished-1.0.0")
    assert_array_equal(recording.samples, SAMPLES)
    assert recording.all_marks[1:] == [(4, Sweep(0)), (12, Gap(7))]
    assert recording.array.spacing == pytest.approx(0.4)
    assert ["never closed" in warning for warning in recording.warnings] == [True]


def test_a_measured_array():
    recording = described(STORED / "measured-1.1.0", verify=True)
    assert_array_equal(recording.samples, SAMPLES)
    first, second = recording.array.steering([30])[:, 0]
    assert second / first == pytest.approx(0.5j, abs=1e-3)


def test_a_calibration():
    stored = calibration.load_calibration(STORED / "calibration-1.0.json")
    assert_allclose(stored.response, [1, 2j, -0.5, 1 - 1j], atol=1e-12)
    assert (stored.angle_deg, stored.spacing, stored.frequency) == (15, 0.4, 2e9)
    assert stored.chains is None and stored.delays is None


def test_a_calibration_with_chains_and_delays():
    stored = calibration.load_calibration(STORED / "calibration-1.1.json")
    assert_allclose(stored.response, [1, 2j, -0.5, 1 - 1j], atol=1e-12)
    assert_allclose(stored.chains, [1, 0.5j], atol=1e-12)
    assert_array_equal(stored.delays, [0, 1.25, -3, 0])
