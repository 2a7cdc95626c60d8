"""Azimuth and elevation through the commands, on phases written out and on public recordings."""

import json

import numpy as np
import pytest
from gnuradio.issac import Codebook
from gnuradio.issac.dsp.model.sky import arc_deg, directions
from numpy.testing import assert_allclose
from support import issac_command, json_lines, received, shared, through

ROW, COLUMN = np.indices((6, 4)).reshape(2, -1)


def capture(azimuth, elevation, errors=1):
    """What a panel of 6 rows of 4 receives."""
    az, el = np.radians([azimuth, elevation])
    wave = np.exp(1j * np.pi * (COLUMN * np.sin(az) * np.cos(el) + ROW * np.sin(el)))
    return received(np.random.default_rng(0), wave * errors, 1200, noise_power=0.1)


def strongest(line):
    return line["angles_deg"][0], line["elevations_deg"][0]


@pytest.mark.parametrize(
    "words",
    [
        "x.npy --grid 6x4 --plot sky.png",
        "x.npy --positions positions.csv --method music",
        "x.npy --grid 6x4 --rf-chains 4 --reconstruction covariance",
        "swept.npy --grid 6x4 --elements 24 --elevation=-60:0",
        "x.sigmf-meta",
    ],
)
def test_a_source_below_the_horizon(words, tmp_path):
    samples = capture(-15, -40).astype(np.complex64)
    positions = np.column_stack([0 * ROW, -COLUMN, ROW]) / 2
    np.save(tmp_path / "x.npy", samples)
    np.save(tmp_path / "swept.npy", through(Codebook.staggered(24, 4, rows=6).weights, samples))
    np.savetxt(tmp_path / "positions.csv", positions, delimiter=",", header="x,y,z")
    samples.tofile(tmp_path / "x.sigmf-data")
    in_metres = [{"point": point} for point in (positions / 10).tolist()]
    place = {"core:frequency": 2_997_924_580, "spatial:element_geometry": in_metres}
    metadata = {
        "global": {"core:datatype": "cf32_le", "core:version": "1.0.0", "core:num_channels": 24},
        "captures": [{"core:sample_start": 0, **place}],
    }
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(metadata))
    (line,) = json_lines("analyze", *words.split(), cwd=tmp_path)
    assert line["status"] == "ok"
    assert_allclose(strongest(line), [-15, -40], atol=0.3)
    assert (tmp_path / "sky.png").exists() == ("--plot" in words)


def test_a_panel_is_calibrated_on_a_source_off_the_horizon(tmp_path):
    errors = np.exp(2j * np.pi * np.random.default_rng(1).random(24))
    np.save(tmp_path / "known.npy", capture(20, 30, errors))
    np.save(tmp_path / "x.npy", capture(-15, -40, errors))
    known = "known.npy --grid 6x4 --angle 20 --elevation 30 --out c.json"
    json_lines("calibrate", *known.split(), cwd=tmp_path)
    (line,) = json_lines("analyze", "x.npy", "--grid=6x4", "--calibration=c.json", cwd=tmp_path)
    assert_allclose(strongest(line), [-15, -40], atol=0.3)


def test_a_recorded_link_keeps_its_panel(tmp_path):
    flags = "--grid 4x4 --angles 25 --elevations=-35 --snr 10 --frames 1 --record link"
    json_lines("simulate", *flags.split(), cwd=tmp_path)
    (line,) = json_lines("analyze", "link", cwd=tmp_path)
    assert_allclose(strongest(line), [25, -35], atol=0.3)
    block, *_ = json_lines("receive", "link", "--out", "s.cf32", cwd=tmp_path)
    assert block["snr_db"] > 10  # steered along the horizon, it would be in a null


@pytest.mark.parametrize(
    ("flags", "cause"), [("--elevation=0:30", "its own axis"), ("--grid 5x5", "24")]
)
def test_mistakes_are_named(flags, cause, tmp_path):
    np.save(tmp_path / "x.npy", capture(0, 0))
    result = issac_command("analyze", tmp_path / "x.npy", *flags.split())
    assert result.returncode == 1 and cause in result.stderr


def test_bluetooth_links_indoors():
    flags = ["--positions", shared("ble-panel/positions.npy"), "--frame", 400, "--paths", 1]
    lines = json_lines("analyze", shared("ble-panel/links.npy"), *flags)
    found = directions(*np.transpose([strongest(line) for line in lines]))
    true = directions(*np.loadtxt(shared("ble-panel/truth_deg.txt")).T)
    assert np.median(arc_deg(found, true)) <= 5.5


def test_lofar_sees_cas_a_cyg_a_and_the_sun():
    flags = ["--positions", shared("lofar/positions.npy"), "--paths", 3]
    (line,) = json_lines("analyze", shared("lofar/snapshots.npy"), *flags)
    found = directions(line["angles_deg"][:3], line["elevations_deg"][:3])
    true = directions([-60.0, -64.0, 97.6], [68.9, 32.7, 35.2])
    assert arc_deg(true[:, None], found).min(axis=1).max() <= 1.5
