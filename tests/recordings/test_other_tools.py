"""Files as other programs really write them, by those programs where they are installed."""

import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.io.matlab
import sigmf
from gnuradio import blocks, gr, issac
from gnuradio.issac.dsp.timing.events import Gap, Restart
from gnuradio.issac.recordings import Note, SigmfWriter, load_pilots, load_ray_paths, storage
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from recordings.forms import (
    described,
    kraken_frame,
    read_all,
    refusal,
    save_mat73,
    sigmf_pair,
    snapshots,
    tar,
)
from support import issac_command, json_lines, line_steering, received

X = snapshots(100)
START, INDEX, DATE = "core:sample_start", "core:global_index", "core:datetime"
RATE = {"core:sample_rate": 1e6}
MARKED = {"spatial:calibration": {"caltype": "tone"}}


@pytest.mark.parametrize("one_file", [False, True])
def test_heimdalls_recorder_pads_each_frame(one_file, tmp_path):
    frames = [kraken_frame(X[50 * n : 50 * n + 50], n) + bytes(2**18) for n in range(2)]
    for number, contents in enumerate([b"".join(frames)] if one_file else frames):
        (tmp_path / f"VEGAM_{number}.iqf").write_bytes(contents)
    recording = described(sorted(tmp_path.iterdir()))
    assert_array_equal(recording.samples, X)
    assert recording.all_marks == [(0, Note("rx_freq", 433e6))] and not recording.warnings


def test_krakensdr_doa_saves_one_channel(tmp_path):
    X.tofile(tmp_path / "x.iq")
    assert "hold one channel" in refusal(tmp_path / "x.iq")
    assert_array_equal(read_all(tmp_path / "x.iq", format="cf32_le", channels=4), X)


def staggered(folder, starts, captures, header=RATE):
    return [
        sigmf_pair(folder / f"ch{m}", X[start:, m : m + 1], header, [{START: 0} | capture])
        for m, (start, capture) in enumerate(zip(starts, captures, strict=True))
    ]


def dated(*fractions):
    return [{DATE: f"2025-03-01T12:00:00{fraction}Z"} for fraction in fractions]


@pytest.mark.parametrize(
    "captures",
    [
        [{INDEX: 500}, {INDEX: 510}, {INDEX: 503}],
        [{}, {INDEX: 10}, {INDEX: 3}],
        dated("", ".00001", ".000003"),
        dated(".000000250", ".000010251", ".000003249"),
        [date | {INDEX: 0} for date in dated("", ".00001", ".000003")],
        [dated(t)[0] | {INDEX: n} for t, n in ((".001", 0), (".00101", 10), (".001", 3))],
    ],
)
def test_channels_that_begin_apart_are_aligned(captures, tmp_path):
    tuned = [capture | {"core:frequency": 1e9} for capture in captures]
    recording = described(staggered(tmp_path, (0, 10, 3), tuned))
    assert_array_equal(recording.samples, X[10:, :3])
    assert recording.all_marks == [(0, Note("rx_freq", 1e9))]
    assert ["10 samples apart" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize(
    ("captures", "header", "cause"),
    [
        (dated("", ".0000105"), RATE, "cannot be aligned exactly"),
        (dated(".001", ".002"), {"core:sample_rate": 2e4}, "cannot be aligned exactly"),
        (dated("", ".000010"), {}, "cannot be aligned exactly"),
        ([dated("")[0] | {INDEX: 0}, dated(".000020")[0] | {INDEX: 10}], RATE, "contradicts"),
        ([{INDEX: 0}, {INDEX: 100}], RATE, "none in common"),
    ],
)
def test_channels_that_cannot_be_aligned_are_refused(captures, header, cause, tmp_path):
    assert cause in refusal(staggered(tmp_path, (0, 10), captures, header))


@given(st.lists(st.booleans(), min_size=10, max_size=10), st.integers(0, 99))
def test_calibration_captures_become_gaps(tmp_path_factory, kinds, split):
    captures = [{START: 10 * n} | (MARKED if kind else {}) for n, kind in enumerate(kinds)]
    labels = [{START: n, "core:label": str(n)} for n in range(0, 100, 5)]
    path = sigmf_pair(tmp_path_factory.mktemp("marked") / "x", X, {}, captures, labels)
    rows = np.flatnonzero(np.repeat(np.logical_not(kinds) | all(kinds), 10))
    with issac.open_recording(path) as recording:
        assert_array_equal(recording.read(0, 100), X[rows])
        marks = recording.marks(0, split) + recording.marks(split, 100)
        assert any(kinds) == any("spatial:calibration" in text for text in recording.warnings)
    gaps = [(m.sample, m.what.lost) for m in marks if isinstance(m.what, Gap)]
    assert gaps == [(n + 1, step - 1) for n, step in enumerate(np.diff(rows)) if step > 1]
    notes = [(m.sample, m.what.value["core:label"]) for m in marks if isinstance(m.what, Note)]
    assert notes == [(n, str(row)) for n, row in enumerate(rows) if row % 5 == 0]


def test_one_channels_calibration_capture_counts_for_all_and_keeps_its_retune(tmp_path):
    captures = [{START: 0, "core:frequency": 1e9}, {START: 40, "core:frequency": 2e9} | MARKED]
    sigmf_pair(tmp_path / "a", X[:, :1], {}, [*captures, {START: 60}])
    sigmf_pair(tmp_path / "b", X[:, 1:2])
    recording = described([tmp_path / "a", tmp_path / "b"])
    assert_array_equal(recording.samples, np.delete(X, slice(40, 60), 0)[:, :2])
    assert recording.all_marks[1:] == [(40, Restart()), (40, Note("rx_freq", 2e9))]


def test_calibrate_takes_the_captures_that_analyze_leaves(tmp_path):
    rng, errors = np.random.default_rng(0), np.exp(1j * np.array([0, 1, -2, 0.5]))
    both = [received(rng, errors * line_steering(4, deg)[:, 0], 2000, 1, 0.01) for deg in (0, 25)]
    captures = [{START: 0} | MARKED, {START: 2000}]
    path = sigmf_pair(tmp_path / "x", np.concatenate(both).astype("c8"), {}, captures)
    result = issac_command("calibrate", path, "--angle", 0, "--out", tmp_path / "c.json")
    assert "reading only the 2,000 samples" in result.stderr
    (row,) = json_lines("analyze", path, "--calibration", tmp_path / "c.json")
    assert_allclose(row["angles_deg"], [25], atol=0.2)


def written_by_sigmf(stem, samples):
    samples.tofile(f"{stem}.sigmf-data")
    header = {"core:datatype": "cf32_le", "core:num_channels": samples.shape[1]}
    file = sigmf.SigMFFile(data_file=f"{stem}.sigmf-data", global_info=header)
    file.add_capture(0)
    file.tofile(stem)
    return file


@pytest.mark.parametrize("packing", ["gz", "xz", "zip"])
def test_compressed_archives(packing, tmp_path, monkeypatch):
    path = tmp_path / f"packed.sigmf.{packing}"
    written_by_sigmf(tmp_path / "x", X).archive(str(path), compression=packing)
    assert_array_equal(read_all(tmp_path / "packed", verify=True), X)
    monkeypatch.setattr(storage, "MAX_UNPACKED", X.nbytes - 1)
    assert "uncompressed" in refusal(path)


def test_a_stored_zip_and_a_compressed_archive_that_is_cut_off_or_damaged(tmp_path):
    samples = received(np.random.default_rng(0), np.ones(4), 20_000).astype("c8")
    meta = sigmf_pair(tmp_path / "x", samples)
    files = {file.name: file for file in (meta, meta.with_suffix(".sigmf-data"))}
    with zipfile.ZipFile(tmp_path / "z.sigmf.zip", "w") as archive:
        for name, file in files.items():
            archive.write(file, f"folder/{name}")
    assert_array_equal(read_all(tmp_path / "z.sigmf.zip"), samples)
    path = tar(tmp_path / "t.sigmf.gz", files, "gz")
    packed = path.read_bytes()
    path.write_bytes(packed[:-8] + bytes(4) + packed[-4:])
    assert "CRC" in refusal(path)
    path.write_bytes(packed[: len(packed) // 2])
    recording = described(path)
    assert recording.length > 9000 and "cut off" in recording.warnings[0]
    assert_array_equal(recording.samples, samples[: recording.length])


@pytest.mark.parametrize("folder", ["/home/someone/run/", "C:\\data\\", "../run/"])
def test_a_collection_that_names_another_machines_paths(folder, tmp_path):
    for m in range(2):
        written_by_sigmf(tmp_path / f"ch{m}", X[:, m : m + 1])
    streams = [{"name": f"{folder}ch{m}", "hash": ""} for m in range(2)]
    (tmp_path / "x.sigmf-collection").write_text(
        json.dumps({"collection": {"core:streams": streams}})
    )
    assert_array_equal(read_all(tmp_path / "x"), X[:, :2])


def test_an_early_hdf5_mat_file_calls_itself_7_0(tmp_path):
    save_mat73(tmp_path / "x.mat", iq=X)
    with open(tmp_path / "x.mat", "r+b") as file:
        file.write(b"MATLAB 7.0")
    assert_array_equal(read_all(tmp_path / "x.mat"), X)


def test_a_file_that_matlab_7_4_wrote():
    path = Path(scipy.io.matlab.__file__).parent / "tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("this SciPy comes without its test files")
    assert "real-valued" in refusal(path)
    assert "up to 6.28" in refusal(path, call=load_pilots)  # it holds 0 to 2π


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_each_version_of_npy(version, tmp_path):
    with open(tmp_path / "x.npy", "wb") as file:
        np.lib.format.write_array(file, X, version)
    assert_array_equal(read_all(tmp_path / "x.npy"), X)


def meta_recording(path, relative_rate, segment, tags=()):
    """Each tag is (offset, key, value), and a time is in seconds."""
    stream_tags = []
    for at, key, value in tags:
        value = pmt.to_pmt(value)
        value = pmt.make_tuple(pmt.from_uint64(9), value) if key == "rx_time" else value
        stream_tags.append(gr.python_to_tag((at, pmt.intern(key), value, pmt.PMT_F)))
    sink = blocks.file_meta_sink(
        32, str(path), 1000, relative_rate, blocks.GR_FILE_FLOAT, True, segment, pmt.make_dict()
    )
    top = gr.top_block()
    top.connect(blocks.vector_source_c(X.ravel(), False, 4, stream_tags), sink)
    issac.run(top, timeout=30)
    sink.close()
    recording = described(path)
    assert_array_equal(recording.samples, X)
    return recording.sample_rate, recording.all_marks


@pytest.mark.parametrize(
    ("relative", "segment"), [(0.25, 16), (0.25, 60), (0.25, 50), (4, 16), (0.3, 16), (1, 16)]
)
@pytest.mark.parametrize("tags", [[], [(0, "rx_rate", 1000.0)], [(0, "rx_time", 0.5)]])
def test_a_file_meta_sinks_relative_rate_is_no_gap(relative, segment, tags, tmp_path):
    assert meta_recording(tmp_path / "x", relative, segment, tags) == (1000 * relative, [])


def test_a_file_meta_sinks_gaps_are_no_relative_rate(tmp_path):
    tags = [(0, "rx_time", 0.0), (70, "rx_time", 0.308)]
    assert meta_recording(tmp_path / "x", 0.25, 16, tags) == (250, [(70, Gap(7))])
    assert meta_recording(tmp_path / "y", 1, 1000, tags) == (1000, [(70, Gap(238))])
    tags = [(0, "rx_time", 0.0), (50, "rx_time", 0.1)]
    assert meta_recording(tmp_path / "z", 1, 1000, tags) == (1000, [(50, Gap(50))])


@pytest.mark.parametrize("sign", [0, 1, -1])
def test_rays_have_the_same_gains_whatever_their_phases_hold(sign, tmp_path, capsys):
    delays, reflections = np.array([23.1234e-9, 31.777e-9, 48.0101e-9]), np.array([0, 1, 2])
    phases = (np.pi * reflections + sign * 2 * np.pi * 60e9 * delays) % (2 * np.pi)
    columns = {"delay": delays, "phase": phases, "gain": [0] * 3, "aoaAz": [9] * 3}
    link = {key: [np.float32(column).tolist()] for key, column in columns.items()}
    (path := tmp_path / "x.json").write_text(json.dumps(link | {"aoaEl": [[90] * 3]}))
    gains = (-1) ** reflections * np.exp(-2j * np.pi * 60e9 * delays)
    assert_allclose(load_ray_paths(path)[0].gains, gains, atol=0.005)
    assert not capsys.readouterr().err
    if sign == 1:
        load_ray_paths(path, frequency=28e9)
        assert "--ray-phase" in capsys.readouterr().err
        told = load_ray_paths(path, frequency=28e9, phase_has_delay=True)
        assert_allclose(told[0].gains, gains, atol=0.005)


def test_a_recording_without_samples_leaves_nothing_and_spares_an_old_one(tmp_path):
    SigmfWriter(tmp_path / "x", 4).close()
    assert not list(tmp_path.iterdir())
    with SigmfWriter(tmp_path / "x", 4) as writer:
        writer.close()
        writer.reopen()
        writer.write(X)
    SigmfWriter(tmp_path / "x", 4, overwrite=True).close()
    assert_array_equal(read_all(tmp_path / "x"), X)


def test_ctrl_c_as_a_recording_starts_leaves_nothing(tmp_path):
    script = """
import signal, sys
from gnuradio import gr
from gnuradio.issac.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
gr.top_block.start = lambda top: signal.raise_signal(signal.SIGINT)
sys.exit(main(["simulate", "--record", "x"]))
"""
    result = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, timeout=60)
    assert result.returncode in (128 + signal.SIGINT, -signal.SIGINT)
    assert not os.listdir(tmp_path)
