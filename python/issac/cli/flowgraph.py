"""What the commands' flowgraphs end in, and how they are run."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.recordings.recording_source import RecordingSource
from ..blocks.runtime.base import Block, Port
from ..blocks.runtime.readers import StampReader
from ..blocks.runtime.runner import run
from ..progress import progress

_QUIET_SECONDS = 2


class Collector(Block):
    """Calls `take(stamp, *items)` for each run of items on its inputs."""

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


class Flowgraph(gr.top_block):
    """A top block that holds its parts, and shows progress when a run is long."""

    def __init__(self) -> None:
        gr.top_block.__init__(self)
        self._parts: list[Any] = []

    def chain(self, *ends: Any) -> None:
        self._parts += ends
        self.connect(*ends)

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

    def play(self, source: RecordingSource) -> None:
        """Run until this source's recording has gone through."""
        first = source.position
        self.run_to_end(lambda: source.position - first, source.length, "sample")

    def run_to_end(self, done: Callable[[], int], total: int, unit: str) -> None:
        with progress(total, unit, delay=_QUIET_SECONDS) as show:
            run(self, on_tick=lambda: show(done()))
