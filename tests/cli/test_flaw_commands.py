"""`analyze` and `calibrate` on a receiver's flaws."""

import json

import numpy as np
import pytest
from flaws import filtered, received
from gnuradio.issac import Codebook
from numpy.testing import assert_allclose
from support import issac_command, json_lines, line_steering, noise, shared, through


def test_each_frame_has_its_status_fit_and_cause(tmp_path):
    rng, flaws = np.random.default_rng(0), ["none", "dc", "clipping", "filtered", "uncalibrated"]
    np.save(tmp_path / "x.npy", np.concatenate([received(rng, f, 8, 25, 10) for f in flaws]))
    result = issac_command("analyze", tmp_path / "x.npy", "--frame=1600", "--paths=1", "--json")
    lines = [json.loads(line) for line in result.stdout.splitlines()]
    assert [line["cause"] for line in lines] == ["", "", "clipping", "", "mismatch"]
    assert [line["status"] for line in lines] == ["ok", "ok", "poor_fit", "ok", "poor_fit"]
    assert_allclose([line["angles_deg"] for line in lines[:4]], 25, atol=0.2)
    assert lines[0]["fit"] == 1 and 0 <= lines[4]["fit"] < 0.85
    assert lines[3]["std_deg"][0] > 2 * lines[0]["std_deg"][0]
    assert "lower the gain" in result.stderr and "calibrate the array" in result.stderr


def test_clipping_shows_through_a_reconstruction(tmp_path):
    rng, codebook = np.random.default_rng(4), Codebook.dft(16, 4)
    frames = [received(rng, flaw, 16, 25, 10, codebook, True) for flaw in ("clipping", "offset")]
    np.save(tmp_path / "x.npy", np.concatenate(frames))
    flags = ["--elements=16", "--reconstruction=signal", "--frame=1600"]
    clipped, turning = json_lines("analyze", tmp_path / "x.npy", *flags)
    assert (clipped["cause"], turning["status"]) == ("clipping", "ok")
    assert_allclose(turning["angles_deg"], [25], atol=0.2)


def test_the_dc_switch(tmp_path):
    np.save(tmp_path / "x.npy", received(np.random.default_rng(1), "carrier", 4, 25, 10))
    result = issac_command("analyze", tmp_path / "x.npy", "--dc", "remove")
    assert "no_signal" in result.stdout and "--dc keep" in result.stderr


@pytest.mark.parametrize("name", ["x1", "x4", "x6"])
def test_powder_is_ok(name):
    (line,) = json_lines("analyze", shared(f"powder/{name}.sigmf-meta"))
    assert line["status"] == "ok"


def test_a_calibration_outlives_the_chains_phases(tmp_path):
    rng, codebook = np.random.default_rng(2), Codebook.staggered(8, 4)
    errors, flags = np.exp(0.35j * rng.standard_normal(8)), ["--elements=8", "--spacing=0.5"]
    for name, angle in (("known", 8), ("later", -39.5)):
        elements = np.outer(noise(rng, 8000), 5 * errors * line_steering(8, angle)[:, 0])
        chains = through(codebook.weights, elements + noise(rng, 8000, 8))
        np.save(tmp_path / name, chains * np.exp(2j * np.pi * rng.random(4)) + noise(rng, 4))
    json_lines(
        "calibrate", tmp_path / "known.npy", "--angle=8", "--out", tmp_path / "c.json", *flags
    )
    assert len(json.loads((tmp_path / "c.json").read_text())["chains"]) == 4
    (line,) = json_lines(
        "analyze", tmp_path / "later.npy", "--calibration", tmp_path / "c.json", *flags
    )
    assert line["status"] == "ok"
    assert line["angles_deg"][0] == pytest.approx(-39.5, abs=0.5)
    assert max(line["powers_db"][1:], default=-99) < -30


def test_delays_are_measured_and_taken_out(tmp_path):
    rng, delays = np.random.default_rng(3), [0, 0, 3, -40]
    for name, angle in (("known", 0), ("later", 25)):
        sent = 5 * filtered(rng, 9000, oversampling=2) * np.exp(0.5j * np.arange(9000))
        late = np.column_stack([sent[100 - delay : 8100 - delay] for delay in delays])
        np.save(tmp_path / name, late * line_steering(4, angle).T + noise(rng, 8000, 4))
    lines = json_lines(
        "calibrate", tmp_path / "known.npy", "--angle=0", "--out", tmp_path / "c.json"
    )
    assert_allclose([line["delay_samples"] for line in lines], delays, atol=0.02)
    lines = json_lines(
        "analyze", tmp_path / "later.npy", "--frame=2000", "--calibration", tmp_path / "c.json"
    )
    assert [line["status"] for line in lines] == 4 * ["ok"]
    assert_allclose([line["angles_deg"][0] for line in lines], 25, atol=0.3)
