"""Which chains go on without a break, while others sweep or take new beams."""

from collections import deque

import numpy as np

from ..model.codebook import Codebook
from ..model.holding import held_beams
from ..timing.events import Beams, Event, Sweep


class Continuity:
    """Follows the front end's events, and keeps the last `depth` samples. 0 turns it off."""

    def __init__(self, codebook: Codebook, depth: int) -> None:
        self._codebook, self._depth = codebook, depth
        self._weights = np.zeros(codebook.weights.shape[1:], np.complex64)  # 0 where unknown
        self._steady = np.zeros(codebook.chains, int)  # samples under each chain's beam
        self._latest: deque[np.ndarray] = deque()
        self._length = 0

    def remember(self, samples: np.ndarray) -> None:
        """Take the next (time, chains) samples."""
        if not (self._depth and self._weights.any()):
            return
        self._steady += len(samples)
        self._latest.append(samples[-self._depth :].copy())
        self._length += len(self._latest[-1])
        while self._length - len(self._latest[0]) >= self._depth:
            self._length -= len(self._latest.popleft())

    def apply(self, event: Event) -> tuple[np.ndarray, np.ndarray]:
        """Whether each chain passes this event unbroken, and the last samples that all those had
        under their present beams."""
        before, self._weights = self._weights, np.zeros_like(self._weights)
        if self._depth and isinstance(event, Beams):
            self._weights[:] = event.weights
        elif self._depth and isinstance(event, Sweep):
            for chain, beam in held_beams(self._codebook, before, event.held).items():
                self._weights[:, chain] = beam
        unbroken = before.any(axis=0) & (before == self._weights).all(axis=0)
        self._steady[~unbroken] = -self._codebook.settle
        count = self._steady.min(where=unbroken, initial=self._depth * unbroken.any())
        if count <= 0:
            return unbroken, np.empty((0, len(unbroken)), np.complex64)
        return unbroken, np.concatenate(self._latest)[-count:]
