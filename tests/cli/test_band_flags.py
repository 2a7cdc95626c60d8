"""`issac analyze --band`."""

import json

import numpy as np
import pytest
from carriers import ANGLES, FREQUENCIES, LENGTH, carrier, carriers
from numpy.testing import assert_allclose
from support import issac_command, json_lines, noise, shared


@pytest.fixture
def five(tmp_path):
    """Five carriers in one frame, with a NaN, and only noise in the next."""
    rng = np.random.default_rng(0)
    samples = np.vstack([carriers(rng, 4, 0.03), noise(rng, LENGTH, 4)])
    samples[100] = np.nan
    np.save(tmp_path / "five.npy", samples)
    return [tmp_path / "five.npy", "--spacing", 0.5, "--frame", LENGTH]


def test_auto_gives_a_row_for_each_band_and_a_picture(five, tmp_path):
    result = issac_command("analyze", *five, "--band=auto", "--json", "--plot", tmp_path / "b.png")
    *rows, nothing = map(json.loads, result.stdout.splitlines())
    assert_allclose([row["angles_deg"] for row in rows], np.c_[ANGLES], atol=1)
    assert_allclose([row["frequency"] for row in rows], FREQUENCIES, atol=0.005)
    assert [nothing[key] for key in ("sample", "status", "frequency")] == [
        LENGTH,
        "no_signal",
        None,
    ]
    assert result.stderr == "Warning: 1 samples with NaN or infinity were left out.\n"
    assert (tmp_path / "b.png").stat().st_size


def test_named_bands_are_in_hertz_and_have_their_own_wavelengths(tmp_path):
    rng, rate, centre = np.random.default_rng(1), 10e6, 50e6
    samples = noise(rng, LENGTH, 4)
    for frequency, angle in ((-0.3, 40), (0.2, -30)):
        steps = np.pi * (1 + frequency * rate / centre) * np.sin(np.radians(angle)) * np.arange(4)
        samples += 10 * np.outer(carrier(rng, frequency, 0.01), np.exp(1j * steps))
    samples.astype("<c8").tofile(tmp_path / "two.sigmf-data")
    about = {"datatype": "cf32_le", "version": "1.0.0", "num_channels": 4, "sample_rate": rate}
    meta = {
        "global": {f"core:{key}": value for key, value in about.items()},
        "captures": [{"core:sample_start": 0, "core:frequency": centre}],
    }
    (tmp_path / "two.sigmf-meta").write_text(json.dumps(meta))
    np.save(tmp_path / "two.npy", samples)
    for words in (
        "two.sigmf-meta --start 9 --band=-3.5e6:-2.5e6 --band=1.5e6:2.5e6",
        "two.npy --sample-rate 10e6 --frequency 50e6 --band=46.5e6:47.5e6 --band=51.5e6:52.5e6",
    ):
        rows = json_lines("analyze", "--spacing=0.5", *words.split(), cwd=tmp_path)
        assert_allclose([row["angles_deg"] for row in rows], [[40], [-30]], atol=0.1)
        assert_allclose([row["frequency"] for row in rows], [-3e6, 2e6], atol=3e4)


def test_a_real_wide_signal_is_not_cut_at_its_fades():
    rows = json_lines("analyze", shared("powder/x1.sigmf-meta"), "--band=auto")
    assert max(row["high"] - row["low"] for row in rows) > 0.8
    assert_allclose([row["angles_deg"][0] for row in rows], -11.8, atol=2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--band=1e5:2e5", "--sample-rate"),
        ("--band=0.1", "LO:HI"),
        ("--band=auto --rf-chains 2", "dwell"),
    ],
)
def test_what_cannot_work_is_one_line(five, flags, words):
    result = issac_command("analyze", *five, *flags.split())
    assert (result.returncode != 0, result.stderr.count("\n")) == (True, 1)
    assert words in result.stderr
