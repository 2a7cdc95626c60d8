"""The Cramér-Rao bound on angles and ranges."""

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.angles.likelihood import LikelihoodFit
from ..dsp.angles.reconstruction import SignalReconstructor
from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.identifiability import codebook_for
from ..errors import IssacError, number, whole
from .scene import numbers


def cramer_rao_bound(
    array: Array,
    codebook: Codebook | None,
    angles_deg: ArrayLike,
    gains: ArrayLike,
    snr_db: float,
    samples: int,
    *,
    held: bool = False,
    elevations_deg: ArrayLike = 0.0,
    ranges: ArrayLike | None = None,
) -> np.ndarray:
    """The least standard deviation, in degrees, of any unbiased estimate of each angle.

    It is for Gaussian symbols, with the gains and the noise power unknown.

    codebook: None for a digital array.
    gains: one for each of a transmitter's paths, or (paths, transmitters). A diagonal matrix
        describes independent sources.
    snr_db: per element, for a path of unit gain.
    samples: the sweep's length.
    held: each symbol lasts one pass through the states.
    elevations_deg: of all paths or each. For an array that searches elevations, the result has two
        rows: the bounds on the azimuths, and on the elevations.
    ranges: of all paths or each, in wavelengths from the elements' centroid; infinity for a wave
        that is known to be plane. The result then has a last row of bounds on the ranges, in
        wavelengths, with NaN for plane waves.
    """
    codebook = codebook_for(array, codebook)
    angles = numbers("the angles", angles_deg, float)
    elevations = numbers("the elevations", elevations_deg, float)
    if len(elevations) not in (1, len(angles)) or (elevations.any() and not array.sky):
        raise IssacError("give one elevation for each angle, and only if the array searches them")
    matrix = np.atleast_1d(np.asarray(gains, complex))
    if matrix.ndim > 2 or len(matrix) != len(angles) or not len(angles):
        raise IssacError(f"{len(angles)} angles need as many gains, not the shape {matrix.shape}")
    matrix = matrix.reshape(len(angles), -1) * 10 ** (number("the SNR in dB", snr_db) / 20)
    distances = _checked_ranges(array, ranges, len(angles))
    passes = whole("the number of samples", samples, 1) / codebook.cycle
    usable = codebook.dwell - codebook.settle
    if not held or codebook.is_digital:
        fit, counts = LikelihoodFit(array, codebook), np.full(codebook.states, passes * usable)
    else:
        rebuilt = SignalReconstructor(codebook)
        fit = LikelihoodFit(array, Codebook.digital(array.elements), rebuilt.whitener)
        matrix = matrix * np.sqrt(usable * (rebuilt.coverage if rebuilt.whitener is None else 1))
        counts = np.array([passes])
    bound = fit.bound(angles, matrix, counts, elevations, distances)
    rows = np.vstack(bound.deviations + [bound.range_std] * (ranges is not None))
    return rows if len(rows) > 1 else np.asarray(rows[0])


def _checked_ranges(array: Array, ranges: ArrayLike | None, paths: int) -> np.ndarray:
    if ranges is None:
        return np.full(paths, np.inf)
    if array.pattern:
        raise IssacError("a measured pattern has no positions, so it has no bound on ranges")
    radius = np.linalg.norm(array.positions - array.positions.mean(axis=0), axis=1).max()
    try:
        distances = np.broadcast_to(np.asarray(ranges, float), paths)
    except (TypeError, ValueError):
        raise IssacError(f"give one range, or one for each of the {paths} angles") from None
    if (distances <= radius).any():
        raise IssacError(f"a range must be beyond the array's radius of {radius:.3g} wavelengths")
    return distances
