import os
import struct
import sys

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.issac.recordings import open_recording
from recordings.forms import ARRAY_FILES, described, read_all, refusal, snapshots
from support import shared

X = snapshots(1100)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("name", ARRAY_FILES)
def test_every_form_gives_the_same_samples(tmp_path, name, transposed):
    ARRAY_FILES[name](tmp_path / name, X.T.copy() if transposed else X)
    with open_recording(tmp_path / name) as recording:
        assert np.array_equal(recording.read(0, 2000), X)
        assert np.array_equal(recording.read(701, 13), X[701:714])
        assert not recording.warnings


@pytest.mark.parametrize(
    ("shape", "options", "channels"),
    [
        ((86, 1), {}, 86),
        ((86,), {}, 86),
        ((1, 8), {}, 8),
        ((134, 8), {}, 8),
        ((1025,), {}, 1),
        ((1, 1025), {}, 1),
        ((16, 64), {"channels": 64}, 64),
        ((16, 64), {"channels": 16, "expected_channels": (64,)}, 16),
        ((16, 64), {"expected_channels": (4, 64)}, 64),
        ((4, 1000), {"expected_channels": (4, 64)}, 4),
        ((72, 1), {"expected_channels": (1, 36)}, 1),
    ],
)
def test_the_channel_axis(tmp_path, shape, options, channels):
    np.save(tmp_path / "x.npy", np.ones(shape, complex))
    assert described(tmp_path / "x.npy", **options).channels == channels


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.ones((16, 64), complex), "--channels 64"),
        (np.ones((4, 1000), complex), "--channels 4"),
        (np.ones((1025, 1025), np.complex64), "1,024 channels"),
        (np.ones((9, 4, 2), complex), "shape (9, 4, 2)"),
        (np.ones((0, 4), complex), "empty"),
        (np.ones((9, 4)), "real-valued"),
        (np.array([{"a": 1}]), "objects"),
    ],
)
def test_refusals_name_their_cause(tmp_path, array, cause):
    np.save(tmp_path / "x.npy", array)
    assert cause in refusal(tmp_path / "x.npy")


def test_a_choice_of_arrays(tmp_path):
    scipy.io.savemat(tmp_path / "x.mat", {"a": X, "b": -X, "t": np.arange(9.0)})
    assert "--variable" in refusal(tmp_path / "x.mat")
    assert "one of a, b, t" in refusal(tmp_path / "x.mat", variable="c")
    assert np.array_equal(read_all(tmp_path / "x.mat", variable="b"), -X)


@pytest.mark.parametrize(("name", "whole"), [("x.npy", 1098), ("fortran.npy", 1095)])
def test_a_cut_file_is_read_as_far_as_it_is_whole(tmp_path, name, whole):
    ARRAY_FILES[name](tmp_path / name, X)
    os.truncate(tmp_path / name, (tmp_path / name).stat().st_size - 35)
    recording = described(tmp_path / name)
    assert np.array_equal(recording.samples, X[:whole])
    assert "cut off" in recording.warnings[0]


def test_big_endian_matlab_doubles_stored_as_small_integers(tmp_path):
    body = struct.pack(">4I", 6, 8, 0x806, 0) + struct.pack(">4I", 5, 8, 1, 2)
    body += struct.pack(">HH4s", 1, 1, b"x") + struct.pack(">HH2B2x", 2, 2, 200, 3)
    body += struct.pack(">HH2h", 4, 3, -300, 4)
    header = b"MATLAB 5.0".ljust(124) + b"\x01\x00MI" + struct.pack(">II", 14, len(body))
    (tmp_path / "x.mat").write_bytes(header + body)
    assert read_all(tmp_path / "x.mat").tolist() == [[200 - 300j, 3 + 4j]]


def test_hdf5_links_to_other_files_are_not_followed(tmp_path):
    ARRAY_FILES["v73.mat"](tmp_path / "other.mat", X)
    X.tofile(tmp_path / "other.bin")
    with h5py.File(tmp_path / "x.mat", "w") as file:
        file["linked"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "iq")
        file.create_dataset("raw", X.shape, X.dtype, external=str(tmp_path / "other.bin"))
    assert "no plain numeric array" in refusal(tmp_path / "x.mat")


def test_a_missing_h5py_is_named(tmp_path, monkeypatch):
    ARRAY_FILES["v73.mat"](tmp_path / "x.mat", X)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "install python3-h5py" in refusal(tmp_path / "x.mat")


def test_real_array_files():
    radar = shared("radar/two_targets.mat")
    assert np.array_equal(read_all(radar), scipy.io.loadmat(radar)["bv_final"].astype(np.complex64))
    for name in ("talon/pan.npy", "talon/boresight.npy", "mmrapid/sweeps.npy"):
        assert np.array_equal(read_all(shared(name)), np.load(shared(name)))
