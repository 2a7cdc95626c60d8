"""Blocks stay alive and lose no samples, and GNU Radio's own classes stay as they are."""

import json
import subprocess
import sys

import numpy as np
import pmt
import pytest
from blocks.runtime.rig import DEADLINE
from gnuradio import blocks, gr, issac

# A new process, so that the top blocks exist before any of our blocks is imported.
SCRIPT = """
import gc, json
import numpy as np
from gnuradio import blocks, gr, issac

class Wrapper(gr.hier_block2):
    def __init__(self, block, inputs, outputs):
        super().__init__("w", gr.io_signature(1, 1, 8 * inputs), gr.io_signature(1, 1, 8 * outputs))
        self.connect(self, block, self)

array, frame = issac.Array(4), issac.Frame(400, blocks=0)
book = issac.Codebook.staggered(4, 2)
cases = {  # the lengths of the input and the output, and the blocks between them
    "StreamCombiner": (4, 1, lambda: [issac.StreamCombiner(array)]),
    "StreamReceiver": (2, 1, lambda: [issac.StreamReceiver(array, book, issac.Frame(400))]),
    "MultipathChannel": (1, 4, lambda: [issac.MultipathChannel(array, frame)]),
    "delayed paths": (1, 4, lambda: [
        issac.MultipathChannel(array, frame, issac.Scene([0, 20], delays=[0, 3.5]))]),
    "AnalogFrontEnd": (4, 2, lambda: [issac.AnalogFrontEnd(book, frame)]),
    "ApplyCalibration": (4, 4, lambda: [issac.ApplyCalibration(array)]),
    "adapters": (1, 1, lambda: [issac.VectorToChannels(1), issac.ChannelsToVector(1)]),
    "in a user's block": (4, 1, lambda: [Wrapper(issac.StreamCombiner(array), 4, 1)]),
    "behind a user's block": (4, 1, lambda: [
        Wrapper(blocks.copy(32), 4, 4), issac.StreamCombiner(array)]),
    "behind two of them": (4, 1, lambda: [
        Wrapper(Wrapper(blocks.copy(32), 4, 4), 4, 4), Wrapper(issac.StreamCombiner(array), 4, 1)]),
}
tops, bystander = {name: gr.top_block() for name in cases}, gr.top_block()
stock = gr.hier_block2, gr.top_block, gr.basic_block, bystander
before = [dict(vars(each)) for each in stock]

counts = {}
for name, (inputs, outputs, make) in cases.items():
    samples = np.random.default_rng(0).normal(size=(50_000 * inputs, 2)) @ [1, 1j]
    sink = blocks.vector_sink_c(outputs)
    tops[name].connect(blocks.vector_source_c(samples.tolist(), False, inputs), *make(), sink)
    gc.collect()
    tops[name].run()
    counts[name] = len(sink.data()) // outputs
bystander.connect(blocks.null_source(8), blocks.null_sink(8))
assert [dict(vars(each)) for each in stock] == before
print(json.dumps(counts))
"""


def test_every_sample_comes_out_when_the_top_block_is_made_first():
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=2 * DEADLINE
    )
    assert result.returncode == 0 and "cannot see" not in result.stderr, result.stderr
    counts = json.loads(result.stdout.splitlines()[-1])
    assert counts == dict.fromkeys(counts, 50_000)


def test_a_block_that_is_connected_behind_its_back_says_what_it_may_lose(capsys):
    top, combiner = gr.top_block(), issac.StreamCombiner(issac.Array(2))
    source = blocks.vector_source_c([1, 1j], False, 2)
    top.connect(source, combiner.to_basic_block(), blocks.null_sink(8))
    issac.run(top, timeout=DEADLINE)
    assert "cannot see when its input ends" in capsys.readouterr().err


def test_a_size_error_names_the_argument_to_change():
    array, book = issac.Array(16), issac.Codebook.staggered(16, 4)
    with pytest.raises(issac.IssacError, match=r"itemsize mismatch.* the same `slots`"):
        gr.top_block().connect(issac.AoaEstimator(array, book), issac.BeamSteering(array, book))


class Faulty(gr.sync_block):
    """A user's sink that raises in the method named."""

    def __init__(self, place):
        gr.sync_block.__init__(self, "Faulty", [np.complex64], [])
        self.place = place
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.take)

    def fail_in(self, place):
        if place == self.place:
            raise KeyError(place)
        return True

    def start(self):
        return self.fail_in("start")

    def stop(self):
        return self.fail_in("stop")

    def take(self, message):
        self.fail_in("message")

    def forecast(self, room, inputs):
        self.fail_in("forecast")
        return [1] * inputs

    def work(self, inputs, outputs):
        self.fail_in("work")
        return len(inputs[0])


@pytest.mark.parametrize(
    ("place", "is_endless"),
    [
        ("work", False),
        ("work", True),
        ("start", True),
        ("message", True),
        ("forecast", True),
        ("stop", False),
    ],
)
def test_run_raises_what_a_users_own_block_raised(place, is_endless):
    top, faulty = gr.top_block(), Faulty(place)
    attributes = dict(vars(faulty))
    top.connect(blocks.vector_source_c([1] * 100, is_endless), faulty)
    faulty.to_basic_block()._post(pmt.intern("in"), pmt.PMT_T)
    with pytest.raises(KeyError, match=place):
        issac.run(top, timeout=DEADLINE)
    assert vars(faulty) == attributes


def test_run_ignores_a_users_block_that_fails_in_another_flowgraph():
    top, other, faulty = gr.top_block(), gr.top_block(), Faulty("work")
    top.connect(source := blocks.vector_source_c([1], True), blocks.null_sink(8))
    other.connect(blocks.vector_source_c([1]), faulty)

    def run_the_other():
        other.run()
        source.set_repeat(False)

    issac.run(top, timeout=DEADLINE, on_tick=run_the_other)
