"""Running blocks over samples in memory, and collecting their outputs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from ..blocks.runtime.base import Block, Port, complexes
from ..blocks.runtime.readers import StampReader
from ..blocks.runtime.tags import COMMAND_PORT, End
from ..blocks.simulation.analog_front_end import AnalogFrontEnd
from ..dsp.model.codebook import Codebook
from ..dsp.model.frame import Frame
from ..errors import IssacError

# Samples further than this power of 2 from unit size are rescaled, so that their squares and
# products stay within single precision.
_MOST_EXPONENT = 30


class SampleSource(Block):
    """Streams (time, channel) samples from memory, and tags their end."""

    def __init__(self, samples: np.ndarray) -> None:
        Block.__init__(self, "Sample Source", [], [complexes(samples.shape[1])])
        self._left = samples

    def process(self) -> int:
        chunk, self._left = self._left[: self.room()], self._left[self.room() :]
        if not len(self._left):
            self.is_finished = True
            self.tag(0, len(chunk) - 1, End())
        self.emit(0, chunk)
        return 0


class Collector(Block):
    """Calls `take(stamp, *items)` for each run of items on its inputs. They are not copies."""

    def __init__(
        self,
        ports: Sequence[Port],
        take: Callable[..., Any],
        stamps: StampReader[Any] | None = None,
    ) -> None:
        Block.__init__(self, "Collector", ports, [])
        self._take, self._stamps = take, stamps

    def process(self, *inputs: np.ndarray) -> int:
        count = min(map(len, inputs))
        runs = self._stamps.runs(self, count) if self._stamps else [(slice(count), None)]
        for items, stamp in runs:
            self._take(stamp, *(port[items] for port in inputs))
        return count


class Graph(gr.top_block):
    """A top block that holds its parts."""

    def __init__(self) -> None:
        gr.top_block.__init__(self)
        self._parts: list[Any] = []

    def chain(self, *ends: Any) -> None:
        """Connect blocks or (block, port) pairs in series."""
        self._parts += ends
        self.connect(*ends)

    def feed(self, sources: Sequence[Any], receiver: Any) -> None:
        """Connect blocks in series to a receiver, which steers the last if that is a front end."""
        self.chain(*sources, receiver)
        if isinstance(sources[-1], AnalogFrontEnd):
            self.msg_connect(receiver, COMMAND_PORT, sources[-1], COMMAND_PORT)

    def collect(
        self,
        block: Any,
        ports: Sequence[int],
        take: Callable[..., Any],
        stamps: StampReader[Any] | None = None,
    ) -> None:
        """Hand these outputs of a block to `take`."""
        collector = Collector([block.output_ports[port] for port in ports], take, stamps)
        for index, port in enumerate(ports):
            self.chain((block, port), (collector, index))


def as_samples(values: ArrayLike) -> np.ndarray:
    """A user's (time, channel) or (time,) array as (time, channel) complex64."""
    return as_scaled_samples(values)[0]


def as_scaled_samples(values: ArrayLike) -> tuple[np.ndarray, int]:
    """The same, and the exponent e for which the user's values are 2^e times the samples."""
    try:
        samples = np.asarray(values)
    except ValueError:  # rows of unequal length
        samples = np.asarray(None)
    if samples.dtype.kind not in "iufc":
        raise IssacError(f"the samples must be an array of numbers, not {type(values).__name__}")
    if samples.ndim not in (1, 2) or not samples.size:
        raise IssacError(f"the samples must have the shape (time, channels), not {samples.shape}")
    samples = samples.reshape(len(samples), -1)
    if samples.shape[1] > len(samples):
        raise IssacError(
            f"the samples must be (time, channels), and {samples.shape} has more channels than "
            "samples: transpose them"
        )
    sizes = np.abs(samples[:: 1 + len(samples) // 1024])
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    exponent = int(np.frexp(np.median(sizes))[1]) if sizes.size else 0
    exponent *= abs(exponent) > _MOST_EXPONENT
    with np.errstate(over="ignore", invalid="ignore"):
        if exponent:
            samples = samples * np.float64(2.0) ** -np.full(1, exponent)
        return np.ascontiguousarray(samples, np.complex64), exponent


def sources(
    samples: np.ndarray, codebook: Codebook, frame: Frame | None, steers_digital: bool = False
) -> list[Any]:
    """The blocks that lead from (time, channel) samples to the chains.

    Samples of the elements pass through an emulated front end, for a digital array only if it
    `steers_digital`. Samples of the chains are played as they are, with no tags for their beams.
    """
    channels = samples.shape[1]
    if channels not in (codebook.elements, codebook.chains):
        raise IssacError(
            f"the samples have {channels} channels, but the array has {codebook.elements} elements "
            f"and {codebook.chains} chains: give (time, elements) or (time, chains)"
        )
    blocks: list[Any] = [SampleSource(samples)]
    if channels == codebook.elements and (steers_digital or not codebook.is_digital):
        if not (frame and frame.sweep):
            raise IssacError(
                "a front end must sweep before it can steer: give a frame with a sweep"
            )
        blocks.append(AnalogFrontEnd(codebook, frame))
    return blocks
