"""Measures of a receiver against the simulator's truth: SNR, NRMSE and angle error."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.model.array import Array
from ..dsp.model.codebook import whiteners
from ..dsp.model.sky import arc_deg, directions

_RANK_TOLERANCE = 1e-6  # of the beams' Gram matrix; below it lies single precision's rounding


def combining_gain(channel: np.ndarray, estimate: np.ndarray, beams: np.ndarray | None) -> float:
    """|vᴴ·h|² for the unit combiner v that (elements, chains) beams can form nearest to ĥ.

    Over one element's noise power, this is the SNR with the true output noise.
    """
    if beams is not None:
        basis = (beams @ whiteners(beams, _RANK_TOLERANCE)).conj().T
        channel, estimate = basis @ channel, basis @ estimate
    size = np.linalg.norm(estimate)
    return float(abs(np.vdot(estimate, channel) / size) ** 2) if size > 0 else 0.0


def symbol_snr(sent: np.ndarray, received: np.ndarray) -> float:
    """The SNR that these symbols have, for a sent power of 1.

    A positive gain is fitted, so that a receiver gains nothing by shrinking its symbols. A wrong
    phase counts as noise.
    """
    sent, received = sent.astype(complex), received.astype(complex)
    gain = np.vdot(sent, received).real / (np.vdot(sent, sent).real or 1)
    if not gain > 0:
        return 0.0
    error = float(np.linalg.norm(received / gain - sent)) ** 2
    # Unbiased: the fit takes half a complex degree of freedom, and inverting the error one more.
    return float(max(len(sent) - 1.5, 0.5) / max(error, 1e-20))


def angle_errors(
    array: Array,
    true_deg: np.ndarray,
    found_deg: np.ndarray,
    true_elevations_deg: ArrayLike = (),
    found_elevations_deg: ArrayLike = (),
) -> np.ndarray:
    """Each path's distance to the nearest angle found; NaN if none is within half a beamwidth."""
    if not len(found_deg):
        return np.full(len(true_deg), np.nan)
    if array.sky:
        true = array.to_places(true_deg, true_elevations_deg)
        offsets = array.offsets(true, array.to_places(found_deg, found_elevations_deg))
        distances = np.linalg.norm(offsets, axis=2)
        nearest = true - offsets[np.arange(len(true)), distances.argmin(axis=1)]
        arcs = arc_deg(*(directions(*array.from_places(places)) for places in (true, nearest)))
        return np.where(distances.min(axis=1) < 0.5, arcs, np.nan)
    coordinates = array.to_coordinates(true_deg)
    apart = np.abs(array.wrapped(coordinates[:, None] - array.to_coordinates(found_deg))).min(
        axis=1
    )
    return np.where(
        apart < array.beamwidth / 2, apart * array.degrees_per_coordinate(coordinates), np.nan
    )


@dataclass
class Score:
    """Sums over blocks, the lost ones included. Every figure is a ratio of sums, so weak blocks do
    not dominate."""

    blocks: int = 0
    lost: int = 0
    snr: float = 0.0
    bound: float = 0.0
    error: float = 0.0
    channel_power: float = 0.0
    paths: int = 0
    paths_found: int = 0
    angle_error: float = 0.0

    def add(self, snr: float, bound: float, error: float, power: float, angles: np.ndarray) -> None:
        """Count one block received, with its `angle_errors`."""
        self.blocks += 1
        self.snr += snr
        self.bound += bound
        self.error += error
        self.channel_power += power
        self.paths += len(angles)
        self.paths_found += int(np.isfinite(angles).sum())
        self.angle_error += float(np.nansum(angles**2))

    def add_lost(self, bound: float, power: float, paths: int) -> None:
        """Count one block that gave nothing."""
        self.lost += 1
        self.bound += bound
        self.error += power
        self.channel_power += power
        self.paths += paths

    @property
    def lost_share(self) -> float:
        return self.lost / (self.blocks + self.lost) if self.blocks or self.lost else np.nan

    def summary(self) -> dict[str, float]:
        """The figures so far; NaN where there is nothing to take them from."""
        sent = self.blocks + self.lost
        with np.errstate(invalid="ignore", divide="ignore"):
            return {
                "blocks": self.blocks,
                "lost_share": self.lost_share,
                "nrmse": float(np.sqrt(np.divide(self.error, self.channel_power))),
                "snr_db": float(10 * np.log10(np.divide(self.snr, sent))),
                "bound_db": float(10 * np.log10(np.divide(self.bound, sent))),
                "snr_loss_db": float(10 * np.log10(np.divide(self.bound, self.snr))),
                "angle_rmse_deg": float(np.sqrt(np.divide(self.angle_error, self.paths_found))),
                "paths_found": float(np.divide(self.paths_found, self.paths)),
            }
