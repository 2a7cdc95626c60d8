"""The paper's receiver: one tap a chain for each block, at one sample a symbol."""

from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ..channel.flat import FlatEstimator
from ..channel.model import Channel
from ..equalise.weights import Combiner, mmse
from .projection import Projection
from .window import pilot_level


@dataclass(frozen=True)
class BlockResults:
    """One row for each block. A block with no usable pilots has NaN throughout.

    paths: the gains of the projection's steering vectors.
    weights: (blocks, chains) w, such that wᴴ·y is the symbol on the pilots' scale.
    snr: after combining, for symbols of the pilots' power.
    pilot_match, invalid: as in `FlatEstimate`.
    """

    paths: np.ndarray
    weights: np.ndarray
    snr: np.ndarray
    pilot_match: np.ndarray
    invalid: np.ndarray

    @property
    def is_usable(self) -> np.ndarray:
        return np.isfinite(self.weights[:, 0])


class NarrowbandReceiver:
    """Estimates each block's flat channel by the method `gains`, and applies the `combiner`."""

    def __init__(
        self, pilots: np.ndarray, gains: str = "semi-blind", combiner: Combiner = mmse
    ) -> None:
        self._estimate, self._combiner = FlatEstimator(pilots, gains), combiner
        self._pilots, self._level = len(pilots), pilot_level(pilots)

    def __call__(
        self, blocks: np.ndarray, projection: Projection, symbols: np.ndarray | None = None
    ) -> BlockResults:
        """For (blocks, pilots + data, chains) samples.

        `symbols`, (blocks, data), is filled with the combined data. An invalid sample gives 0.
        """
        found = self._estimate(blocks, projection.whitener)
        is_usable, channel = np.isfinite(found.gains[:, 0]), found.channel
        white, response = np.full_like(found.gains, np.nan), channel.response[:, 0, :, 0]
        usable = Channel(channel.response[is_usable], channel.noise)
        white[is_usable] = self._combiner(usable)[:, 0, :, 0]
        with np.errstate(invalid="ignore", divide="ignore"):
            gain = (response.conj() * white).sum(axis=1)
            white *= (found.scale * self._level / gain)[:, None]
            # 1 for maximum-ratio weights, and less for any others.
            efficiency = (found.scale * self._level) ** 2 / (_power(white) * _power(response))
        # einsum rather than BLAS, whose rounding would vary with the number of blocks.
        weights = np.einsum("dk,bd->bk", projection.whitener.conj(), white)
        paths = np.einsum("ld,bd->bl", projection.to_gains, found.gains)
        if symbols is not None:
            _kernels.combine_blocks(blocks, weights, self._pilots, symbols)
            if found.invalid.any():
                symbols[~np.isfinite(symbols)] = 0
        return BlockResults(
            paths, weights, found.snr * efficiency, found.pilot_match, found.invalid
        )


def _power(vectors: np.ndarray) -> np.ndarray:
    return (vectors.real**2 + vectors.imag**2).sum(axis=1)
