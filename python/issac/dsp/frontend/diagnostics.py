"""Sample diagnostics: what a frame's samples show that its covariances do not."""

from dataclasses import dataclass, replace

import numpy as np

CLIPPING, BURST, SKEW, STEP = "clipping", "burst", "skew", "step"
CARRIER_OFFSET = "carrier_offset"

_FAULTS = ("", CLIPPING, BURST, SKEW, STEP, CARRIER_OFFSET)  # in the order of the kernel's codes
_CLEAN = (1, 1, 0)
#: A tag holds the two spans and the fault's code, and then any means.
TAG_FIGURES = len(_CLEAN)


@dataclass(frozen=True)
class Diagnostics:
    """One entry for each frame. Functions take None instead if every frame is clean.

    noise_span: samples for each independent sample of the noise; 1 for white noise.
    error_span: the same for the product of the noise and the strongest signal, which sets the
        angle's error.
    faults: "", or one of the constants above.
    means: (frames, states, chains), zero where they are insignificant; None if all are.
    """

    noise_span: np.ndarray
    error_span: np.ndarray
    faults: list[str]
    means: np.ndarray | None = None

    @classmethod
    def white(cls, faults: list[str], means: np.ndarray | None = None) -> "Diagnostics":
        """For frames of independent samples."""
        return cls(np.ones(len(faults)), np.ones(len(faults)), faults, means)

    @classmethod
    def from_table(cls, table: np.ndarray, states: int) -> "Diagnostics":
        """From the kernel's table, whose rows are laid out as in a tag."""
        noise_span, error_span, codes = table[:, :TAG_FIGURES].T
        parts = np.ascontiguousarray(table[:, TAG_FIGURES:])
        means = parts.view(complex).reshape(len(table), states, -1) if parts.size else None
        return cls(noise_span, error_span, [_FAULTS[int(code)] for code in codes.tolist()], means)

    @classmethod
    def from_tag(cls, row: tuple[float, ...], frames: int, states: int) -> "Diagnostics | None":
        """For frames that share the `traits` entry of one `issac_estimate` tag."""
        return cls.from_table(np.tile(row, (frames, 1)), states) if row else None

    def tags(self) -> list[tuple[float, ...]]:
        """Each frame's `traits` entry. It omits zero means, and is empty for a clean frame."""
        codes = map(_FAULTS.index, self.faults)
        rows = list(zip(self.noise_span.tolist(), self.error_span.tolist(), codes, strict=True))
        means = [[]] * len(rows) if self.means is None else _parts(self.means).tolist()
        return [
            (*row, *mean) if any(mean) else () if row == _CLEAN else row
            for row, mean in zip(rows, means, strict=True)
        ]


def with_faults(diagnostics: Diagnostics | None, faults: list[str]) -> Diagnostics:
    """The diagnostics with these faults too, one or "" for each frame."""
    found = diagnostics or Diagnostics.white(faults)
    return replace(found, faults=[a or b for a, b in zip(faults, found.faults, strict=True)])


def _parts(means: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(means, complex).reshape(len(means), -1).view(float)
