"""The interface that a radio's driver implements."""

from collections.abc import Sequence

import numpy as np

from ..dsp.model.codebook import Codebook

#: (elements, chains) weights, and for how many samples to hold them.
Dwell = tuple[np.ndarray, int]


class Radio:
    """An analog array and its receiver. A driver writes `open`, `point`, `read` and `close`.

    Radio Source calls them from one thread at a time. An `IssacError` ends the flowgraph with its
    message, and no call may wait for more than a few seconds.
    """

    #: In Hz, once open. A frequency of 0 is unknown.
    sample_rate = 1.0
    frequency = 0.0

    def open(self, codebook: Codebook) -> None:
        """Connect and tune, or refuse a codebook that the array cannot sweep."""

    def point(self, weights: np.ndarray) -> None:
        """Make the chains put out `weightsᴴ x`. A chain whose weights are 0 may do anything."""
        raise NotImplementedError

    def read(self, count: int) -> np.ndarray:
        """(count, chains) contiguous samples, all taken after `point` took effect."""
        raise NotImplementedError

    def close(self) -> None:
        """Release the device. This is also called after a failure, and `open` may follow."""

    def nearest(self, weights: np.ndarray) -> np.ndarray:
        """The nearest weights that the array can form, if it has limits beyond the codebook's."""
        return weights

    def capture(self, dwells: Sequence[Dwell]) -> np.ndarray:
        """The samples of each dwell in turn. A radio that can time its switches replaces this."""
        runs = []
        for weights, count in dwells:
            self.point(weights)
            runs.append(self.read(count))
        return np.concatenate(runs)
