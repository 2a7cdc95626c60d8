"""What a link, a replay and a recording are like after a Head, a stop, a lock or a new array."""

import subprocess
import sys

import numpy as np
import pytest
from blocks.runtime.rig import ARRAY, BOOK, DEADLINE, FRAME, SCENE, SWEEPS, Probe, Rig, until
from gnuradio import blocks, gr, issac
from gnuradio.issac import Array, Frame, Scene
from gnuradio.issac.dsp.timing.events import Break
from numpy.testing import assert_allclose, assert_array_equal
from support import line_steering, received, through


def lock(top):
    top.lock()
    top.unlock()


def stop(top):
    top.stop()
    top.wait()
    top.start()


@pytest.fixture
def top():
    top = gr.top_block()
    yield top
    top.stop()
    top.wait()


def probed(top, block, port):
    probe = Probe(block.output_ports[port])
    top.connect((block, port), probe)

    def first_items():
        until(lambda: len(probe.items) >= 12)
        return probe.items[:12, 0]

    return first_items


def test_a_block_that_no_variable_holds_runs_even_as_the_modules_first_use():
    script = """
import gc
from gnuradio import blocks, gr, issac

class Wrapper(gr.hier_block2):
    def __init__(self):
        super().__init__("wrapper", gr.io_signature(1, 1, 16), gr.io_signature(1, 1, 4))
        self.connect(self, issac.AngleFinder(issac.Array(2), None, issac.Frame(8, blocks=0)), self)

top, sink = gr.top_block(), blocks.vector_sink_f()
top.connect(blocks.vector_source_c([1, 1j] * 16, False, 2), Wrapper(), sink)
gc.collect()
top.run()
print(*map(round, sink.data()))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=DEADLINE)
    assert result.stdout.split() == [b"30", b"30"], result.stderr


@pytest.mark.parametrize("place", ["before", "angles", "angles beside a spectrum"])
def test_a_head_ends_the_closed_loop_and_a_second_run_works(place, top):
    source = issac.BeamSwitchingSource(ARRAY, BOOK, FRAME, SCENE, snr_db=20)
    receiver = issac.Receiver(ARRAY, BOOK, FRAME, diagnostics=True, points=2)
    top.msg_connect(receiver, "command", source, "command")
    angles = blocks.vector_sink_f(2)
    if place == "before":
        top.connect(source, head := blocks.head(16, 5 * FRAME.length), receiver)
        top.connect((receiver, 1), angles)
    else:
        top.connect(source, receiver)
        top.connect((receiver, 1), head := blocks.head(8, 5), angles)
    if "spectrum" in place:
        top.connect((receiver, 4), blocks.vector_sink_f(2))
    for _ in range(2):
        head.reset()
        issac.run(top, timeout=DEADLINE / 2)
    assert_allclose(angles.data()[::2], [20] * 10, atol=0.2)


def test_a_head_on_one_output_leaves_another_its_items(top):
    finder = issac.AngleFinder(ARRAY, None, Frame(8, blocks=0), paths=1)
    top.connect(blocks.vector_source_c([1] * 8, True, 8), blocks.throttle(64, 1e4), finder)
    sinks = {count: blocks.vector_sink_f() for count in (1, 300)}
    for port, (count, sink) in enumerate(sinks.items()):
        top.connect((finder, port), blocks.head(4, count), sink)
    issac.run(top, timeout=DEADLINE / 2)
    assert [len(sink.data()) for sink in sinks.values()] == [1, 300]


@pytest.mark.parametrize("interrupt", [lock, stop])
@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (FRAME, {}),
        (Frame(400, 8, 92, 40, resweep_db=3), {}),
        (Frame(333, 32, 100, 9, acquire=True), {"carrier_offset": 1e-3}),
    ],
)
def test_the_symbols_are_right_again_after_each_break(frame, options, interrupt, top):
    source = issac.BeamSwitchingSource(ARRAY, BOOK, frame, SCENE, snr_db=20, **options)
    receiver = issac.Receiver(ARRAY, BOOK, frame, diagnostics=True, points=2)
    meter = issac.LinkMeter(ARRAY, frame)
    top.connect(source, blocks.copy(16), receiver)
    top.msg_connect(receiver, "command", source, "command")
    for port, end in enumerate([(source, 1), (receiver, 3), (source, 4), (receiver, 0)]):
        top.connect(end, (meter, port))
    snr_db = probed(top, meter, 0)
    top.start()
    for _ in range(3):
        assert snr_db().min() > 25  # of 29
        interrupt(top)


@pytest.mark.parametrize("interrupt", [lock, stop])
def test_a_replay_keeps_the_sweeps_place(interrupt, top, tmp_path):
    elements = received(np.random.default_rng(0), line_steering(8, 20)[:, 0], 80_000, 1, 0.01)
    np.save(tmp_path / "x.npy", through(BOOK.weights, elements))
    source = issac.RecordingSource(tmp_path / "x.npy", repeat=True)
    source.set_max_noutput_items(1001)  # so that it is not stopped at a whole pass
    finder = issac.AngleFinder(ARRAY, BOOK, SWEEPS, paths=1)
    top.connect(source, finder)
    angles = probed(top, finder, 0)
    top.start()
    for _ in range(3):
        assert np.nanmedian(np.abs(angles() - 20)) < 0.1
        interrupt(top)


def test_a_recording_goes_on_in_the_same_file_and_marks_the_break(top, tmp_path):
    samples = np.arange(800).reshape(100, 8) * 1j
    source = blocks.vector_source_c(samples.ravel().tolist(), False, 8)
    top.connect(source, issac.RecordingSink(tmp_path / "x", ARRAY))
    for _ in range(3):
        source.rewind()
        issac.run(top, timeout=DEADLINE)
    recording = issac.open_recording(tmp_path / "x.sigmf-meta", verify=True)
    assert_array_equal(recording.read(0, 999), np.tile(samples, (3, 1)))
    assert [(m.sample, m.what) for m in recording.marks(0, 300)] == [(100, Break()), (200, Break())]
    assert len(list(tmp_path.iterdir())) == 2 and not recording.warnings


def test_a_new_spacing_counts_in_the_channel_and_in_the_receiver(top):
    source = issac.BeamSwitchingSource(ARRAY, BOOK, FRAME, Scene([30], [1]), snr_db=20)
    receiver = issac.Receiver(ARRAY, BOOK, FRAME, paths=1, diagnostics=True, points=2)
    top.connect(source, receiver)
    top.msg_connect(receiver, "command", source, "command")
    angles, channels = blocks.probe_signal_vf(2), blocks.probe_signal_vc(8)
    top.connect((receiver, 1), angles)
    top.connect((receiver, 3), channels)
    top.start()

    def shows(angle, turn):
        h = channels.level()
        return abs(angles.level()[0] - angle) < 0.2 and abs(h[7] * h[0].conjugate() - turn) < 0.2

    until(lambda: shows(30, 1j**7))
    source.set_array(Array(8, 0.25))
    until(lambda: shows(np.degrees(np.arcsin(0.25)), 1j**3.5))
    receiver.set_array(Array(8, 0.25))
    until(lambda: shows(30, 1j**3.5))


def test_a_picture_follows_the_arrays_sector(qt):
    rig, wide = Rig("SpectrumSink"), Array(8, 1.0)
    rig.block.qwidget().show()
    for name in ("sweeps", "AoaEstimator", "SpectrumSink"):
        rig.blocks[name].set_array(wide)

    def spans_the_sector():
        qt.processEvents()
        angles = rig.block.curve.getData()[0]
        return angles is not None and len(angles) and abs(angles[-1] - 30) < 0.01

    rig.top.start()
    try:
        until(spans_the_sector)
    finally:
        rig.top.stop()
        rig.top.wait()
