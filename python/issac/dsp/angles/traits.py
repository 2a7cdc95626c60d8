"""What a frame's samples show that its covariance cannot."""

from dataclasses import dataclass

import numpy as np

from .paths import BURST, CLIPPING, SKEW, STEP

_FLAWS = ("", CLIPPING, BURST, SKEW, STEP)  # in the kernel's order


@dataclass(frozen=True)
class Traits:
    """A row for each frame, as the kernel and the tags have it. Clean frames need none."""

    table: np.ndarray

    @classmethod
    def repeated(cls, row: tuple[float, ...], frames: int) -> "Traits | None":
        """From a tag's row, which is empty for clean frames."""
        return cls(np.tile(row, (frames, 1))) if row else None

    @classmethod
    def of_means(cls, means: np.ndarray) -> "Traits":
        """For independent samples with these (frames, states, chains) means."""
        parts = np.ascontiguousarray(means, complex).reshape(len(means), -1).view(float)
        return cls(np.hstack([np.tile((1, 1, 0), (len(means), 1)), parts]))

    def flaws_alone(self) -> "Traits":
        """For covariances of the same samples that have counts of their own, and no means."""
        return Traits(self.table[:, :3] * (0, 0, 1) + (1, 1, 0))

    @classmethod
    def clipped(cls, traits: "Traits | None") -> "Traits":
        """One frame's, with that flaw."""
        table = traits.table.copy() if traits else np.ones((1, 3))
        table[:, 2] = _FLAWS.index(CLIPPING)
        return cls(table)

    def rows(self) -> list[tuple[float, ...]]:
        """Each frame's, as short as it can be."""
        rows = [tuple(row if any(row[3:]) else row[:3]) for row in self.table.tolist()]
        return [() if row == (1, 1, 0) else row for row in rows]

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

    def without_means(self) -> "Traits":
        """For covariances whose means have been dealt with."""
        return Traits(self.table[:, :3])
