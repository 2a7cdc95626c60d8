import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import sigmf
from gnuradio.issac.dsp.model.array import Array
from gnuradio.issac.dsp.model.codebook import Codebook
from gnuradio.issac.dsp.model.frame import Frame
from gnuradio.issac.dsp.timing.events import Beams, Gap, Restart, Sweep
from gnuradio.issac.recordings import Mark, Note, Setup, SigmfWriter, open_recording
from recordings.forms import described, refusal, snapshots

X = snapshots()


def test_the_sigmf_library_validates_and_reads_it(tmp_path):
    setup = Setup(Array(4, 0.5), Codebook.digital(4), Frame())
    with SigmfWriter(tmp_path / "x", 4, sample_rate=1e6, frequency=299_792_458, setup=setup) as out:
        out.mark(Mark(0, Sweep(0)))
        out.mark(Mark(10, Gap(5)))
        out.mark(Mark(10, Note("rx_freq", 1e9)))
        out.mark(Mark(40, Sweep(1)))
        out.write(X[:13])
        out.write(X[13:])
    out.close()
    file = sigmf.fromfile(tmp_path / "x.sigmf-meta")
    file.validate()
    assert np.array_equal(file.read_samples(), X)
    first, second = file.get_captures()
    ys = [element["point"][1] for element in first["spatial:element_geometry"]]
    assert ys == [0, -0.5, -1, -1.5]
    assert second == {"core:sample_start": 10, "core:global_index": 15, "core:frequency": 1e9}
    assert [annotation["core:label"] for annotation in file.get_annotations()] == ["sweep"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.sigmf-data", "x.sigmf-meta"]


def test_the_setup_returns_bit_for_bit(tmp_path):
    random = np.random.default_rng(1)
    codebook = Codebook(np.exp(7j * random.random((3, 9, 4))) / 3, dwell=5, settle=2, bits=3)
    frame = Frame(90, np.exp(7j * random.random(6)), 7, 2, gap=3, acquire=True, resweep_db=0.1)
    receiver = {"method": "ml", "paths": None, "memory": 0.1, "size": 3, "floor": -np.inf}
    array = Array.circle(9, 0.7)
    with SigmfWriter(
        tmp_path / "x", 4, frequency=1e9, setup=Setup(array, codebook, frame, receiver)
    ) as out:
        out.write(X)
    recording = described(tmp_path / "x", verify=True)
    setup = recording.setup
    assert setup.receiver == receiver
    for ours, theirs in ((array, setup.array), (codebook, setup.codebook), (frame, setup.frame)):
        for name, value in vars(theirs).items():
            assert np.asarray(value).tobytes() == np.asarray(getattr(ours, name)).tobytes(), name
    assert recording.positions_m is None
    assert "chains" in refusal(tmp_path / "x", channel_order=[1, 0, 2, 3])


def test_every_kind_of_mark_returns_with_breaks_first(tmp_path):
    breaks = [(0, Gap(2)), (7, Gap(2**40)), (7, Restart())]
    others = [
        (7, Sweep(3, early=True)),
        (8, Note("gain", 2.5)),
        (9, Note("annotation", {"a": "é"})),
    ]
    with SigmfWriter(tmp_path / "x", 4) as out:
        for sample, what in [breaks[0], others[0], *breaks[1:], *others[1:]]:
            out.mark(Mark(sample, what))
        out.write(X)
        assert "in order" in refusal(Mark(3, Restart()), call=out.mark)
    assert described(tmp_path / "x").all_marks == breaks + others


@pytest.mark.parametrize("reformatted", [False, True])
def test_many_beams_are_found_from_anywhere(tmp_path, reformatted):
    weights = snapshots(64, 4)
    with SigmfWriter(tmp_path / "x", 1) as out:
        for n in range(600):
            out.mark(Mark(n // 7, Beams(n, weights * n, np.array([n / 7, np.nan]))))
        out.write(snapshots(100, 1))
    meta = tmp_path / "x.sigmf-meta"
    document = json.loads(meta.read_text())
    if reformatted:
        meta.write_text(json.dumps(document, indent=4))
    with open_recording(meta) as recording:
        for sample in reversed(range(85)):
            beams = [mark.what for mark in recording.marks(sample, sample + 1)]
            assert [b.number for b in beams] == list(range(7 * sample, 7 * sample + 7))
            assert np.array_equal(beams[0].weights, weights * 7 * sample)
            np.testing.assert_array_equal(beams[0].angles_deg, [sample, np.nan])


CUT_OFF = """
import os, resource, signal, sys
import numpy as np
from gnuradio.issac.dsp.timing.events import Gap, Sweep
from gnuradio.issac.recordings import Mark, SigmfWriter

with SigmfWriter(sys.argv[1], 4) as out:
    out.mark(Mark(0, Sweep(0)))
    out.mark(Mark(50, Gap(9)))
    out.mark(Mark(500, Sweep(1)))
    out.write(np.full((100, 4), 1j))
    {}
"""
FULL_DISK = "resource.setrlimit(resource.RLIMIT_FSIZE, (3205, 3205)); out.write(np.ones((9, 4)))"


@pytest.mark.parametrize("ending", ["os.kill(os.getpid(), signal.SIGKILL)", FULL_DISK])
def test_a_recording_that_is_cut_off_keeps_its_samples_and_marks(tmp_path, ending):
    command = [sys.executable, "-c", CUT_OFF.format(ending), tmp_path / "x"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=60)
    if ending == FULL_DISK:
        assert "IssacError" in run.stderr and "the disk is full" in run.stderr
    else:
        assert run.returncode == -signal.SIGKILL
    with open(tmp_path / "x.sigmf-annotations", "ab") as journal:
        journal.write(b'{"core:sample_sta')
    recording = described(tmp_path / "x")
    assert np.array_equal(recording.samples, np.full((100, 4), 1j))
    assert recording.all_marks == [(0, Sweep(0)), (50, Gap(9))]
    assert "never closed" in recording.warnings[0]


@pytest.mark.parametrize("existing", ["x.sigmf-meta", "x.sigmf-data"])
def test_nothing_is_overwritten_unasked(tmp_path, existing):
    (tmp_path / existing).write_text("precious")
    assert "--force" in refusal(tmp_path / "x.sigmf-meta", 4, call=SigmfWriter)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
    with SigmfWriter(tmp_path / "x", 4, overwrite=True) as out:
        out.write(X)
    assert np.array_equal(described(tmp_path / "x").samples, X)
