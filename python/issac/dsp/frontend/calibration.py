"""Each element's gain and phase, and each RF chain's, from one source at a known angle."""

from dataclasses import dataclass

import numpy as np

from ...errors import IssacError, number
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.identifiability import require_fit
from .chain_gains import ChainEstimate, ChainSeparator, inconsistency, state_phases
from .noise import noise_edge

DEAD_DB = -20  # against the median element

_MOST_TO_SEPARATE = 256  # elements, beyond which separating the chains is too slow
_CLEAR = 8.0  # nats by which a lag of the beams must fit better
_ALTERNATIONS = 500  # between the wavefront and the states' phases


@dataclass(frozen=True)
class Measurement:
    """response: the elements' gains, with element 0's phase at 0.
    chains: the RF chains' gains, if they differ.
    is_ambiguous: other chains, with other elements, would explain the source as well.
    """

    response: np.ndarray
    chains: np.ndarray | None = None
    is_ambiguous: bool = False


class Calibrator:
    """Turns covariances of a codebook's states into a `Measurement`.

    With no angle, the geometry is not taken out, and the response is a row of a pattern.

    held: the covariance is instead that of snapshots which were rebuilt from held symbols.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        angle_deg: float | None,
        elevation_deg: float = 0.0,
        held: bool = False,
    ) -> None:
        require_fit(array, codebook)
        self._part = "channel" if codebook.is_digital else "element"
        self._ideal = None if angle_deg is None else _expected(array, angle_deg, elevation_deg)
        self._codebook, self._is_held = codebook, held
        self._beams = codebook.weights.conj().swapaxes(1, 2)
        view = Codebook.digital(array.elements) if held else codebook
        if not shows_phases(view):
            raise IssacError(
                "this sweep does not show the phases between its states, so it cannot calibrate: "
                "use the staggered codebook with two or more chains, or hold the symbols"
            )
        self._whiteners = view.whiteners
        self._observe, self._invert = _observer(view)
        self._separator = None
        is_exact = not held or codebook.states * codebook.chains == array.elements
        # A pattern's rows must all have the same chains in them.
        is_wanted = angle_deg is not None and codebook.states > 1
        if is_exact and is_wanted and array.elements <= _MOST_TO_SEPARATE:
            self._separator = ChainSeparator(self._beams, self._ideal, held)

    def __call__(self, covariances: np.ndarray, counts: np.ndarray) -> Measurement:
        """From (states, chains, chains) covariances of (states) samples each."""
        if not (counts.all() and covariances.any()):
            raise IssacError("the samples are zero or not finite, or end before the sweep does")
        readings = self._readings(covariances, counts)
        estimate = ChainEstimate(np.ones(self._codebook.chains), 0)
        if self._separator and self._is_held:
            parts = self._beams @ readings[0]
            estimate = self._separated(self._separator, parts)
            readings = np.linalg.solve(
                np.concatenate(self._beams), (parts / estimate.gains).ravel()
            )[None]
        elif self._separator:
            parts = (np.linalg.pinv(self._whiteners, 1e-6) @ readings[..., None])[..., 0]
            estimate = self._separated(self._separator, parts)
            readings = (self._whiteners @ (parts / estimate.gains)[..., None])[..., 0]

        # Each state's reading has an unknown phase. With the right ones, one channel explains all.
        phases = state_phases(self._observe, self._invert, readings)
        for _ in range(_ALTERNATIONS if len(readings) > 1 else 1):
            channel = self._invert @ (readings * np.exp(1j * phases)[:, None]).ravel()
            phases = np.angle((readings.conj() * (self._observe @ channel)).sum(axis=1))

        if self._ideal is None:  # an element may have a null at one angle
            return Measurement(channel)
        response = channel / self._ideal
        _require_alive(np.abs(response), self._part)
        response *= np.exp(-1j * np.angle(response[0])) / np.median(np.abs(response))
        chains = None if (estimate.gains == 1).all() else estimate.gains
        return Measurement(response, chains, estimate.is_ambiguous)

    def _readings(self, covariances: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Each state's principal eigenvector, scaled to the source's amplitude, in white noise."""
        powers, directions = np.linalg.eigh(self._whiteners @ covariances @ self._whiteners)
        noise = max(0.0, float(powers[:, :-1].mean()))
        # The source must be 3 dB over the noise's edge, and 6 dB over any other.
        threshold = 2 * noise * noise_edge(powers.shape[1], counts.min(), margin=0)
        if powers.max() < threshold or powers[:, -2].max() > max(threshold, powers.max() / 4):
            lag = ", or else the beams lag their labels by a state" * self._is_held
            raise IssacError(
                f"no single source stands out from the noise: record a stronger one, alone{lag}"
            )
        sizes = np.sqrt(np.maximum(powers[:, -1:] - noise, 1e-9 * powers.max()))
        return np.asarray(directions[:, :, -1] * sizes)

    def _separated(self, separator: ChainSeparator, readings: np.ndarray) -> ChainEstimate:
        """The chains' gains. It refuses readings that belong to the states before or after."""
        # A subarray's chain is one more gain of its elements.
        has_subarrays = (self._codebook.wiring.sum(axis=1) <= 1).all()
        explain = separator.with_equal_chains if has_subarrays else separator.best
        estimate = explain(readings)
        lags = {lag: explain(np.roll(readings, -lag, axis=0)).cost for lag in (1, -1)}
        lag = min(lags, key=lags.__getitem__)
        if lags[lag] < estimate.cost - _CLEAR:
            skipped = self._codebook.dwell * (lag % self._codebook.states)
            raise IssacError(
                f"the beams seem to {'lag' if lag > 0 else 'lead'} their labels by one state, "
                f"unless the source's angle is wrong: fix the switching, or skip {skipped:,} of "
                "the samples with --start, here and in every use"
            )
        return estimate


def shows_phases(codebook: Codebook) -> bool:
    """Whether the states' covariances determine a wavefront, up to its common phase."""
    observe, invert = _observer(codebook)
    probe = observe @ np.exp(2j * np.pi * np.random.default_rng(0).random(codebook.elements))
    spans = np.linalg.matrix_rank(invert) == codebook.elements
    return bool(
        spans and (np.linalg.eigvalsh(inconsistency(observe, invert, probe))[1:] > 1e-7).all()
    )


def _observer(codebook: Codebook) -> tuple[np.ndarray, np.ndarray]:
    """From a wavefront to each state's reading in white noise, and back."""
    observe = (codebook.weights @ codebook.whiteners).conj().swapaxes(1, 2)
    return observe, np.linalg.pinv(observe.reshape(-1, codebook.elements), rcond=1e-4)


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
