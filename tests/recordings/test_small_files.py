"""Calibrations, ray-traced paths and output files."""

import json
import os
import stat
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.issac.recordings import (
    Calibration,
    atomic_output,
    load_calibration,
    load_ray_paths,
    save_calibration,
)
from recordings.forms import refusal
from support import shared


def write(path, **options):
    with atomic_output(path, **options) as file:
        file.write(b"new")


def test_a_calibration_is_stored_in_decibels_and_degrees(tmp_path):
    path = tmp_path / "cal.json"
    save_calibration(path, Calibration(np.array([1, 10j]), 5.0, 0.5, None))
    document = json.loads(path.read_text())
    assert document["elements"] == [
        {"gain_db": 0, "phase_deg": 0},
        {"gain_db": 20, "phase_deg": 90},
    ]
    loaded = load_calibration(path)
    np.testing.assert_allclose(loaded.response, [1, 10j], atol=1e-12)
    assert (loaded.angle_deg, loaded.spacing, loaded.frequency) == (5, 0.5, None)
    assert "--force" in refusal(path, loaded, call=save_calibration)
    for change, cause in (({"version": "2.0"}, "upgrade"), ({"format": "x"}, "not a calibration")):
        path.write_text(json.dumps(document | change))
        assert cause in refusal(path, call=load_calibration)


def test_a_dead_element_is_named(tmp_path):
    dead = Calibration(np.array([1, 1, 0]), 0.0)
    assert "element 2" in refusal(tmp_path / "cal.json", dead, call=save_calibration)


def test_ray_paths_in_our_convention(tmp_path):
    link = {
        "AOAAZ": [[60, 180, 210], 90, []],
        "AOAEL": [[90, 30, 90], 90, []],
        "Gain": [[-20, 0, 0], 0, []],
        "Phase": [[0, np.pi, 0], 0, []],
        "Delay": [[0.25e-9, 0, 0], 0, []],
    }
    (tmp_path / "x.json").write_text("{}\n" + json.dumps(link))
    steps = load_ray_paths(tmp_path / "x.json", 1, boresight_deg=90, frequency=1e9)
    np.testing.assert_allclose(steps[0].angles_deg, [30, -30, -60])
    np.testing.assert_allclose(steps[0].gains, [-0.1j, -1, 1], atol=1e-12)
    assert [len(step.delays_s) for step in steps] == [3, 1, 0]
    assert "from 0 to 1" in refusal(tmp_path / "x.json", 2, call=load_ray_paths)


def test_a_real_line_of_sight_has_the_loss_of_free_space():
    steps = load_ray_paths(shared("nist-qd/l_room.json"))
    assert len(steps) == 200
    free_space = 1 / (4 * np.pi * 60e9 * steps[0].delays_s[0])
    assert abs(steps[0].gains[0]) == pytest.approx(free_space, rel=0.01)


def test_output_appears_whole_or_not_at_all(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    assert "--force" in refusal(path, call=write)
    with pytest.raises(KeyboardInterrupt), atomic_output(path, overwrite=True) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
    (tmp_path / "link").symlink_to(path)
    write(tmp_path / "link", overwrite=True)
    assert path.read_bytes() == b"new"
    assert "folder does not exist" in refusal(tmp_path / "absent/out", call=write)
    assert "a folder" in refusal(tmp_path, overwrite=True, call=write)


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(tmp_path / "pipe")
        assert reader.read() == b"new"
    assert stat.S_ISFIFO((tmp_path / "pipe").stat().st_mode)


def test_importing_needs_neither_gnu_radio_nor_matlab_libraries():
    script = "import sys, gnuradio.issac.recordings; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60)
    assert not {"gnuradio.gr", "pmt", "scipy", "h5py", "sigmf"} & set(modules.split())
