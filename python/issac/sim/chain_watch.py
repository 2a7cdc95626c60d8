"""Which chains a front end holds. The receiver's choice is a frame old when the sweep starts."""

import numpy as np

_WINDOW, _CLEARLY = 256, 1.3  # samples, and a ratio of powers that their noise seldom reaches


class ChainWatch:
    """Compares the chains' powers at the start and at the end of one set of beams."""

    def __init__(self, asked: tuple[int, ...], chains: int) -> None:
        self._asked = asked
        self._first = self._latest = np.empty((0, chains), np.complex64)

    def listen(self, samples: np.ndarray) -> None:
        """Take the next (time, chains) samples."""
        if self._asked:
            self._first = np.concatenate([self._first, samples[: _WINDOW - len(self._first)]])
            self._latest = np.concatenate([self._latest, samples[-_WINDOW:]])[-_WINDOW:]

    def chains_to_hold(self) -> list[int]:
        """Those asked for, unless another now promises clearly more than any of them."""
        chains = list(self._asked)
        if len(self._latest) < _WINDOW:
            return chains
        powers = np.nansum(np.abs(np.array([self._first, self._latest], complex)) ** 2, axis=1)
        # The weakest chain stands for the noise, so that a transmitter's pause favours none.
        then, now = powers - powers.min(axis=1, keepdims=True)
        promise = now * (now / np.maximum(np.maximum(then, now), 1e-300)) ** 2  # a fade goes on
        promise[powers[1] < _CLEARLY * powers[1].min()] = 0
        if promise.max() > _CLEARLY * promise[chains].max():
            chains[promise[chains].argmin()] = int(promise.argmax())
        return chains
