"""What the samples' traits mean for the paths that were found in their covariances."""

import numpy as np

from .likelihood import FIT, SOUND, VERDICT
from .paths import OK, POOR_FIT, SKEW, STEP, Paths
from .traits import Traits

_EXPLAINED = {SKEW: 0.999, STEP: 0.99}  # fits beyond which these flaws do not count


def apply_traits(paths: Paths, table: np.ndarray, traits: Traits, elements: int) -> None:
    """Correct the deviations in the `table` that `paths` shows, and flag the flaws."""
    # The bounds took the noise's span, but a strong signal has its own with the noise.
    weakness = 1 / (1 + elements * 10 ** (table[:, 1] / 10))
    ratio = (traits.error_span / traits.noise_span)[:, None]
    table[:, 2:FIT:2] *= np.sqrt(ratio + (1 - ratio) * weakness)[:, None]

    for frame, flaw in enumerate(traits.flaws):
        status = paths.status[frame] if flaw else None
        if status == POOR_FIT or (status == OK and not _is_explained(flaw, table[frame], elements)):
            paths.status[frame], paths.causes[frame] = POOR_FIT, flaw


def _is_explained(flaw: str, rows: np.ndarray, elements: int) -> bool:
    """Echoes pass for skew, and transmitters that take turns for a step. A few paths explain
    those."""
    found = np.isfinite(rows[0]).sum()
    if flaw not in _EXPLAINED or 2 * found > elements:
        return False
    if found > 2 and rows[VERDICT, 0] != SOUND:
        return False
    return bool(rows[FIT, 0] > _EXPLAINED[flaw])
