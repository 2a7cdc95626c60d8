"""The phases that a sweep adds to its samples: each RF chain's own, and a carrier's turning."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ... import _kernels
from .likelihood import LikelihoodFit
from .reconstruction import SignalReconstructor

_STARTS = 3


@dataclass(frozen=True)
class Phases:
    """chains: each chain's unit phasor. step: the carrier's radians from one state to the next."""

    chains: np.ndarray
    step: float = 0.0


class Turning(Protocol):
    """One frame's covariances, and the ways to estimate and undo their phases."""

    parameters: int

    def undone(self, phases: Phases) -> np.ndarray:
        """The covariances without these phases."""

    def starts(self) -> list[Phases]:
        """The likeliest phases for the strongest path alone, best first."""

    def update(self, phases: Phases, model: _kernels.PathModel) -> Phases:
        """Better ones, for a model that was fitted with these undone."""


def _unit(values: np.ndarray) -> np.ndarray:
    return np.exp(1j * np.angle(values))


def _around(likelihood: LikelihoodFit, centre: np.ndarray, chains: int) -> np.ndarray:
    """(dimensions, points) as far around a coordinate as wrong phases can move its peak."""
    sky = likelihood.array.sky
    if sky:
        steps = np.stack(np.meshgrid(*2 * [np.arange(-2, 2.1, 0.2)])).reshape(2, -1)
        return centre + steps * np.reshape(sky.beamwidths, (2, 1))
    width = np.clip(chains, 2, 16)
    points = centre + np.arange(-width, width, 0.1)[None] * likelihood.array.beamwidth
    return likelihood.array.wrapped(points)


def _unlike(candidates: list[Phases]) -> list[Phases]:
    kept: list[Phases] = []
    for new in candidates:
        if all(
            abs(np.mean(new.chains * old.chains.conj())) < 0.85 or np.cos(new.step - old.step) < 0.7
            for old in kept
        ):
            kept.append(new)
            if len(kept) == _STARTS:
                break
    return kept


def filters(model: _kernels.PathModel, states: int) -> tuple[np.ndarray, np.ndarray]:
    """Each state's signals G and C⁻¹·G, (states, chains, sources), in white noise."""
    signals = model.signals.reshape(states, -1, model.sources)
    core = signals.conj().swapaxes(1, 2) @ signals + model.noise * np.eye(model.sources)
    return signals, signals @ np.linalg.inv(core)


class SweepTurning:
    """For symbols that change: only the chains' phases show, within each state."""

    def __init__(self, likelihood: LikelihoodFit, covariances: np.ndarray, counts: np.ndarray):
        self._likelihood, self._covariances, self._counts = likelihood, covariances, counts
        self.parameters = covariances.shape[1] - 1

    def undone(self, phases: Phases) -> np.ndarray:
        return self._covariances * np.outer(phases.chains.conj(), phases.chains)

    def starts(self) -> list[Phases]:
        likelihood, counts = self._likelihood, self._counts
        states, chains, _ = self._covariances.shape
        powers = np.einsum("ikk->ik", self._covariances).real
        blind = likelihood.trial(powers[..., None] * np.eye(chains), counts)
        points = _around(likelihood, blind.fit(1).model.coordinates, chains)
        beams = blind.beams(points).reshape(states, chains, -1)

        white = likelihood.white(self._covariances)
        noise = np.median(np.linalg.eigvalsh(white)[counts > 0, : max(1, chains // 2)].mean(axis=1))
        noise = max(noise, 1e-3 * np.einsum("ikk->", white).real / powers.size)
        norms = (np.abs(beams) ** 2).sum(axis=1)
        excess = np.maximum(np.einsum("ikk->i", white).real / noise - chains, 1e-3)
        snr = (counts * excess) @ norms / (counts @ norms**2 + 1e-300)
        weights = counts[:, None] * snr / (1 + snr * norms) / noise
        beams = likelihood.whiteners @ beams
        forms = np.einsum(
            "ikg,ikl,ilg->gkl", beams.conj() * weights[:, None], self._covariances, beams
        )
        found = _unit(np.linalg.eigh(forms * (1 - np.eye(chains)))[1][..., -1])
        gains = np.einsum("gk,gkl,gl->g", found.conj(), forms, found).real
        gains -= counts @ np.log1p(snr * norms)
        return _unlike([Phases(found[point]) for point in np.argsort(-gains)[:40]])

    def update(self, phases: Phases, model: _kernels.PathModel) -> Phases:
        signals, filtered = filters(model, len(self._counts))
        precision = np.eye(signals.shape[1]) - signals @ filtered.conj().swapaxes(1, 2)
        precision = self._likelihood.white(precision)
        form = -np.tensordot(self._counts, self._covariances * precision.conj(), 1)
        np.fill_diagonal(form, 0)
        chains = phases.chains.copy()
        for chain in 6 * list(range(len(chains))):
            pull = form[chain] @ chains
            chains[chain] = pull / abs(pull) if pull else chains[chain]
        return Phases(chains)


class HeldTurning:
    """For held symbols: a carrier offset turns each state against the last, and with `free` the
    chains have phases too. The covariance is of rebuilt snapshots."""

    def __init__(
        self,
        likelihood: LikelihoodFit,
        rebuilt: SignalReconstructor,
        covariances: np.ndarray,
        counts: np.ndarray,
        free: bool,
    ) -> None:
        self._likelihood, self._rebuilt, self._free = likelihood, rebuilt, free
        self._covariances, self._counts = covariances, counts
        self._strongest = _kernels.signal_subspaces(covariances, 1)[0, :, 0]
        self._readings = rebuilt.beams @ self._strongest
        self.parameters = self._readings.shape[1] if free else 1

    def _factors(self, phases: Phases) -> np.ndarray:
        return np.outer(
            np.exp(1j * phases.step * np.arange(len(self._readings))), phases.chains
        ).conj()

    def undone(self, phases: Phases) -> np.ndarray:
        return self._rebuilt.rescaled(self._covariances, self._factors(phases))

    def starts(self) -> list[Phases]:
        beams = self._rebuilt.beams
        blind = np.einsum(
            "ik,ikm,ikn->mn", np.abs(self._readings) ** 2, beams.conj(), beams, optimize=True
        )
        blind += 0.01 * blind.trace() * np.eye(len(blind)) / len(blind)
        centre = self._likelihood.trial(blind[None], self._counts).fit(1).model.coordinates
        points = _around(self._likelihood, centre, beams.shape[1])
        steering = self._likelihood.manifold.steering(points.T.ravel())
        found = self._aligned(np.moveaxis(beams @ steering, 2, 0))
        return _unlike([phases for _, phases in sorted(found, key=lambda pair: -pair[0])[:40]])

    def update(self, phases: Phases, model: _kernels.PathModel) -> Phases:
        steering = self._likelihood.manifold.steering(model.coordinates.T.ravel())
        span = (self._rebuilt.beams @ steering).reshape(self._readings.size, -1)
        span = np.linalg.qr(span)[0]
        for _ in range(3):
            fitted = span @ (span.conj().T @ (self._readings * self._factors(phases)).ravel())
            ((_, phases),) = self._aligned(fitted.reshape(1, *self._readings.shape))
        return phases

    def _aligned(self, expected: np.ndarray) -> list[tuple[float, Phases]]:
        """For each (states, chains) expectation, how well the readings can match it, and how."""
        products = self._readings * expected.conj()
        states, size = len(self._readings), 16 * len(self._readings)
        spectra = np.fft.fft(products, size, axis=1)
        heights = np.abs(spectra).sum(axis=2) if self._free else np.abs(spectra.sum(axis=2))
        rows, best = np.arange(len(heights)), heights.argmax(axis=1)
        left, top, right = (heights[rows, (best + side) % size] for side in (-1, 0, 1))
        steps = 2 * np.pi / size * (best + (right - left) / (4 * top - 2 * (left + right) + 1e-300))
        sums = (products * np.exp(-1j * np.outer(steps, np.arange(states)))[..., None]).sum(axis=1)
        chains = _unit(sums) if self._free else np.ones_like(sums)
        matches = top / (np.linalg.norm(expected.reshape(len(rows), -1), axis=1) + 1e-300)
        return [(matches[row], Phases(chains[row], steps[row])) for row in rows]
