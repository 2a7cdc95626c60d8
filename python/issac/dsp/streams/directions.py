"""The paths' angles: those that the beams were made for, or those of a digital array's samples."""

from typing import Any

import numpy as np

from ..angles.estimator import Estimator
from ..angles.paths import POOR_FIT
from ..channel.cross_spectra import power
from ..channel.transmitter import Transmitter
from ..model.array import Array
from ..model.codebook import Codebook
from ..timing.events import Beams

_CAUGHT = 0.1  # the share of a path that the beams must catch
_SAME_DIRECTION = 0.5  # the squared correlation from which a path has an angle
_ESTIMATED_VALUES = 2**20  # samples × elements from which angles are estimated


class Directions:
    """finding: options of `Estimator`, for a digital array."""

    def __init__(
        self, array: Array | None, codebook: Codebook, dc: str, finding: dict[str, Any]
    ) -> None:
        self._codebook = codebook
        self._options: dict[str, Any] = dict(finding, dc=dc)
        self.angles_deg = self.elevations_deg = np.empty(0)
        self._steering = np.empty((codebook.elements, 0))
        #: Whether a digital array's samples last contradicted its geometry.
        self.is_misled = False
        #: In Hz, from the stream's tags; 0 if unknown.
        self.sample_rate = 0.0
        self.use_array(array)

    def use_array(self, array: Array | None) -> None:
        self.array, self._estimator, self._taken = array, None, (b"", b"")
        if array and self._codebook.is_digital:
            self._estimator = Estimator(array, **self._options)

    @property
    def squint(self) -> float:
        """The sample rate over the carrier; 0 unless both are known."""
        carrier = self._options.get("frequency") or (self.array and self.array.carrier)
        return float(
            (self._options.get("sample_rate") or self.sample_rate) / carrier if carrier else 0
        )

    @property
    def is_trusted(self) -> bool:
        return bool(self.array and len(self.angles_deg) and not self.is_misled)

    def take(self, beams: Beams) -> np.ndarray:
        """Use the angles that these beams answer. Returns (elements, paths) steering vectors."""
        key = beams.angles_deg.tobytes(), beams.elevations_deg.tobytes()
        if self.array and key != self._taken:
            self._use(beams.angles_deg, beams.elevations_deg)
            self._taken = key
        return self._steering

    def estimate(self, samples: np.ndarray) -> None:
        """Use the angles in a digital array's (time, elements) samples, if there are any."""
        assert self._estimator
        paths = self._estimator(samples[:: max(1, samples.size // _ESTIMATED_VALUES)])
        found = np.isfinite(paths.angles_deg[0])
        if found.any():
            self.is_misled = paths.status[0] == POOR_FIT
            heights = (
                np.empty(0) if paths.elevations_deg is None else paths.elevations_deg[0, found]
            )
            self._use(paths.angles_deg[0, found], heights)
            if 0 in paths.channels:  # some are dead, or differ in gain
                scales, gains = paths.channels[0]
                self._steering = self._steering * (gains / np.where(scales, scales, 1))[:, None]

    def responses(self, beams: Beams | None) -> np.ndarray:
        """(chains, paths), with zeros for a path that the beams miss."""
        if beams is None:
            return self._steering
        through = beams.weights.conj().T @ self._steering
        caught = power(through).sum(axis=0)
        return np.asarray(
            through * (caught > _CAUGHT * min(len(beams.weights), caught.max(initial=0)))
        )

    def response_at(self, angle_deg: float, beams: Beams | None) -> np.ndarray:
        """(chains, 1) to a path from this angle."""
        assert self.array
        steering = self.array.steering(angle_deg)
        return steering if beams is None else beams.weights.conj().T @ steering

    def of(self, vectors: np.ndarray, beams: Beams | None) -> np.ndarray:
        """For each of (paths, chains) vectors, the index of its angle, or -1."""
        responses = self.responses(beams)
        if beams:
            vectors = vectors * beams.weights.any(axis=0)
        sizes = np.outer(power(vectors).sum(axis=1), power(responses).sum(axis=0))
        likeness = power(vectors @ responses.conj()) / (sizes + 1e-300)
        padded = np.pad(likeness, ((0, 0), (1, 0)), constant_values=_SAME_DIRECTION)
        return np.asarray(padded.argmax(axis=1) - 1)

    def nearest(self, known: list[Transmitter], angle_deg: float) -> Transmitter | None:
        """The one whose strongest path comes from about this angle, at any elevation found."""
        assert self.array
        heights = np.append(self.elevations_deg, 0.0)
        wanted = self.array.steering(np.full(len(heights), angle_deg), heights)
        wanted /= np.linalg.norm(wanted, axis=0)
        likeness = [
            power(each.signatures.conj() @ wanted).max(initial=0)
            for each in known
            if each.signatures.size
        ]
        known = [each for each in known if each.signatures.size]
        # The main lobe reaches down to the side lobes, which are at 0.05 on a long line and higher
        # on a short one.
        least = max(0.1, 1.5 / len(wanted))
        return known[int(np.argmax(likeness))] if max(likeness, default=0) > least else None

    def _use(self, angles_deg: np.ndarray, elevations_deg: np.ndarray) -> None:
        assert self.array
        self.angles_deg, self.elevations_deg = angles_deg, elevations_deg
        steering = self.array.steering(angles_deg, elevations_deg)
        sizes = np.linalg.norm(steering, axis=0) + 1e-30
        self._steering = steering * (np.sqrt(len(steering)) / sizes)
