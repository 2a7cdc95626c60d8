"""A flat channel for each coherence block, in white noise: the paper's least squares.

Model: x[k] = h·s[k] + v[k], with one transmitter, no delays, and known pilots first.
"""

from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ...errors import one_of
from .model import Channel

GAIN_METHODS = ("semi-blind", "pilots")

_NOISE_SAMPLES = 200  # that a noise estimate rests on, which makes it good to 0.3 dB
_HIGHEST_SNR = 1e14  # beyond what single-precision samples resolve


@dataclass(frozen=True)
class FlatEstimate:
    """One row for each block. A block with no usable pilots has NaN throughout.

    gains: (blocks, dimensions) ĥ, for pilots of the size given.
    channel: ĥ less the bias that its own noise adds to its size, as (blocks, 1, dimensions, 1), for
        symbols of unit power and samples multiplied by `scale`. Its noise is the identity.
    snr: of maximum-ratio combining, for symbols of the pilots' power.
    pilot_match: the share of the pilot samples' energy that follows the pilots.
    invalid: samples left out for NaN or infinity.
    """

    gains: np.ndarray
    channel: Channel
    scale: np.ndarray
    snr: np.ndarray
    pilot_match: np.ndarray
    invalid: np.ndarray


class FlatEstimator:
    """method: "pilots" is least squares on the pilots. "semi-blind" takes the direction of h from
    the principal component of the whole block, and only its phase and size from the pilots."""

    def __init__(self, pilots: np.ndarray, method: str = "semi-blind") -> None:
        self._is_semi_blind = one_of("the gain method", method, GAIN_METHODS) == "semi-blind"
        self._pilots = pilots.astype(complex)
        self._energy = float(np.sum(np.abs(self._pilots) ** 2))
        self._residual = self._freedom = 0.0

    def __call__(self, blocks: np.ndarray, whitener: np.ndarray) -> FlatEstimate:
        """For (blocks, pilots + data, chains) samples, and their (dimensions, chains) whitener."""
        gains, residual, freedom, match, invalid = _kernels.block_gains(
            blocks, self._pilots, whitener, self._is_semi_blind
        )
        power, size = (gains.real**2 + gains.imag**2).sum(axis=1), gains.shape[1]
        noisy = 1 if self._is_semi_blind else size  # dimensions in which ĥ has the pilots' error
        pilot_power = self._energy / len(self._pilots)
        with np.errstate(invalid="ignore", divide="ignore"):
            measured = self._noise(residual, freedom)
            noise = np.fmax(measured, power / _HIGHEST_SNR)
            error = noise / self._energy  # of ĥ, in each of those dimensions
            snr = np.maximum(power / error - noisy, 0.01) / len(self._pilots)
            snr[np.isnan(measured)] = np.nan
            shrinkage = np.maximum(1 - (noisy - 1) * error / power, 0.25)
            scale = np.sqrt(1 / noise)
            response = gains * (shrinkage * scale * np.sqrt(pilot_power))[:, None]
        channel = Channel(response[:, None, :, None], np.eye(size)[None])
        return FlatEstimate(gains, channel, scale, snr, match, invalid)

    def _noise(self, residuals: np.ndarray, freedoms: np.ndarray) -> np.ndarray:
        """Each block's noise power. Where it has few samples, earlier blocks make up the number."""
        if freedoms.min() >= _NOISE_SAMPLES:
            self._residual, self._freedom = residuals[-1], freedoms[-1]
            return residuals / freedoms
        noise = []
        for residual, freedom in zip(residuals.tolist(), freedoms.tolist(), strict=True):
            kept = min(1.0, max(0.0, _NOISE_SAMPLES - freedom) / max(self._freedom, 1))
            self._residual = kept * self._residual + residual
            self._freedom = kept * self._freedom + freedom
            noise.append(self._residual / self._freedom if self._freedom else np.nan)
        return np.array(noise)
