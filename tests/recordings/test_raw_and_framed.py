"""Raw files, GNU Radio's own sinks and KrakenSDR frames."""

import os
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.issac.dsp.timing.events import Gap, Restart
from gnuradio.issac.recordings import Note, open_recording
from recordings.forms import described, kraken_frame, read_all, refusal, snapshots

X = snapshots(100)


def record(sink, tags=()):
    stream_tags = [
        gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))
        for offset, key, value in tags
    ]
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(X.ravel(), False, 4, stream_tags), sink)
    runner = threading.Thread(target=graph.run, daemon=True)
    runner.start()
    runner.join(30)
    assert not runner.is_alive()


def meta_sink(path, detached, is_complex=True):
    return blocks.file_meta_sink(
        32, str(path), 1000, 1, blocks.GR_FILE_FLOAT, is_complex, 16, pmt.make_dict(), detached
    )


def rx_time(seconds):
    return pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(seconds))


def test_file_sink(tmp_path):
    sink = blocks.file_sink(32, str(tmp_path / "x.dat"))
    record(sink)
    sink.close()
    assert np.array_equal(read_all(tmp_path / "x.dat", format="cf32_le", channels=4), X)
    assert "--format" in refusal(tmp_path / "x.dat", channels=4)
    assert "--channels" in refusal(tmp_path / "x.dat", format="cf32_le")


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(tmp_path, detached):
    sink = meta_sink(tmp_path / "x.dat", detached)
    tags = [
        (0, "rx_time", rx_time(0.5)),
        (0, "rx_freq", pmt.from_double(1e9)),
        (21, "other", pmt.to_pmt({"a": np.ones(3, np.complex64), "b": [1j, "c"]})),
        (45, "rx_time", rx_time(0.545)),
        (50, "other", pmt.PMT_T),
        (60, "rx_time", rx_time(0.567)),
        (90, "rx_freq", pmt.from_double(2e9)),
    ]
    record(sink, tags)
    sink.close()
    recording = described(sorted(tmp_path.iterdir()))
    assert np.array_equal(recording.samples, X)
    assert (recording.sample_rate, recording.frequency, recording.warnings) == (1000, 1e9, [])
    assert recording.all_marks == [
        (0, Note("rx_freq", 1e9)),
        (60, Gap(7)),
        (90, Restart()),
        (90, Note("rx_freq", 2e9)),
    ]


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_that_was_never_closed(tmp_path, detached):
    sink = meta_sink(tmp_path / "x.dat", detached)
    sink.set_unbuffered(True)
    record(sink)
    recording = described(tmp_path / "x.dat")
    sink.close()
    assert np.array_equal(recording.samples, X)
    assert "to the end" in recording.warnings[0]


def test_a_real_valued_file_meta_sink(tmp_path):
    sink = meta_sink(tmp_path / "x.dat", False, is_complex=False)
    record(sink)
    sink.close()
    assert "real-valued" in refusal(tmp_path / "x.dat")
    assert np.array_equal(read_all(tmp_path / "x.dat", format="cf32_le"), X)


def channel_files(folder, samples):
    paths = [folder / f"x_ch{m}.dat" for m in range(samples.shape[1])]
    for path, channel in zip(paths, samples.T, strict=True):
        (np.column_stack([channel.real, channel.imag]) * 2**15).astype("<i2").tofile(path)
    return paths


def test_a_shells_order_is_sorted_by_number_and_any_other_is_kept(tmp_path):
    samples = snapshots(5, 300)
    paths = channel_files(tmp_path, samples)
    by_locale = sorted(paths, key=lambda path: path.name.replace(".", ""))
    for listing in (paths, sorted(paths), by_locale):
        recording = described(listing, format="ci16_le")
        assert np.array_equal(recording.samples, samples) and not recording.warnings
    recording = described(paths[::-1], format="ci16_le")
    assert np.array_equal(recording.samples, samples[:, ::-1])
    assert "order given" in recording.warnings[0]
    assert "twice" in refusal([paths[0], paths[0]], format="ci16_le")


def test_files_are_read_as_far_as_they_are_whole(tmp_path):
    paths = channel_files(tmp_path, X)
    os.truncate(paths[2], 4 * 30 + 3)
    recording = described(paths, format="ci16_le")
    assert np.array_equal(recording.samples, X[:30])
    assert "3 bytes into a sample" in recording.warnings[0]
    assert "unequal lengths" in recording.warnings[1]


def test_what_is_not_a_recording(tmp_path):
    (tmp_path / "empty").touch()
    os.mkfifo(tmp_path / "pipe")
    causes = {"empty": "is empty", "pipe": "a pipe", "absent": "no such file", "": "a folder"}
    for name, cause in causes.items():
        assert cause in refusal(tmp_path / name, format="cf32_le", channels=2)
    assert "1,024" in refusal(tmp_path / "empty", format="cf32_le", channels=1025)


def test_reads_stay_within_the_recording(tmp_path):
    X.tofile(tmp_path / "x.cf32")
    with open_recording(tmp_path / "x.cf32", channels=4) as recording:
        assert np.array_equal(recording.read(98, 10), X[98:])
        assert "not all among" in refusal(98, np.empty_like(X), call=recording.read_into)
        assert "contiguous" in refusal(0, np.empty_like(X)[::2], call=recording.read_into)
        os.truncate(tmp_path / "x.cf32", 64)
        assert "shrank" in refusal(0, 10, call=recording.read)
    assert "closed" in refusal(0, 1, call=recording.read)


@pytest.mark.parametrize("one_file", [False, True])
def test_kraken_frames(tmp_path, one_file):
    frames = [
        kraken_frame(X[:9], 6, kind=3),
        kraken_frame(X[:20], 7),
        kraken_frame(X[20:40], 8),
        kraken_frame(X[:20], 9, synchronised=False),
        kraken_frame(X[40:60], 10),
        kraken_frame(X[:0], 11, kind=1),
        kraken_frame(X[60:80], 12),
        kraken_frame(X[80:], 15)[:-20],
    ]
    for number, contents in enumerate([b"".join(frames)] if one_file else frames):
        (tmp_path / f"{number + 6}.iqf").write_bytes(contents)
    with open_recording(sorted(tmp_path.iterdir())) as recording:
        assert np.array_equal(recording.read(15, 100), X[15:97])
        assert (recording.sample_rate, recording.frequency) == (1.2e6, 433e6)
        marks = [(mark.sample, mark.what) for mark in recording.marks(1, 100)]
    assert marks == [(40, Gap(20)), (60, Restart()), (80, Restart())]
    assert "cut off" in recording.warnings[0] and "left out 3 frames" in recording.warnings[1]
