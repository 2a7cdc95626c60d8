"""Every public block, in an endless simulated link that has only what the block needs."""

import time
import weakref

import numpy as np
from gnuradio import blocks, gr, issac
from gnuradio.issac import Array, Codebook, Frame, Scene
from gnuradio.issac.blocks.runtime.base import Block
from gnuradio.issac.blocks.runtime.hier import Hier
from support import line_steering, noise

ARRAY, BOOK, SCENE = Array(8), Codebook.staggered(8, 2), Scene([20], [1])
PANEL = Array.grid(2, 4)
FRAME = Frame(800, 8, 92, 4)
SWEEPS, HELD = Frame(800, blocks=0), Frame(800, blocks=0, held=True)
KEPT = 24  # items
DEADLINE = 60  # seconds, for a busy machine


def source(frame=FRAME):
    return issac.BeamSwitchingSource(ARRAY, BOOK, frame, SCENE, snr_db=20)


def recording():
    tone = np.outer(np.exp(1j * np.arange(4000)), line_steering(8, 20))
    np.save("played.npy", tone + 0.1 * noise(np.random.default_rng(0), 4000, 8))
    return issac.RecordingSource("played.npy", ARRAY, repeat=True)


class Tone(issac.Radio):
    def read(self, count):
        return np.ones((count, BOOK.chains), np.complex64)

    def point(self, weights):
        pass


def phaser():
    book = Codebook.phaser(dwell=128)
    return issac.PhaserSource(Array(8, 0.4915), book, Frame(book.cycle, blocks=0), emulate_deg=20)


# A block's name: how it is made, then what feeds each of its inputs, as a name or (name, port).
# A name with a word after it is that block in another mode. Names in lower case only feed others.
# A Receiver is added to any front end that needs commands.
BLOCKS = {
    "Transmitter": (lambda: issac.Transmitter(BOOK, FRAME),),
    "MultipathChannel": (
        lambda: issac.MultipathChannel(ARRAY, FRAME, SCENE, snr_db=20),
        "Transmitter",
    ),
    "AnalogFrontEnd": (lambda: issac.AnalogFrontEnd(BOOK, FRAME), "MultipathChannel"),
    "BeamSwitchingSource": (source,),
    "sweeps": (lambda: source(SWEEPS),),
    "held": (lambda: source(HELD),),
    "LinkMeter": (lambda: issac.LinkMeter(ARRAY), ("BeamSwitchingSource", 1), ("Receiver", 3)),
    "Covariance": (lambda: issac.Covariance(BOOK, SWEEPS), "sweeps"),
    "SignalReconstruction": (lambda: issac.SignalReconstruction(BOOK, HELD), "held"),
    "CovarianceReconstruction": (lambda: issac.CovarianceReconstruction(BOOK), "Covariance"),
    "SpatialSmoothing": (lambda: issac.SpatialSmoothing(ARRAY), "CovarianceReconstruction"),
    "AoaEstimator": (lambda: issac.AoaEstimator(ARRAY, BOOK, paths=1, points=91), "Covariance"),
    "AngleFinder": (lambda: issac.AngleFinder(ARRAY, BOOK, HELD, paths=1), "held"),
    "BandFinder": (lambda: issac.BandFinder(ARRAY, None, SWEEPS, paths=1), "RecordingSource"),
    "BeamSteering": (lambda: issac.BeamSteering(ARRAY, BOOK, slots=1), "AoaEstimator"),
    "finder": (lambda: issac.AngleFinder(ARRAY, BOOK, SWEEPS, paths=1, slots=1), "sweeps"),
    "BeamSteering learning": (
        lambda: issac.BeamSteering(ARRAY, BOOK, slots=1, frame=SWEEPS),
        "sweeps",
        "finder",
    ),
    "PilotCorrelator": (lambda: issac.PilotCorrelator(ARRAY, BOOK, FRAME), "BeamSwitchingSource"),
    "HybridCombiner": (
        lambda: issac.HybridCombiner(BOOK, FRAME),
        "PilotCorrelator",
        ("PilotCorrelator", 1),
    ),
    "Receiver": (
        lambda: issac.Receiver(ARRAY, BOOK, FRAME, paths=1, diagnostics=True, points=2),
        "BeamSwitchingSource",
    ),
    "DigitalReceiver": (lambda: issac.DigitalReceiver(ARRAY, FRAME), "MultipathChannel"),
    "StreamCombiner": (lambda: issac.StreamCombiner(ARRAY, latency=2048), "MultipathChannel"),
    "StreamReceiver": (lambda: issac.StreamReceiver(ARRAY, BOOK, FRAME), "BeamSwitchingSource"),
    "StreamReceiver blind": (
        lambda: issac.StreamReceiver(None, BOOK, FRAME, search=True),
        "BeamSwitchingSource",
    ),
    "RadioSource": (lambda: issac.RadioSource(BOOK, SWEEPS, Tone()),),
    "PhaserSource": (phaser,),
    "RecordingSource": (recording,),
    "RecordingSink": (lambda: issac.RecordingSink("kept", ARRAY, BOOK, SWEEPS), "sweeps"),
    "VectorToChannels": (lambda: issac.VectorToChannels(2), "sweeps"),
    "ChannelsToVector": (
        lambda: issac.ChannelsToVector(2),
        "VectorToChannels",
        ("VectorToChannels", 1),
    ),
    "EstimateCalibration": (
        lambda: issac.EstimateCalibration(ARRAY, None, SWEEPS, 20),
        "RecordingSource",
    ),
    "ApplyCalibration": (lambda: issac.ApplyCalibration(ARRAY), "RecordingSource"),
    "SpectrumSink": (
        lambda: issac.SpectrumSink(ARRAY, 1, points=91),
        "AoaEstimator",
        ("AoaEstimator", 3),
    ),
    "WaterfallSink": (
        lambda: issac.WaterfallSink(ARRAY, 1, points=91),
        "AoaEstimator",
        ("AoaEstimator", 3),
    ),
    "panel": (lambda: issac.AoaEstimator(PANEL, BOOK, paths=1, sky_points=5), "Covariance"),
    "SkyMapSink": (
        lambda: issac.SkyMapSink(PANEL, 1, points=5),
        *(("panel", port) for port in (0, 4, 6)),
    ),
    "PositionSink": (lambda: issac.PositionSink(ARRAY, 1), "AoaEstimator", ("AoaEstimator", 2)),
    "BeamSink": (lambda: issac.BeamSink(ARRAY), ("Receiver", 3)),
    "LinkSink": (lambda: issac.LinkSink(["link"]), *(("LinkMeter", port) for port in range(3))),
}
PUBLIC = [name for name in BLOCKS if not name.islower()]
STEERED = ("AnalogFrontEnd", "BeamSwitchingSource")


class Probe(Block):
    """Keeps the first items since the flowgraph last started."""

    def __init__(self, port):
        Block.__init__(self, "Probe", [port], [])
        self.resume()

    def resume(self):
        self.items = np.empty((0, *self.input_ports[0].shape), self.input_ports[0].base)

    def process(self, items):
        self.items = np.concatenate([self.items, items[: max(0, KEPT - len(self.items))]])
        return len(items)


class Rig:
    """Only the flowgraph holds the blocks. The one named has a `probe`, or a Head, on output 0.

    A block with no output has the probe beside its first input, and a Head before each.
    """

    def __init__(self, name, head=0):
        self.top, self._made, self._name, self._head = gr.top_block(), {}, name, head
        block = self._make(name)
        for front_end in set(STEERED) & set(self._made):
            self._steer(front_end)
        if block.output_ports:
            self._watch((block, 0), head)
        self.blocks = weakref.WeakValueDictionary(self._made)
        del self._made

    @property
    def block(self):
        return self.blocks[self._name]

    def leaves(self):
        for block in self.blocks.values():
            yield from block.leaves() if isinstance(block, Hier) else [block]

    def _make(self, name):
        if name not in self._made:
            make, *feeds = BLOCKS[name]
            self._made[name] = block = make()
            for port, feed in enumerate(feeds):
                feeder, output = feed if isinstance(feed, tuple) else (feed, 0)
                end = (self._make(feeder), output)
                if name == self._name and not block.output_ports:
                    end = self._watch(end, self._head)
                self.top.connect(end, (block, port))
        return self._made[name]

    def _steer(self, front_end):
        if front_end == "BeamSwitchingSource":
            receiver = self._make(self._name if "StreamReceiver" in self._name else "Receiver")
        else:
            receiver = self._made["Receiver"] = BLOCKS["Receiver"][0]()
            self.top.connect(self._made[front_end], receiver)
        self.top.msg_connect(receiver, "command", self._made[front_end], "command")

    def _watch(self, end, head):
        port = end[0].output_ports[end[1]]
        if head:
            self.top.connect(end, end := blocks.head(port.itemsize, head))
        if not hasattr(self, "probe"):
            self.probe = Probe(port)
            self.top.connect(end, self.probe)
        return end

    def level(self):
        """The RMS of what the probe has of the first items since the start."""
        until(lambda: len(self.probe.items) >= KEPT)
        return np.sqrt(np.nanmean(np.abs(self.probe.items[:KEPT]) ** 2))


def until(condition):
    deadline = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < deadline, "this never came true"
        time.sleep(0.002)
