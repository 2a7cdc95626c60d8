"""The table of an array that picks its beams by number."""

import numpy as np
from numpy.typing import ArrayLike

from ...errors import IssacError

MAX_BEAMS = 8192  # in a table, or in a sweep's states × chains


class StoredBeams:
    """(beams, elements) weights. A chain can pick those that use only the elements wired to it."""

    def __init__(self, beams: ArrayLike, wiring: np.ndarray) -> None:
        try:
            self.beams = np.array(beams, np.complex64)
        except (TypeError, ValueError):
            raise IssacError("stored beams must be a table of complex weights") from None
        if self.beams.shape[1:] != (len(wiring),) or not 0 < len(self.beams) <= MAX_BEAMS:
            raise IssacError(
                f"stored beams are up to {MAX_BEAMS:,} rows of {len(wiring)} weights, one for each "
                f"element, not of the shape {self.beams.shape}"
            )
        if not np.isfinite(self.beams).all():
            raise IssacError("stored beams must be finite")
        self._is_offered = ~((self.beams != 0) @ ~wiring)  # (beams, chains)
        #: How many beams each chain can pick from.
        self.counts: list[int] = self._is_offered.sum(axis=0).tolist()

    def gains(self, channels: np.ndarray, chains: list[int] | None = None) -> np.ndarray:
        """(beams, chains): the power over noise that each beam takes from each chain's column.

        It is -1 for a beam that the chain cannot pick. By default the chains are the first ones.
        """
        noise = np.maximum((np.abs(self.beams) ** 2).sum(axis=1, keepdims=True), 1e-30)
        powers = np.abs(self.beams.conj() @ channels) ** 2 / noise
        return np.where(self._is_offered[:, chains or slice(channels.shape[1])], powers, -1)

    def best(self, channels: np.ndarray, chains: list[int] | None = None) -> np.ndarray:
        """The weights that take most from each column. A beam picked twice would add nothing."""
        gains = self.gains(channels, chains)
        picks = []
        for column in gains.T:
            picks.append(column.argmax())
            gains[picks[-1]] = np.minimum(gains[picks[-1]], 0)
        return self.beams[picks].T

    def numbers(self, weights: np.ndarray) -> list[int]:
        """Each chain's beam, counted among those that it can pick; 0 for a chain that is off."""
        numbers = []
        for column, is_offered in zip(weights.T, self._is_offered.T, strict=True):
            errors = np.linalg.norm(self.beams[is_offered] - column, axis=1)
            if not column.any():
                numbers.append(0)
            elif errors.min(initial=np.inf) <= 1e-4 * np.linalg.norm(column):
                numbers.append(int(errors.argmin()))
            else:
                raise IssacError(
                    "the sweep has a beam that is not stored: take its beams from the table"
                )
        return numbers
