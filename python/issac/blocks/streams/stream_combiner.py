"""Stream Combiner."""

from collections.abc import Callable, Iterable

import numpy as np
import pmt
from numpy.typing import ArrayLike

from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.identifiability import chains_of
from ...dsp.streams.by_angle import AngleGuide
from ...dsp.streams.segments import MARGIN, Segment, Segmenter
from ...dsp.streams.separator import PathReport, Separator
from ...dsp.streams.training import Training
from ...dsp.timing.events import Poll
from ...errors import whole
from ..runtime.base import Block, complexes
from ..runtime.readers import EventReader
from ..runtime.tags import KEYS, End, encode, key_of

REPORT_PORT = "report"
DEFAULT_LATENCY = DEFAULT_PATIENCE = 2**15
_MOST_HELD = 2**26  # values, of all chains


class StreamCombiner(Block):
    """Turns chains into one plain stream for each transmitter, as if from one very good antenna.

    It separates the paths, groups them by transmitter, aligns their delays, follows their phases
    and combines them, with the other transmitters nulled. Sample n of a stream belongs to sample n
    of the input, at the delay of the strongest path, and has that sample's tags.

    Input: vectors of chains, from a digital array or with a front end's tags.
    Outputs: one for each transmitter, strongest first at the start; zeros while there is no link.
    Message output `report`: each transmitter's status and paths.

    array: None if the geometry is unknown, which allows one transmitter, or those of `training`.
    codebook: None for a digital array that has an `array`.
    training: (samples, transmitters) known waveforms, which then give the outputs' order.
    latency: a sample comes out at the latest when so many more have gone in. More learn better.
    patience: samples of silence through which a transmitter keeps its output and its weights.
    dc: the chains' steady part: "remove", "keep", or "auto" to keep only a carrier at 0 Hz.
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
    ) -> None:
        codebook, known = (
            chains_of(array, codebook),
            None if training is None else Training(training),
        )
        self._separate = Separator(array, codebook, transmitters, known, patience, dc)
        ahead = 2 * MARGIN + (known.length if known else 0)
        name = "the latency" + " with this training" * bool(known)
        self.latency = whole(name, latency, 1280 + ahead, _MOST_HELD // codebook.chains)
        self.segmenter = Segmenter(codebook, latency, max(ahead, latency // 16))
        outputs = [complexes()] * transmitters
        Block.__init__(self, "Stream Combiner", [complexes(codebook.chains)], outputs, array=array)
        self._events = EventReader()
        #: Each is called with every report, on the block's thread.
        self.listeners: list[Callable[[PathReport], None]] = []
        self.message_port_register_out(pmt.intern(REPORT_PORT))

    @property
    def geometry(self) -> Array | None:
        """The array whose angles it goes by, while it does."""
        return self.array if isinstance(self._separate.guide, AngleGuide) else None

    @property
    def is_misled(self) -> bool:
        """Whether it goes by a geometry that a digital array's last samples contradicted."""
        return isinstance(self._separate.guide, AngleGuide) and self._separate.guide.is_misled

    def use_array(self, array: Array) -> None:
        self._separate.use_array(array)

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
        return len(chains)

    def _combine(self, segments: Iterable[Segment]) -> None:
        port = pmt.intern(REPORT_PORT)
        is_heard = not pmt.is_null(self.message_subscribers(port))
        for segment in segments:
            for column, row in enumerate(self._separate(segment)):
                self.emit(column, row)
            for report in self._separate.reports(segment) if is_heard or self.listeners else []:
                if is_heard:
                    self.message_port_pub(port, encode(report))
                for listener in self.listeners:
                    listener(report)
