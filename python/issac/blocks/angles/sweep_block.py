"""What the blocks that work on sweeps share."""

import sys
from collections.abc import Iterable

import numpy as np

from ...dsp.angles.paths import INTERRUPTED, OK
from ...dsp.model.array import Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Poll
from ...dsp.timing.timeline import Piece, SweepCutter
from ..runtime.base import Block, Port, complexes
from ..runtime.readers import Drained, EventReader
from ..runtime.tags import End, EstimateStamp


class SweepBlock(Block):
    """Finds the sweeps in a stream of chains, and hands their pieces to `take`."""

    #: Sweeps no longer than this come whole and together where they can.
    batch_limit = 0

    def __init__(
        self,
        name: str,
        codebook: Codebook,
        frame: Frame,
        timing: str,
        *outputs: Port,
        array: Array | None = None,
    ) -> None:
        Block.__init__(self, name, [complexes(codebook.chains)], outputs, array=array)
        self.codebook, self.frame = codebook, frame
        self._cutter, self._events = SweepCutter(codebook, frame, timing), EventReader()
        self._uncounted, self._needs_note = 0, True

    def take(self, samples: np.ndarray, piece: Piece) -> None:
        raise NotImplementedError

    def stamp(self, piece: Piece, counts: Iterable[int], invalid: int) -> EstimateStamp:
        status = INTERRUPTED if piece.damaged else OK
        return EstimateStamp(
            piece.sample,
            self.frame.length,
            piece.number,
            tuple(counts),
            invalid,
            status,
            sample_rate=self._events.sample_rate,
            held=tuple(piece.held),
            held_weights=tuple(np.ravel(list(piece.held.values())).tolist()),
        )

    def process(self, chains: np.ndarray) -> int:
        # Short frames make results faster than they use up samples; this bounds their backlog.
        chains = chains[: self.room() * self.frame.sweep]
        for part in self._events.walk(self, chains):
            samples = chains[:0]
            if isinstance(part, np.ndarray):
                samples, pieces = (
                    part,
                    self._cutter.cut(len(part), self.frame.sweep <= self.batch_limit),
                )
            elif isinstance(part, Poll | Drained):
                continue  # like a stock decimator, it gives part of a sweep only if a tag asks
            elif isinstance(part, End):
                pieces = self._cutter.finish()
            else:
                pieces = self._cutter.apply(part)
            for piece in pieces:
                self.take(samples[piece.start : piece.stop], piece)
            self._note_lost_count(len(samples))
        return len(chains)

    def _note_lost_count(self, samples: int) -> None:
        self._uncounted = self._uncounted + samples if self._cutter.has_lost_count else 0
        if self._needs_note and self._uncounted > self.frame.length:
            self._needs_note = False
            print(
                "Note: an unknown number of samples was lost, so there are no angles until a tag "
                "says where a sweep starts. A radio that tags rx_time and rx_rate avoids this.",
                file=sys.stderr,
            )
