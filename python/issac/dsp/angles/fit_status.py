"""Each frame's status: whether it can be fitted at all, and whether its angles can be trusted."""

import math

import numpy as np

from ... import _kernels
from ..frontend.diagnostics import SKEW, STEP, Diagnostics
from ..model.array import Array
from ..model.codebook import Codebook
from .fits import GOOD, IMPAIRED, POOR, PathFits
from .paths import (
    DUPLICATE,
    MISMATCH,
    NO_DATA,
    NO_SIGNAL,
    OK,
    POOR_FIT,
    SQUINT,
    TOO_FEW_SAMPLES,
    Paths,
)

# Echoes look like skew, and transmitters that take turns like a step. A few paths then fit at
# least this well, which they do not after the real fault.
_EXPLAINING_FIT = {SKEW: 0.999, STEP: 0.99}
# An angle counts as wrong from 2°, or from a quarter of a beamwidth, where a beam loses 0.9 dB.
_WRONG_DEG, _WRONG_BEAMWIDTHS = 2.0, 0.25
_SIGNIFICANT = 2  # standard deviations: two good estimates from one frame differ by much less
_ROUNDING = 5e-7  # of a correlation coefficient in single precision
# A copied channel leaves no noise in one direction. The fit is then bad, or its SNR above this.
_NOISELESS_DB = 40


def screen(covariances: np.ndarray, counts: np.ndarray, codebook: Codebook) -> list[str]:
    """`OK` for each frame that can be fitted, else `NO_DATA` or `TOO_FEW_SAMPLES`."""
    status = [OK if usable else NO_DATA for usable in _kernels.usable_frames(covariances).tolist()]
    if np.count_nonzero(counts) < counts.size:
        for frame in np.flatnonzero(~counts.all(axis=1)):
            if status[frame] == OK and not codebook.covers(counts[frame] > 0):
                status[frame] = TOO_FEW_SAMPLES
    return status


def set_status(
    paths: Paths, fits: PathFits, covariances: np.ndarray, counts: np.ndarray, poor: int = POOR
) -> None:
    """Mark the frames that have no path, a copied channel, squint, or a status from `poor` up."""
    columns = fits.status.tolist(), fits.angles_deg[:, 0].tolist(), fits.snr_db[:, 0].tolist()
    for frame, (status, angle, snr_db) in enumerate(zip(*columns, strict=True)):
        if status >= poor and paths.status[frame] == OK:
            paths.flag(frame, MISMATCH)
        if math.isnan(angle):
            paths.status[frame] = NO_SIGNAL if paths.status[frame] == OK else paths.status[frame]
        elif (status >= IMPAIRED or snr_db > _NOISELESS_DB) and has_duplicates(
            covariances[frame], counts[frame]
        ):
            paths.flag(frame, DUPLICATE)
        elif fits.is_squinted[frame]:
            paths.flag(frame, SQUINT)


def has_duplicates(covariances: np.ndarray, counts: np.ndarray) -> bool:
    """Whether a channel of one frame's (states, channels, channels) is a copy of another.

    A simulation without noise correlates fully too. So either the other channels must have noise
    of their own, or all channels must be the same in phase too.
    """
    total = np.tensordot(counts.astype(float), covariances, 1)
    live = np.flatnonzero(total.diagonal().real > 0)
    scales = total.diagonal().real[live] ** -0.5
    correlations = total[live[:, None], live] * np.outer(scales, scales)
    is_first = ~np.tril(np.abs(correlations) > 1 - _ROUNDING, -1).any(axis=1)
    if is_first.all() or counts.sum() <= len(live):
        return False
    if is_first.sum() == 1:
        return bool(correlations.real.min() > 1 - _ROUNDING)
    return bool(np.linalg.eigvalsh(correlations[is_first][:, is_first])[0] > len(live) * _ROUNDING)


def wrong_angle(array: Array) -> float:
    """The error, in beamwidths, from which an angle counts as wrong."""
    return min(_WRONG_BEAMWIDTHS, float(np.radians(_WRONG_DEG)) / array.beamwidth)


def contradicts(reference: PathFits, found: PathFits, array: Array) -> bool:
    """Whether one frame's maximum-likelihood `reference` shows that another method's paths are
    wrong: with no more paths it leaves at most half of their misfit, and has one that they lack."""
    if not (0 < reference.counts[0] <= found.counts[0] and reference.status[0] < POOR):
        return False
    if not 1 - reference.fit[0] <= (1 - found.fit[0]) / 2:
        return False
    right, given = (places(array, fits) for fits in (reference, found))
    errors = np.linalg.norm(array.offsets(right, given), axis=2).min(axis=1)
    chance = np.radians(np.max(reference.deviations, axis=0)[0, : len(right)]) / array.beamwidth
    return bool((errors > np.maximum(wrong_angle(array), _SIGNIFICANT * chance)).any())


def places(array: Array, fits: PathFits) -> np.ndarray:
    """One frame's paths as (paths, dimensions) points, in beamwidths."""
    found = np.isfinite(fits.angles_deg)
    heights = () if fits.elevations_deg is None else fits.elevations_deg[found]
    return array.to_places(fits.angles_deg[found], heights)


def correct_deviations(fits: PathFits, diagnostics: Diagnostics, elements: int) -> None:
    """Scale the standard deviations, in place, for signals and noise that are not white.

    The bounds counted the noise's independent samples. That holds for a weak path, while a strong
    one's error depends on the product of its signal and the noise.
    """
    weakness = 1 / (1 + elements * 10 ** (fits.snr_db / 10))
    ratio = (diagnostics.error_span / diagnostics.noise_span)[:, None]
    for deviations in (*fits.deviations, fits.range_std):
        deviations *= np.sqrt(ratio + (1 - ratio) * weakness)


def flag_faults(paths: Paths, fits: PathFits, faults: list[str], elements: int) -> None:
    """Mark as `POOR_FIT` the frames whose samples showed a fault that the paths do not explain."""
    for frame, fault in enumerate(faults):
        status = paths.status[frame] if fault else None
        if fault == SKEW and fits.is_squinted[frame]:  # squint is a delay between the elements
            continue
        if status == POOR_FIT or (status == OK and not _explains(fits[frame], fault, elements)):
            paths.flag(frame, fault)


def _explains(fits: PathFits, fault: str, elements: int) -> bool:
    found = fits.counts[0]
    is_simple = 2 * found <= elements and (found <= 2 or fits.status[0] == GOOD)
    return bool(is_simple and fits.fit[0] > _EXPLAINING_FIT.get(fault, np.inf))
