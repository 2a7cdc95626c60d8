"""What the samples' diagnostics mean for the paths that were found in their covariances."""

import numpy as np

from ..frontend.diagnostics import SKEW, STEP, Diagnostics
from .fits import GOOD, PathFits
from .paths import OK, POOR_FIT, Paths

_EXPLAINED = {SKEW: 0.999, STEP: 0.99}  # fits beyond which these flaws do not count


def apply_diagnostics(
    paths: Paths, fits: PathFits, diagnostics: Diagnostics, elements: int
) -> None:
    """Correct the deviations in the `fits` that `paths` shows, and flag the flaws."""
    # The bounds took the noise's span, but a strong signal has its own with the noise.
    weakness = 1 / (1 + elements * 10 ** (fits.snr_db / 10))
    ratio = (diagnostics.error_span / diagnostics.noise_span)[:, None]
    for deviations in fits.deviations:
        deviations *= np.sqrt(ratio + (1 - ratio) * weakness)

    for frame, flaw in enumerate(diagnostics.faults):
        status = paths.status[frame] if flaw else None
        if status == POOR_FIT or (status == OK and not _is_explained(flaw, fits[frame], elements)):
            paths.status[frame], paths.causes[frame] = POOR_FIT, flaw


def _is_explained(flaw: str, fits: PathFits, elements: int) -> bool:
    """Echoes pass for skew, and transmitters that take turns for a step. A few paths explain
    those."""
    found = fits.counts[0]
    if flaw not in _EXPLAINED or 2 * found > elements:
        return False
    if found > 2 and fits.status[0] != GOOD:
        return False
    return bool(fits.fit[0] > _EXPLAINED[flaw])
