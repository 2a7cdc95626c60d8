"""The commands' flowgraphs: a sink that calls a function, and a run with progress."""

from collections.abc import Callable

from ..api.flowgraph import Graph
from ..blocks.recordings.recording_source import RecordingSource
from ..blocks.runtime.runner import run
from ..progress import progress

_QUIET_SECONDS = 2


class Flowgraph(Graph):
    """A flowgraph that shows progress when a run is long."""

    def play(self, source: RecordingSource) -> None:
        """Run until this source's recording has gone through."""
        first = source.position
        self.run_to_end(lambda: source.position - first, source.length, "sample")

    def run_to_end(self, done: Callable[[], int], total: int, unit: str) -> None:
        with progress(total, unit, delay=_QUIET_SECONDS) as show:
            run(self, on_tick=lambda: show(done()))
