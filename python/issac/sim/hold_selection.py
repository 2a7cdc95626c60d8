"""Which chains keep their beams through a sweep, since the receiver's choice is a frame old."""

import numpy as np

_WINDOW = 256  # samples in each estimate of a chain's power
_SIGNIFICANT_RATIO = 1.3  # of two such estimates: three standard deviations, 3·√(2 / 256)


class HoldSelector:
    """Predicts each chain's power from the first and the last samples under one set of beams."""

    def __init__(self, requested: tuple[int, ...], chains: int) -> None:
        self._requested = requested
        self._first = self._latest = np.empty((0, chains), np.complex64)

    def observe(self, samples: np.ndarray) -> None:
        """Take the next (time, chains) samples."""
        if self._requested:
            self._first = np.concatenate([self._first, samples[: _WINDOW - len(self._first)]])
            self._latest = np.concatenate([self._latest, samples[-_WINDOW:]])[-_WINDOW:]

    def chains_to_hold(self) -> list[int]:
        """Those asked for. A chain that is predicted to be clearly stronger replaces one."""
        chains = list(self._requested)
        if len(self._latest) < _WINDOW:
            return chains
        powers = np.nansum(np.abs(np.array([self._first, self._latest], complex)) ** 2, axis=1)
        # The weakest chain stands for the noise, so that a transmitter's pause favours none.
        then, now = powers - powers.min(axis=1, keepdims=True)
        predicted = (
            now * (now / np.maximum(np.maximum(then, now), 1e-300)) ** 2
        )  # extrapolates a fade
        predicted[powers[1] < _SIGNIFICANT_RATIO * powers[1].min()] = 0
        if predicted.max() > _SIGNIFICANT_RATIO * predicted[chains].max():
            chains[predicted[chains].argmin()] = int(predicted.argmax())
        return chains
