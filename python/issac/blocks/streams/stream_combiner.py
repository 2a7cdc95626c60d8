"""Stream Combiner."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ...dsp.channel.known import Training
from ...dsp.equalise.weights import Combiner
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.identifiability import chains_of
from ...dsp.streams.combining import StreamCombining
from ...dsp.streams.csi import ChannelState
from ...dsp.streams.reports import PathReport
from ...dsp.streams.segments import MARGIN, Segment, Segmenter
from ...dsp.timing.events import Beams, Poll
from ...errors import whole
from ..runtime.base import Block, complexes
from ..runtime.readers import EventReader
from ..runtime.tags import KEYS, End, encode, key_of

REPORT_PORT, CSI_PORT = "report", "csi"
DEFAULT_LATENCY = DEFAULT_PATIENCE = 2**15
_MOST_HELD = 2**26  # values, of all chains
_LONGEST_SEGMENT = 2**17  # samples; longer ones would learn no better, and take more memory


class StreamCombiner(Block):
    """Turns chains into one plain stream for each transmitter, as if from one very good antenna.

    It estimates each transmitter's channel H(f) and the noise, and applies the MMSE combiner as one
    FIR a chain. Sample n of a stream belongs to sample n of the input, at the delay of the
    strongest path, and has that sample's tags.

    Input: vectors of chains, from a digital array or with a front end's tags.
    Outputs: one for each transmitter, strongest first at the start; zeros while there is no link.
    Message outputs: `report`, each transmitter's status and paths; `csi`, its channel estimates.

    array: None if the geometry is unknown, which allows one transmitter, or those of `training`.
    codebook: None for a digital array that has an `array`.
    training: (samples, transmitters) known waveforms, which then give the outputs' order.
    latency: a sample comes out at the latest when so many more have gone in. More learn better.
    patience: samples of silence through which a transmitter keeps its output and its weights.
    dc: the chains' DC offsets: "remove", "keep", or "auto" to keep only a carrier at 0 Hz.
    squelch: put out zeros while no transmitter is detected. Without it, such a stream carries the
        chains' principal component.
    wanted: who gets the first stream, beside a stronger source: "weaker", or an angle in degrees.
    combiner: "mmse", "zf", "mrc", or a function or FILE.py:function that takes a `Channel` and
        returns (bins, chains, transmitters) weights.
    subcarriers: with `training`, also estimate the channel to every element on so many.
    finding: for a digital array, options of `Estimator`, such as `method` and `paths`.
    """

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook | None = None,
        *,
        transmitters: int = 1,
        training: ArrayLike | None = None,
        latency: int = DEFAULT_LATENCY,
        patience: int = DEFAULT_PATIENCE,
        dc: str = "auto",
        squelch: bool = True,
        wanted: str | float | None = None,
        combiner: str | Combiner = "mmse",
        subcarriers: int = 0,
        **finding: Any,
    ) -> None:
        if array or not isinstance(codebook, Codebook):
            codebook = chains_of(array, codebook)
        known = None if training is None else Training(training)
        self.combining = StreamCombining(
            array,
            codebook,
            transmitters,
            known,
            patience,
            dc,
            squelch,
            wanted,
            combiner,
            subcarriers,
            finding,
        )
        ahead = 2 * MARGIN + (known.length if known else 0)
        name = "the latency" + " with this training" * bool(known)
        self.latency = whole(name, latency, 1280 + ahead, _MOST_HELD // codebook.chains)
        length = min(self.latency, _LONGEST_SEGMENT + ahead)
        self.segmenter = Segmenter(codebook, length, max(ahead, length // 16))
        outputs = [complexes()] * transmitters
        Block.__init__(self, "Stream Combiner", [complexes(codebook.chains)], outputs, array=array)
        self._events = EventReader()
        #: Called on the block's thread with every report, channel estimate or set of beams.
        self.listeners: list[Callable[[PathReport], None]] = []
        self.csi_listeners: list[Callable[[ChannelState], None]] = []
        self.beam_listeners: list[Callable[[Beams], None]] = []
        self.message_port_register_out(pmt.intern(REPORT_PORT))
        self.message_port_register_out(pmt.intern(CSI_PORT))

    @property
    def geometry(self) -> Array | None:
        """The array whose angles it goes by, while it does."""
        return self.combining.directions.array

    @property
    def is_misled(self) -> bool:
        """Whether it goes by a geometry that a digital array's last samples contradicted."""
        return self.combining.directions.is_misled

    def use_array(self, array: Array) -> None:
        self.combining.use_array(array)

    def process(self, chains: np.ndarray) -> int:
        chains = chains[: max(self.room() - self.latency, self.room() // 2, 1)]
        for tag in self.get_tags_in_window(0, 0, len(chains)):
            if key_of(tag) not in KEYS.values():
                for port in range(len(self.output_ports)):
                    self.add_item_tag(port, tag.offset, tag.key, tag.value, tag.srcid)
        for part in self._events.walk(self, chains):
            if isinstance(part, np.ndarray):
                self._combine(self.segmenter.push(part))
            elif isinstance(part, End):
                self._combine(self.segmenter.finish())
            elif not isinstance(part, Poll):
                self._combine(self.segmenter.apply(part))
            if isinstance(part, Beams):
                for listener in self.beam_listeners:
                    listener(part)
        return len(chains)

    def _combine(self, segments: Iterable[Segment]) -> None:
        port = pmt.intern(REPORT_PORT)
        is_heard = not pmt.is_null(self.message_subscribers(port))
        for segment in segments:
            self.combining.directions.sample_rate = self._events.radio.rate or 0.0
            for column, row in enumerate(self.combining(segment)):
                self.emit(column, row)
            if self.combining.state:
                self._publish(self.combining.state)
            for report in self.combining.reports(segment) if is_heard or self.listeners else []:
                if is_heard:
                    self.message_port_pub(port, encode(report))
                for listener in self.listeners:
                    listener(report)

    def _publish(self, state: ChannelState) -> None:
        for listener in self.csi_listeners:
            listener(state)
        port = pmt.intern(CSI_PORT)
        if pmt.is_null(self.message_subscribers(port)):
            return
        for transmitter, response in enumerate(state.response):
            head = {
                "sample": state.sample,
                "transmitter": transmitter,
                "error_db": float(state.error_db[transmitter]),
                "elements": response.shape[1],
            }
            self.message_port_pub(port, pmt.cons(pmt.to_pmt(head), pmt.to_pmt(response.ravel())))
