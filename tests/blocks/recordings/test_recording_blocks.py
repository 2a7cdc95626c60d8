"""Recording Source and Recording Sink in flowgraphs."""

import numpy as np
import pytest
from flowgraphs import Graph, Link
from gnuradio import blocks, issac
from gnuradio.issac import Array, Codebook, Faults, Frame, IssacError
from numpy.testing import assert_array_equal
from support import shared


def test_recording_of_a_faulty_link_replays_to_the_bit(tmp_path):
    link = Link(faults=Faults(command_delay=500, overflow_rate=1e-3), frames=12)
    link.chain(
        link.source, issac.RecordingSink(tmp_path / "live", link.array, link.codebook, link.frame)
    )
    link.run()
    graph, recording = Graph(), issac.open_recording(tmp_path / "live")
    source = issac.RecordingSource(recording, link.array, link.codebook, link.frame)
    receiver = issac.Receiver(recording.array, recording.codebook, recording.frame)
    symbols = graph.tap(graph.chain(source, receiver))
    graph.run(211)
    assert len(symbols.items)
    assert_array_equal(symbols.items, link.symbols.items)


def test_looping_source_repeats_its_part_and_restarts_the_frame(tmp_path):
    samples = np.arange(40).reshape(20, 2) + 1j
    np.save(tmp_path / "x.npy", samples)
    graph, source = (
        Graph(),
        issac.RecordingSource(tmp_path / "x.npy", start=3, length=5, repeat=True),
    )
    head = blocks.head(16, 12)
    sink = blocks.vector_sink_c(2)
    graph.chain(source, head, sink)
    graph.run(3)
    assert_array_equal(np.reshape(sink.data(), (-1, 2)), np.tile(samples[3:8], (3, 1))[:12])
    assert [tag.offset for tag in sink.tags() if str(tag.key) == "issac_restart"] == [5, 10]


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path, frame = tmp_path_factory.mktemp("capture") / "x", Frame(400, 4, 50, 2)
    link = Link(frame, frames=1)
    link.chain(link.source, issac.RecordingSink(path, link.array, link.codebook, frame))
    link.run()
    return path


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"array": Array(32)}, "Array has 32 elements.*recording has 16"),
        ({"array": Array(16, 0.6)}, "0.6 wavelengths apart"),
        ({"codebook": Codebook.dft(16, 4)}, "Codebook has 4 states"),
        ({"codebook": Codebook.staggered(16, 4, dwell=2)}, "dwell of 2"),
        ({"codebook": Codebook.staggered(16, 4, bits=2)}, "other beams"),
        ({"frame": Frame(800, 4, 50, 2)}, "sweep = 800, but the recording has sweep = 400"),
        ({"frame": Frame(400, [1, 1, 1, 1], 50, 2)}, "other pilots"),
    ],
)
def test_source_refuses_what_contradicts_the_recording(capture, given, cause):
    with pytest.raises(IssacError, match=cause):
        issac.RecordingSource(capture, **given)


def test_source_holds_the_array_against_other_peoples_metadata():
    path = shared("powder/x4.sigmf-meta")
    issac.RecordingSource(path, Array(4, 0.94), Codebook.dft(4, 2), Frame())
    with pytest.raises(IssacError, match=r"0\.5 wavelengths apart"):
        issac.RecordingSource(path, Array(4))


def test_beams_of_another_array_are_named(capture):
    graph = Graph()
    receiver = issac.Receiver(Array(8), Codebook.staggered(8, 4), Frame(400, 4, 50, 2))
    graph.chain(issac.RecordingSource(capture), receiver)
    with pytest.raises(IssacError, match="has 8 elements"):
        graph.run()
