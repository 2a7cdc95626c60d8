"""Each element's gain and phase, from one source at a known angle."""

import numpy as np

from ...errors import IssacError, number
from .array import Array
from .codebook import Codebook
from .identifiability import require_fit

DEAD_DB = -20  # against the median element


class Calibrator:
    """Turns covariances of a codebook's states into the response, with element 0's phase at 0.

    With no angle, the geometry is not taken out, and the result is a row of a pattern.
    """

    def __init__(
        self, array: Array, codebook: Codebook, angle_deg: float | None, elevation_deg: float = 0.0
    ) -> None:
        require_fit(array, codebook)
        self._part = "channel" if codebook.is_digital else "element"
        self._ideal = None if angle_deg is None else _expected(array, angle_deg, elevation_deg)
        self._whiteners = codebook.whiteners
        self._observe = (codebook.weights @ self._whiteners).conj().swapaxes(1, 2)
        self._invert = np.linalg.pinv(self._observe.reshape(-1, array.elements), rcond=1e-4)
        probe = self._observe @ np.exp(2j * np.pi * np.random.default_rng(0).random(array.elements))
        spans = np.linalg.matrix_rank(self._invert) == array.elements
        if not spans or (np.linalg.eigvalsh(self._inconsistency(probe))[1:] < 1e-7).any():
            raise IssacError(
                "this sweep does not show the phases between its states, so it cannot calibrate: "
                "use the staggered codebook with two or more chains, or hold the symbols"
            )

    def __call__(self, covariances: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """From (states, chains, chains) covariances of (states) samples each."""
        if not (counts.all() and covariances.any()):
            raise IssacError("the samples are zero or not finite, or end before the sweep does")
        powers, directions = np.linalg.eigh(self._whiteners @ covariances @ self._whiteners)
        noise = max(0.0, float(powers[:, :-1].mean()))
        stands_out = 2 * noise * (1 + np.sqrt(powers.shape[1] / counts.min())) ** 2
        if powers.max() < stands_out or powers[:, -2].max() > max(stands_out, powers.max() / 4):
            raise IssacError(
                "no single source stands out from the noise: record a stronger one, alone"
            )
        readings = directions[:, :, -1] * np.sqrt(
            np.maximum(powers[:, -1:] - noise, 1e-9 * powers.max())
        )

        # Each state's reading has an unknown phase. With the right ones, one channel explains all.
        sizes = np.linalg.norm(readings, axis=1)
        weights = np.linalg.eigh(self._inconsistency(readings / sizes[:, None]))[1][:, 0]
        for _ in range(500 if len(readings) > 1 else 1):
            channel = self._invert @ (readings * np.exp(1j * np.angle(weights))[:, None]).ravel()
            weights = (readings.conj() * (self._observe @ channel)).sum(axis=1)

        if self._ideal is None:  # an element may have a null at one angle
            return channel
        response = channel / self._ideal
        _require_alive(np.abs(response), self._part)
        return response * np.exp(-1j * np.angle(response[0])) / np.median(np.abs(response))

    def _inconsistency(self, readings: np.ndarray) -> np.ndarray:
        """H such that cᴴ·H·c is what no channel explains of the readings, each scaled by its c."""
        states, chains = readings.shape
        channels = np.einsum("msk,sk->ms", self._invert.reshape(-1, states, chains), readings)
        explained = np.einsum("sk,skm->sm", readings.conj(), self._observe) @ channels
        return np.diag((np.abs(readings) ** 2).sum(axis=1)) - explained


def _expected(array: Array, angle_deg: float, elevation_deg: float) -> np.ndarray:
    angle_deg = number("the source's angle in degrees", angle_deg, -360, 360)
    elevation_deg = number("the source's elevation in degrees", elevation_deg, -90, 90)
    if array.is_line and np.cos(np.radians(angle_deg - np.mean(array.sector_deg))) < -1e-9:
        raise IssacError(
            f"{angle_deg:g}° is behind this line of elements: give the source's angle from "
            "broadside, within ±90°"
        )
    if array.pattern and (
        elevation_deg or abs(array.to_coordinates(angle_deg)) > array.reach + 1e-6
    ):
        raise IssacError("the pattern was not measured in that direction: move the source into it")
    return array.ideal(array.elements).steering(angle_deg, elevation_deg)[:, 0]


def _require_alive(gains: np.ndarray, part: str) -> None:
    typical = np.median(gains[gains > 0.01 * gains.max()])
    dead = np.flatnonzero(gains < typical * 10 ** (DEAD_DB / 20)).tolist()
    if dead:
        subject = f"{part} {dead[0]} is" if len(dead) == 1 else f"{part}s {str(dead)[1:-1]} are"
        raise IssacError(
            f"{subject} dead, over {-DEAD_DB} dB below the others (counting from 0): check the "
            "cable and the gain, and that no reflection cancels the source there, and record again"
        )
