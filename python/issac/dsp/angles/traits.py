"""What a frame's samples show that its covariance cannot."""

from dataclasses import dataclass

import numpy as np

from .paths import BURST, CLIPPING, SKEW

_FLAWS = ("", CLIPPING, BURST, SKEW)  # in the kernel's order


@dataclass(frozen=True)
class Traits:
    """A row for each frame, as the kernel and the tags have it. Clean frames need none."""

    table: np.ndarray

    def __getitem__(self, frames: slice | list[int]) -> "Traits":
        return Traits(self.table[frames])

    @property
    def noise_span(self) -> np.ndarray:
        """How many samples hold one independent sample of the noise."""
        return self.table[:, 0]

    @property
    def error_span(self) -> np.ndarray:
        """The same for the noise's product with the strongest signal, which moves its angle."""
        return self.table[:, 1]

    @property
    def flaws(self) -> list[str]:
        """A cause for doubt, or ""."""
        return [_FLAWS[int(code)] for code in self.table[:, 2].tolist()]

    def means(self, states: int) -> np.ndarray | None:
        """(frames, states, chains), zero in frames where they are too small to matter."""
        if self.table.shape[1] == 3:
            return None
        return (
            np.ascontiguousarray(self.table[:, 3:])
            .view(complex)
            .reshape(len(self.table), states, -1)
        )

    def with_means(self, means: np.ndarray | None) -> "Traits":
        """The same frames with other means, or none."""
        if means is None:
            return Traits(self.table[:, :3])
        parts = np.ascontiguousarray(means, complex).reshape(len(means), -1).view(float)
        return Traits(np.hstack([self.table[:, :3], parts]))
