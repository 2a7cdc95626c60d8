"""Path gains, the channel and the combiner, from the blocks that steered chains receive."""

from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...errors import one_of
from ..frontend.chain_gains import corrections
from ..model.array import Array
from ..model.codebook import whiteners
from ..model.frame import Frame
from ..timing.events import Beams
from .spares import spare_beams, worth_combining

GAIN_METHODS = ("semi-blind", "pilots")

# Beams or paths so alike that their difference holds less than this share of the power count as
# one. Separating them would amplify noise that the model does not know of.
_DISTINCT = 1e-4
_STEADY_NOISE = 200  # samples that a noise estimate should rest on


class Projection:
    """The space that the paths span behind a set of beams, in coordinates with white noise.

    With no beams it is the space of all chains, as conventional least squares has it.

    spares: (elements, beams) that count as further paths; by default all that point at none.
    """

    def __init__(
        self,
        array: Array | None,
        chains: int,
        beams: Beams | None = None,
        spares: np.ndarray | None = None,
    ) -> None:
        #: The channel is `steering @ gains`. Without beams, each chain's gain stands for a path's.
        elements = array.elements if array else chains
        self.steering = (
            np.eye(chains) if chains == elements else np.full((elements, chains), np.nan)
        )
        self.is_steered, self._array, self._beams = beams is not None, array, beams
        #: The first so many gains are those of paths, and the rest those of spare beams.
        self.paths, self.spares = chains, self.steering[:, :0]
        self.whitener = self.to_gains = np.eye(chains, dtype=complex)
        self._corrections = np.ones(chains)
        if beams is None or array is None:
            return
        found = array.steering(beams.angles_deg[:chains], beams.elevations_deg[:chains])
        self.spares = spare_beams(found, beams.weights) if spares is None else spares
        self.paths, self.steering = found.shape[1], np.hstack([found, self.spares])
        if len(beams.chain_gains) == chains:
            self._corrections = corrections(beams.chain_gains)
        self._weights = beams.weights * (self._corrections != 0)
        white = whiteners(self._weights, _DISTINCT)
        basis, sizes, mix = np.linalg.svd(
            white @ self._weights.conj().T @ self.steering, full_matrices=False
        )
        kept = sizes**2 > _DISTINCT * sizes[0] ** 2
        self.whitener = basis[:, kept].conj().T @ white * self._corrections
        self.to_gains = mix[kept].conj().T / sizes[kept]

    def tried(self, samples: np.ndarray, frame: Frame, method: str) -> "Projection":
        """With only the spare beams that prove useful in these (time, chains) samples."""
        assert self._beams
        found, weights = self.steering[:, : self.paths], self._weights
        with np.errstate(invalid="ignore"):
            samples = samples * self._corrections
        spares = worth_combining(samples, found, weights, frame, method == "semi-blind")
        return Projection(self._array, weights.shape[1], self._beams, spares)

    def channel(self, gains: np.ndarray) -> np.ndarray:
        """ĥ for each block's path gains."""
        return np.einsum("ml,bl->bm", self.steering, gains)


@dataclass(frozen=True)
class Gains:
    """One row for each block. A block with no usable pilots has NaN throughout.

    combiner: w, such that wᴴ·y is the symbol on the pilots' scale.
    snr: after combining, for symbols of the pilots' power.
    pilot_match: the share of the pilot samples' energy that follows the pilots.
    invalid: samples left out for NaN or infinity.
    """

    paths: np.ndarray
    combiner: np.ndarray
    snr: np.ndarray
    pilot_match: np.ndarray
    invalid: np.ndarray

    @property
    def is_usable(self) -> np.ndarray:
        return np.isfinite(self.combiner[:, 0])


@dataclass
class Tally:
    """What a receiver has been through so far."""

    blocks: int = 0
    unusable_blocks: int = 0
    invalid_samples: int = 0
    pilot_match: float = 0.0  # summed over the usable blocks
    missed_windows: int = 0  # in which the synchroniser had no lock
    warnings: int = 0  # of that, to the user

    def add(self, gains: Gains) -> None:
        usable = int(gains.is_usable.sum())
        self.blocks += usable
        self.unusable_blocks += len(gains.snr) - usable
        self.invalid_samples += int(gains.invalid.sum())
        self.pilot_match += float(gains.pilot_match.sum())


class GainEstimator:
    """method: "pilots" is the paper's least squares. "semi-blind" takes the gain vector's direction
    from the data symbols too, and only its phase and scale from the pilots."""

    def __init__(self, pilots: np.ndarray, method: str = "semi-blind") -> None:
        self._is_semi_blind = one_of("the gain method", method, GAIN_METHODS) == "semi-blind"
        self._pilots = pilots.astype(complex)
        self._energy = float(np.sum(np.abs(self._pilots) ** 2))
        self._residual = self._freedom = 0.0

    def __call__(
        self, blocks: np.ndarray, projection: Projection, symbols: np.ndarray | None = None
    ) -> Gains:
        """For (blocks, pilots + data, chains) samples.

        `symbols`, (blocks, data), is filled with the combined data. An invalid sample gives 0.
        """
        white, residual, freedom, match, invalid = _kernels.block_gains(
            blocks, self._pilots, projection.whitener, self._is_semi_blind, symbols
        )
        power = (white.real**2 + white.imag**2).sum(axis=1)
        noisy_dimensions = 1 if self._is_semi_blind else white.shape[1]
        with np.errstate(invalid="ignore", divide="ignore"):
            noise = np.maximum(self._noise(residual, freedom), 1e-14 * power)
            snr = np.maximum(power / noise - noisy_dimensions / self._energy, 0.01 / self._energy)
            # The estimate's own noise inflates its power, which would shrink the symbols.
            scale = np.fmax(power - (noisy_dimensions - 1) * noise / self._energy, power / 4)
            scale = np.where(np.isnan(noise), power, scale)
            # einsum rather than BLAS, whose rounding would vary with the number of blocks.
            combiner = np.einsum("dk,bd->bk", projection.whitener.conj(), white) / scale[:, None]
            if symbols is not None and noisy_dimensions > 1:
                symbols *= (power / scale).astype(np.float32)[:, None]
        if symbols is not None and invalid.any():
            symbols[~np.isfinite(symbols)] = 0
        paths = np.einsum("ld,bd->bl", projection.to_gains, white)
        return Gains(paths, combiner, snr * self._energy / len(self._pilots), match, invalid)

    def _noise(self, residuals: np.ndarray, freedoms: np.ndarray) -> np.ndarray:
        """A few pilots say little about the noise, so earlier blocks make up the number."""
        if freedoms.min() >= _STEADY_NOISE:
            self._residual, self._freedom = residuals[-1], freedoms[-1]
            return residuals / freedoms
        noise = []
        for residual, freedom in zip(residuals.tolist(), freedoms.tolist(), strict=True):
            kept = min(1.0, max(0.0, _STEADY_NOISE - freedom) / max(self._freedom, 1))
            self._residual = kept * self._residual + residual
            self._freedom = kept * self._freedom + freedom
            noise.append(self._residual / self._freedom if self._freedom else np.nan)
        return np.array(noise)
