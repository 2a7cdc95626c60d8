"""An estimator's result, its statuses, and the hints for their causes."""

from dataclasses import dataclass, field

import numpy as np

from ..frontend.diagnostics import BURST, CARRIER_OFFSET, CLIPPING, SKEW, STEP
from .fits import PathFits

OK = "ok"
NO_SIGNAL = "no_signal"  # nothing stands out from the noise
NO_DATA = "no_data"  # only zeros, NaN or infinity
TOO_FEW_SAMPLES = "too_few_samples"  # the sweep did not visit enough of its states
INTERRUPTED = "interrupted"  # samples were lost during the sweep
POOR_FIT = "poor_fit"  # there are angles, but the model does not explain the samples

MISMATCH, CHAINS, DC, DUPLICATE, METHOD = "mismatch", "chains", "dc", "duplicate", "method"
SQUINT = "squint"

#: What each cause of a poor fit, or of no signal, suggests.
HINTS = {
    CLIPPING: "the samples are clipped: lower the gain",
    STEP: "the wavefront changed within the frame, as after a gain step in some channels: turn "
    "automatic gain off, or use shorter frames",
    BURST: "the level changed within a state, as after a burst, a gain step or too short a "
    "settling time: sweep faster than the signal changes",
    SKEW: "the channels seem to be delayed against each other: `issac calibrate` measures that",
    MISMATCH: "the model does not fit the wavefront: calibrate the array; check the cables' order, "
    "the geometry, the codebook and the format; or ask for more paths, or for elevations",
    CHAINS: "the RF chains' phases differ, and these beams cannot tell them from an angle: "
    "`issac calibrate` measures them",
    METHOD: "maximum likelihood fits much better at other angles, as when paths are coherent or "
    "close, or the beams are few or coarse: use --method ml",
    DUPLICATE: "two channels hold the same samples, noise included: check that each has its own "
    "input or file",
    CARRIER_OFFSET: "the signal is off frequency, which switched antennas take for an angle: tune "
    "to it, or dwell for two or more samples after settling",
    SQUINT: "a path seems spread by beam squint, as a wide band is on a large array: give "
    "--frequency and --sample-rate, or in a flowgraph the carrier and the sample rate",
    DC: "the samples' mean was removed as a DC offset: if it is a carrier at 0 Hz, give --dc keep",
}


@dataclass(frozen=True)
class Paths:
    """Arrays of (frames, slots), strongest path first. NaN fills the slots of missing paths.

    snr_db: each path's power over the noise's, per element.
    std_deg: the Cramér-Rao bound at the estimate, widened by any misfit beyond the noise.
    status: one word for each frame.
    elevations_deg, elevation_std_deg: None unless the array searches elevations. The angles are
        then azimuths.
    fit: for each frame, how well the paths explain it, from 0 to 1; NaN with no path.
    causes: by frame, the likely reason for a status; a key of `HINTS`.
    chain_gains: by frame, the RF chains' complex gains, where they were found to differ.
    channels: by frame, for a digital array whose channels differ: the factors that equalise their
        noise, and each one's gain after that. Both are 0 for a dead one.
    corrected: by frame, its covariances without the receiver's impairments, where it had some.
    evidence: by frame, the score for a further path in each direction, if guesses were asked for.
    ranges, range_std: in wavelengths from the elements' centroid, from which the angles are then
        seen. NaN for a plane wave, and with any method but "ml".
    """

    angles_deg: np.ndarray
    snr_db: np.ndarray
    std_deg: np.ndarray
    status: list[str]
    elevations_deg: np.ndarray | None = None
    elevation_std_deg: np.ndarray | None = None
    fit: np.ndarray = field(default_factory=lambda: np.empty(0))
    causes: dict[int, str] = field(default_factory=dict)
    chain_gains: dict[int, np.ndarray] = field(default_factory=dict)
    corrected: dict[int, np.ndarray] = field(default_factory=dict, repr=False)
    evidence: dict[int, np.ndarray] = field(default_factory=dict, repr=False)
    channels: dict[int, np.ndarray] = field(default_factory=dict, repr=False)
    ranges: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))
    range_std: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))

    def flag(self, frame: int, cause: str) -> None:
        """Mark a frame as a poor fit."""
        self.status[frame], self.causes[frame] = POOR_FIT, cause

    @classmethod
    def from_fits(
        cls, fits: PathFits, status: list[str], corrected: dict[int, np.ndarray]
    ) -> "Paths":
        """Shares its arrays with `fits`."""
        return cls(
            fits.angles_deg,
            fits.snr_db,
            fits.std_deg,
            status,
            fits.elevations_deg,
            fits.elevation_std_deg,
            fits.fit,
            corrected=corrected,
            ranges=fits.ranges,
            range_std=fits.range_std,
        )
