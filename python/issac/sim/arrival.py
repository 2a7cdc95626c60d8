"""Received samples, computed on demand either at the elements or directly at the RF chains."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from .randomness import generator

_CACHED = 3  # earlier sets of beams: a sweep's, the held ones, and those still settling


class Noise:
    """Independent Gaussian noise for every sample and channel, which depends on the seed alone."""

    def __init__(self, seed: int) -> None:
        self.key = generator(seed, "noise").integers(2**32, size=8).tolist()
        self._colourings: list[tuple[np.ndarray, np.ndarray]] = []

    def colouring(self, weights: np.ndarray) -> np.ndarray:
        """(states, chains, chains) square roots C: a row of white noise z gives z·C, which has
        the covariance of the elements' noise behind these beams.

        The last few are cached by the identity of `weights`, so do not change those in place.
        """
        known = [entry for entry in self._colourings if entry[0] is weights]
        if not known:
            beams = np.array(weights, complex, ndmin=3)
            # Not Cholesky: the matrix is singular if two chains have one beam, or one is off.
            powers, axes = np.linalg.eigh(beams.swapaxes(1, 2) @ beams.conj())
            roots = axes * np.sqrt(np.maximum(powers, 0))[:, None] @ axes.swapaxes(1, 2).conj()
            known = [(weights, roots.astype(np.complex64))]
        self._colourings = known + [e for e in self._colourings if e is not known[0]][:_CACHED]
        return known[0][1]


@dataclass(eq=False)
class Arrival:
    """(time, sources) waves times (sources, elements) responses, plus noise.

    index: its first sample's place in the noise sequence.
    filtered: (time, elements) samples to add, where a filter has made them already.
    """

    waves: np.ndarray
    responses: np.ndarray
    noise: Noise
    noise_power: float
    index: int
    filtered: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.waves)

    def __getitem__(self, rows: slice) -> "Arrival":
        index = self.index + (rows.start or 0)
        rest = None if self.filtered is None else self.filtered[rows]
        return Arrival(self.waves[rows], self.responses, self.noise, self.noise_power, index, rest)

    def on_elements(self, out: np.ndarray) -> None:
        """Fill (time, elements) samples."""
        self._fill(self.responses[None], None, 1, 0, out)
        if self.filtered is not None:
            out += self.filtered

    def on_chains(self, weights: np.ndarray, dwell: int, phase: int, out: np.ndarray) -> None:
        """Fill (time, chains) samples, as `beamform` does.

        The noise is drawn on the chains with the beams' covariance. That gives the same
        distribution as drawing it on the elements, at chains / elements of the cost.
        """
        gains = np.conj(self.responses.conj() @ weights).reshape(
            -1, len(self.responses), out.shape[1]
        )
        self._fill(gains, self.noise.colouring(weights), dwell, phase, out)
        if self.filtered is not None:
            beamform(self.filtered, weights, beams := np.empty_like(out), dwell, phase)
            out += beams

    def _fill(
        self,
        gains: np.ndarray,
        colouring: np.ndarray | None,
        dwell: int,
        phase: int,
        out: np.ndarray,
    ) -> None:
        first, scale = self.index * out.shape[1] % 2**64, self.noise_power**0.5
        _kernels.emulate(
            self.waves, gains, colouring, dwell, phase, self.noise.key, first, scale, out
        )


Elements = np.ndarray | Arrival


def beamform(
    elements: Elements, weights: np.ndarray, out: np.ndarray, dwell: int = 1, phase: int = 0
) -> None:
    """Fill (time, chains) samples behind (elements, chains) weights, or (states, elements, chains)
    ones that each last `dwell` samples and start `phase` samples into their cycle."""
    if isinstance(elements, Arrival):
        elements.on_chains(weights, dwell, phase, out)
    else:
        _kernels.beamform(elements, weights.reshape(-1, *weights.shape[-2:]), dwell, phase, out)
