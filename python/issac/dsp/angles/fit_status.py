"""Each frame's status: whether it can be fitted at all, and whether its angles can be trusted."""

import numpy as np

from ... import _kernels
from ..frontend.diagnostics import SKEW, STEP, Diagnostics
from ..model.codebook import Codebook
from .fits import GOOD, PathFits
from .paths import NO_DATA, OK, POOR_FIT, TOO_FEW_SAMPLES, Paths

# Echoes look like skew, and transmitters that take turns like a step. A few paths then fit at
# least this well, which they do not after the real fault.
_EXPLAINING_FIT = {SKEW: 0.999, STEP: 0.99}


def screen(covariances: np.ndarray, counts: np.ndarray, codebook: Codebook) -> list[str]:
    """`OK` for each frame that can be fitted, else `NO_DATA` or `TOO_FEW_SAMPLES`."""
    status = [OK if usable else NO_DATA for usable in _kernels.usable_frames(covariances).tolist()]
    if np.count_nonzero(counts) < counts.size:
        for frame in np.flatnonzero(~counts.all(axis=1)):
            if status[frame] == OK and not codebook.covers(counts[frame] > 0):
                status[frame] = TOO_FEW_SAMPLES
    return status


def correct_deviations(fits: PathFits, diagnostics: Diagnostics, elements: int) -> None:
    """Scale the standard deviations, in place, for signals and noise that are not white.

    The bounds counted the noise's independent samples. That holds for a weak path, while a strong
    one's error depends on the product of its signal and the noise.
    """
    weakness = 1 / (1 + elements * 10 ** (fits.snr_db / 10))
    ratio = (diagnostics.error_span / diagnostics.noise_span)[:, None]
    for deviations in fits.deviations:
        deviations *= np.sqrt(ratio + (1 - ratio) * weakness)


def flag_faults(paths: Paths, fits: PathFits, faults: list[str], elements: int) -> None:
    """Mark as `POOR_FIT` the frames whose samples showed a fault that the paths do not explain."""
    for frame, fault in enumerate(faults):
        status = paths.status[frame] if fault else None
        if status == POOR_FIT or (status == OK and not _explains(fits[frame], fault, elements)):
            paths.flag(frame, fault)


def _explains(fits: PathFits, fault: str, elements: int) -> bool:
    found = fits.counts[0]
    is_simple = 2 * found <= elements and (found <= 2 or fits.status[0] == GOOD)
    return bool(is_simple and fits.fit[0] > _EXPLAINING_FIT.get(fault, np.inf))
