"""The commands on other people's measurements."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import issac_command, json_lines, shared


def first_angles(lines):
    return np.array([(line["angles_deg"] or [np.nan])[0] for line in lines])


@pytest.mark.parametrize(
    ("name", "truth", "limit"), [("x1", -11.8, 2), ("x3", 2.9, 3), ("x4", 13.1, 2), ("x6", 24.2, 2)]
)
@pytest.mark.parametrize("method", ["ml", "music"])
def test_powder_with_the_geometry_from_its_metadata(name, truth, limit, method):
    (line,) = json_lines("analyze", shared(f"powder/{name}.sigmf-meta"), "--method", method)
    assert_allclose(line["angles_deg"], [truth], atol=limit)
    assert line["invalid"] == (128 if name == "x3" else 0)


@pytest.mark.parametrize(
    "flags",
    [
        "--reconstruction signal",
        "--reconstruction signal --method music --paths 2",
        "--method music --codebook dft --paths 2",
        "--paths 2",
    ],
)
def test_radar_targets_through_four_chains(flags):
    path = shared("radar/two_targets_held.npy")
    (line,) = json_lines("analyze", path, "--channels", 64, "--rf-chains", 4, *flags.split())
    assert_allclose(sorted(line["angles_deg"][:2]), [0, 7], atol=0.3)


def test_radar_matlab_file_as_it_is():
    (line,) = json_lines("analyze", shared("radar/two_targets.mat"))
    assert_allclose(sorted(line["angles_deg"][:2]), [0, 7], atol=0.3)


@pytest.mark.parametrize(
    ("codebook", "paths"), [("codebook.npy", "auto"), ("codebook_phases_deg.csv", 1)]
)
def test_mmrapid_power_sweeps_agree_with_the_best_steered_beam(codebook, paths):
    flags = ["--codebook", shared(f"mmrapid/{codebook}"), "--spacing", 0.568, "--paths", paths]
    found = first_angles(json_lines("analyze", shared("mmrapid/sweeps.npy"), "--frame", 36, *flags))
    assert np.mean(np.abs(found - np.loadtxt(shared("mmrapid/best_beam_deg.txt"))) <= 3) >= 0.95


def test_calibrating_talon_on_boresight(tmp_path):
    def rms_error(*flags):
        lines = json_lines(
            "analyze", shared("talon/pan.npy"), "--frame=1", "--paths=1", "--spacing=0.525", *flags
        )
        return np.sqrt(
            np.mean((first_angles(lines) - np.loadtxt(shared("talon/pan_truth_deg.txt"))) ** 2)
        )

    json_lines(
        "calibrate", shared("talon/boresight.npy"), "--angle=0", "--out", tmp_path / "c.json"
    )
    assert rms_error() > 10
    assert rms_error("--calibration", tmp_path / "c.json") <= 1.2


def test_audio_is_refused():
    result = issac_command("analyze", shared("sigmf-logo/sigmf_logo.sigmf-meta"))
    assert result.returncode == 1
    assert "real" in result.stderr
