"""One element's gain and polarisation, as in 3GPP TR 38.901, section 7.3."""

import numpy as np

from ..errors import IssacError

ELEMENT_PATTERNS = ("isotropic", "38.901")
_BEAMWIDTH_DEG, _MOST_LOSS_DB = 65.0, 30.0  # table 7.3-1


def sector_amplitude(azimuths_deg: np.ndarray, elevations_deg: np.ndarray) -> np.ndarray:
    """The amplitude pattern of table 7.3-1, scaled to 1 on the boresight."""
    azimuths = (azimuths_deg + 180) % 360 - 180
    loss_db = 12 * (azimuths**2 + elevations_deg**2) / _BEAMWIDTH_DEG**2
    return 10 ** (-np.minimum(loss_db, _MOST_LOSS_DB) / 20)


def linear_fields(slants_deg: np.ndarray) -> np.ndarray:
    """(slants, 2) vertical and horizontal parts of linear polarisations: the standard's model 2."""
    return np.column_stack([np.cos(np.radians(slants_deg)), np.sin(np.radians(slants_deg))])


def element_fields(slants_deg: np.ndarray, elements: int) -> np.ndarray:
    """(elements, 2) polarisations, from slants that repeat along the elements. None is vertical."""
    if elements % (len(slants_deg) or 1):
        raise IssacError(
            f"{len(slants_deg)} slants do not repeat evenly over {elements} elements: give one "
            "for each element, or a list that repeats, such as 45, -45"
        )
    return linear_fields(np.resize(slants_deg, elements))
