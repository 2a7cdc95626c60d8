"""A block that holds samples back gives them up when its input ends, whatever feeds it."""

import numpy as np
import pmt
import pytest
from blocks.runtime.rig import DEADLINE, until
from flowgraphs import Graph
from gnuradio import blocks, channels, gr, issac
from gnuradio.issac.blocks.runtime.base import Block, complexes
from gnuradio.issac.blocks.runtime.hier import Hier
from gnuradio.issac.blocks.runtime.readers import EventReader
from gnuradio.issac.blocks.runtime.tags import End
from numpy.testing import assert_array_equal

SAMPLES = np.arange(1, 5001).astype(np.complex64)


class Hoarder(Block):
    """Gives nothing before the end."""

    def __init__(self, outputs=1):
        Block.__init__(self, "Hoarder", [complexes()], [complexes()] * outputs)
        self.events, self.held, self.ends = EventReader(), [], []

    def process(self, samples):
        for part in self.events.walk(self, samples):
            if isinstance(part, np.ndarray):
                self.held.append(part.copy())
            elif isinstance(part, End):
                whole, self.held = np.concatenate(self.held), []
                self.ends.append(len(whole))
                if self.output_ports:
                    self.emit(0, whole)
        return len(samples)


def nested(block):
    hier = Hier("Nest", [complexes()], [complexes()])
    hier.chain(hier, block, hier)
    return hier


def from_file(graph, folder):
    SAMPLES.tofile(folder / "x")
    return graph.chain(blocks.file_source(8, str(folder / "x")), blocks.copy(8))


FEEDS = {
    "a vector": lambda graph, _: graph.play(SAMPLES),
    "a tagged end": lambda graph, _: graph.play(SAMPLES, [(4999, "issac_end", pmt.make_dict())]),
    "a file": from_file,
    "a head": lambda graph, _: graph.chain(
        blocks.vector_source_c(SAMPLES.tolist(), True), blocks.head(8, len(SAMPLES))
    ),
    "a hierarchy": lambda graph, _: graph.chain(graph.play(SAMPLES), nested(nested(Hoarder()))),
}


@pytest.mark.parametrize("chunk", [10**7, 313])
@pytest.mark.parametrize("feed", FEEDS)
def test_all_that_is_held_comes_out_after_one_end(feed, chunk, tmp_path):
    graph, hoarder, sink = Graph(), Hoarder(), Hoarder(outputs=0)
    last = graph.chain(FEEDS[feed](graph, tmp_path), nested(hoarder))
    graph.chain(last, sink)
    tap = graph.tap(last)
    graph.run(chunk)
    assert_array_equal(tap.items[:, 0], SAMPLES)
    assert hoarder.ends == sink.ends == [len(SAMPLES)]


def test_the_end_of_a_hierarchical_block_in_cpp_is_seen_and_it_can_be_disconnected():
    top, hoarder, beside = gr.top_block(), Hoarder(outputs=0), blocks.vector_sink_c()
    channel = channels.channel_model()
    top.connect(blocks.vector_source_c(SAMPLES.tolist()), channel, beside)
    top.connect(channel, hoarder)
    top.disconnect(channel, hoarder)
    top.connect(channel, hoarder)
    issac.run(top, timeout=DEADLINE)
    assert hoarder.ends == [len(beside.data())]


def test_a_lock_is_no_end_and_each_run_has_its_own():
    top, hoarder = gr.top_block(), Hoarder(outputs=0)
    source = blocks.vector_source_c(SAMPLES.tolist(), True)
    top.connect(source, blocks.throttle(8, 1e6), hoarder)
    top.start()
    until(lambda: hoarder.held)
    top.lock()
    top.unlock()
    until(lambda: hoarder.run == 2)
    assert not hoarder.ends
    source.set_repeat(False)
    until(lambda: hoarder.ends)
    top.wait()
    source.rewind()
    issac.run(top, timeout=DEADLINE)
    assert hoarder.ends[1:] == [len(SAMPLES)]


@pytest.mark.parametrize(("tags", "count"), [([], 2), ([(19, "issac_end", pmt.make_dict())], 3)])
def test_part_of_a_sweep_gives_angles_only_if_a_tag_asks(tags, count):
    graph, finder = Graph(), issac.AngleFinder(issac.Array(2), None, issac.Frame(8, blocks=0))
    angles = graph.tap(graph.chain(graph.play(np.tile([1, 1j], (20, 1)), tags), finder))
    graph.run()
    assert len(angles.items) == count
