"""What an estimator reports."""

from dataclasses import dataclass

import numpy as np

OK = "ok"
NO_SIGNAL = "no_signal"  # nothing stands out from the noise
NO_DATA = "no_data"  # only zeros, NaN or infinity
TOO_FEW_SAMPLES = "too_few_samples"  # the sweep did not visit enough of its states
INTERRUPTED = "interrupted"  # samples were lost during the sweep
POOR_FIT = "poor_fit"  # there are angles, but the model does not explain the samples

# The likely cause of a poor fit.
CLIPPING, BURST, SKEW = "clipping", "burst", "skew"
MISMATCH, MORE_PATHS = "mismatch", "more_paths"


@dataclass(frozen=True)
class Paths:
    """Arrays of (frames, slots), strongest path first. NaN fills the slots of missing paths.

    snr_db: each path's power over the noise's, per element.
    std_deg: the Cramér-Rao bound at the estimate. It covers noise, not errors of calibration.
    status: one word for each frame.
    elevations_deg, elevation_std_deg: None unless the array searches elevations. The angles are
        then azimuths.
    """

    angles_deg: np.ndarray
    snr_db: np.ndarray
    std_deg: np.ndarray
    status: list[str]
    elevations_deg: np.ndarray | None = None
    elevation_std_deg: np.ndarray | None = None

    @classmethod
    def from_table(cls, table: np.ndarray, status: list[str]) -> "Paths":
        """From the kernels' (frames, 3 or 5, slots), whose rows are in the order of the fields."""
        return cls(table[:, 0], table[:, 1], table[:, 2], status, *table[:, 3:5].swapaxes(0, 1))
