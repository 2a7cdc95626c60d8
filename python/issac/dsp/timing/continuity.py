"""Which chains go on without a break, while others sweep or take new beams."""

from collections import deque

import numpy as np

from ...errors import IssacError
from ..model.codebook import Codebook
from ..model.holding import held_beams
from .events import Beams, Event, Sweep


def beams_after(
    codebook: Codebook, before: np.ndarray, event: Event
) -> tuple[np.ndarray, np.ndarray]:
    """The (elements, chains) weights that hold still after an event, 0 for the other chains, and
    whether each chain passes it unbroken."""
    weights = np.zeros_like(before)
    if isinstance(event, Beams):
        if event.weights.shape != before.shape:
            raise IssacError(
                f"the stream's beams have the shape {event.weights.shape}, but the codebook has "
                f"{codebook.elements} elements and {codebook.chains} chains: use the front end's "
                "array and codebook"
            )
        weights[:] = event.weights
    elif isinstance(event, Sweep):
        for chain, beam in held_beams(codebook, before, event.held).items():
            weights[:, chain] = beam
    return weights, before.any(axis=0) & (before == weights).all(axis=0)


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
        shape = self._weights.shape
        if not self._depth and getattr(event, "weights", self._weights).shape == shape:
            return np.zeros(shape[1], bool), np.empty((0, shape[1]), np.complex64)
        self._weights, unbroken = beams_after(self._codebook, self._weights, event)
        self._steady[~unbroken] = -self._codebook.settle
        count = self._steady.min(where=unbroken, initial=self._depth * unbroken.any())
        if count <= 0:
            return unbroken, np.empty((0, len(unbroken)), np.complex64)
        return unbroken, np.concatenate(self._latest)[-count:]
