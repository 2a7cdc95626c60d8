"""A second look at a frame that the ideal model does not explain.

It fits what a real receiver adds: unequal noise, dead channels, the chains' gains, a carrier
offset, and small errors of the elements. Each is taken on only where the data call for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import _kernels
from .chains import HeldTurning, Phases, SweepTurning, Turning, filters
from .likelihood import FLAWED, POOR, LikelihoodFit
from .noise import noise_edge, noise_powers
from .reconstruction import SignalReconstructor

_DEAD = 0.03  # of the median channel's signal power
_STRAY = 0.25  # of the strongest wavefront's power
_PATH_COST = 9.0  # nats: about what a path must bring to be counted
_BEYOND_DOUBT = 200.0  # nats


@dataclass(frozen=True)
class Mended:
    """A frame with white noise, and the paths in it.

    gains: what the channels multiply the signals in `covariances` by; None for ones.
    chain_gains: the RF chains' own gains in the samples as they came, if any were found.
    fit, is_poor: before the elements' errors were taken into the model.
    widening: the factor on the variances for having fitted the chains' phases.
    error_deg: what the elements' errors add to each standard deviation.
    """

    covariances: np.ndarray
    counts: np.ndarray
    gains: np.ndarray | None
    trial: _kernels.Trial
    finding: _kernels.Finding
    fit: float
    is_poor: bool
    chain_gains: np.ndarray | None = None
    widening: float = 1.0
    error_deg: np.ndarray | float = 0.0

    def nominal(self) -> np.ndarray:
        """The covariances that ideal channels would have given, for methods that know no others."""
        model = self.finding.model
        if self.gains is None or not model.paths:
            return self.covariances
        is_alive = np.abs(self.gains) ** 2 > _DEAD * np.median(np.abs(self.gains) ** 2)
        level = np.einsum("i,ikk->", self.counts, self.covariances).real
        level /= self.counts.sum() * len(is_alive)
        noise = level * model.noise * np.eye(len(is_alive))
        inverse = 1 / np.where(self.gains == 0, 1, self.gains)
        signals = model.signals.reshape(len(self.counts), len(is_alive), -1)
        # The model stands in for a dead channel, to which it has given a trace of gain.
        modelled = level * signals @ signals.conj().swapaxes(1, 2)
        known = np.where(np.outer(is_alive, is_alive), self.covariances - noise, modelled)
        return known * np.outer(inverse, inverse.conj()) + noise


class Mender:
    """rebuilt: what made the snapshots, if symbols were held."""

    def __init__(
        self, likelihood: LikelihoodFit, rebuilt: SignalReconstructor | None, false_alarm: float
    ) -> None:
        self._likelihood, self._rebuilt, self._false_alarm = likelihood, rebuilt, false_alarm

    def __call__(
        self, covariances: np.ndarray, counts: np.ndarray, most: int, paths: int = 0
    ) -> Mended | None:
        """For one frame's (states, chains, chains) covariances; None if there is nothing to mend.

        It finds so many `paths`, or else up to `most`. Behind a sweep it always counts them, since
        one that was left out would bend the chains' phases.
        """
        covariances = covariances.astype(complex)
        covariances /= np.einsum("ikk->", covariances).real / covariances[:, 0].size
        if len(counts) > 1:
            return self.sweep(covariances, counts, most)
        held = self._held(self._rebuilt, covariances, counts, most) if self._rebuilt else None
        if held and held.finding.verdict < FLAWED:
            return held
        given = held.covariances if held else covariances
        covariances, scales, dead = self._whitened(given, counts)
        gains = _signal_gains(self._likelihood, covariances, counts, scales, dead)
        powers, directions = np.linalg.eigh(self._likelihood.white(covariances)[0])
        excess = powers - noise_edge(len(powers), counts) * _floor(powers[None], counts)
        may_hide = 1 < (excess > 0).sum() <= max(2, len(powers) // 2)
        if gains is None and (scales == 1).all() and not may_hide:
            return held
        found = self._detected(covariances, counts, gains, most, paths)
        if may_hide:
            found = self._with_element_errors(found, excess, directions, most, paths)
        return replace(found, chain_gains=held.chain_gains) if held else found

    def _detected(
        self,
        covariances: np.ndarray,
        counts: np.ndarray,
        gains: np.ndarray | None,
        most: int,
        paths: int = 0,
    ) -> Mended:
        trial = self._likelihood.trial(covariances, counts, gains)
        found = trial.fit(paths) if paths else trial.detect(most, self._false_alarm)
        return Mended(covariances, counts, gains, trial, found, found.fit, found.verdict == POOR)

    def _whitened(
        self, covariances: np.ndarray, counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With the same noise in each channel; the factors that made it so; the silent channels."""
        powers = counts @ np.einsum("ikk->ik", covariances).real
        is_silent = powers < 1e-5 * np.median(powers[powers > 0])
        scales = np.ones(len(powers))
        if not self._likelihood.has_separate_noise or (~is_silent).sum() < 2:
            return covariances, scales, np.zeros(len(powers), bool)
        live = covariances[:, ~is_silent][:, :, ~is_silent]
        noise = noise_powers(live, counts)
        if noise is not None:
            scales[~is_silent] = np.sqrt(np.median(noise) / noise)
        covariances = covariances * np.outer(scales, scales)
        if is_silent.any():  # they get noise, so that all channels are alike to the fit
            live = covariances[counts > 0][:, ~is_silent][:, :, ~is_silent]
            covariances = _silenced(
                covariances, is_silent, _floor(np.linalg.eigvalsh(live), counts)
            )
        return covariances, scales, is_silent

    def _with_element_errors(
        self, found: Mended, excess: np.ndarray, directions: np.ndarray, most: int, paths: int
    ) -> Mended:
        """A strong source's errors bury weak sources. With them in the model, those come out.

        excess, directions: the eigenvalues less the noise, rising, and their vectors.
        """
        model, size = found.finding.model, len(excess)
        if not model.paths or found.is_poor or found.finding.dispersion == 1:
            return found
        if model.sources == paths or (stray := excess[-model.sources - 1]) < 0:
            return found
        # The least change of the gains that puts the model's signals among the measured ones.
        rest = directions[:, : -model.sources]
        signals = np.linalg.qr(model.signals)[0]
        form = (rest @ rest.conj().T) * (signals @ signals.conj().T).conj()
        ridge = 1e-4 * model.sources / size
        errors = np.linalg.solve(form + ridge * np.eye(size), np.full(size, ridge))
        errors /= errors.mean()
        better = self._detected(
            found.covariances,
            found.counts,
            errors * (1 if found.gains is None else found.gains),
            most,
            paths,
        )
        added = better.finding.model.sources - model.sources
        # With the errors free, a few paths would fit any further wavefront.
        spare = better.finding.model.paths - model.paths - added
        if better.is_poor or added <= 0 or spare > size // 8:
            # No errors of the elements make a second wavefront, and this one is no plane wave.
            return replace(found, is_poor=bool(stray > _STRAY * excess[-1]))
        deviations = found.trial.table(found.finding, 1, True)[0, 2:-3:2]
        error_deg = deviations * np.sqrt(1 - 1 / found.finding.dispersion)
        return replace(better, fit=found.fit, error_deg=error_deg)

    def sweep(self, covariances: np.ndarray, counts: np.ndarray, most: int) -> Mended:
        """The same for the covariances of several states."""
        covariances, scales, is_silent = self._whitened(covariances, counts)
        gains = np.where(is_silent, 1e-3, 1.0) if is_silent.any() else None
        if len(scales) == 1:
            return self._detected(covariances, counts, gains, most)
        turning = SweepTurning(self._likelihood, covariances, counts)
        found, phases = self._turned([turning], covariances, counts, gains, most)
        if phases is None and found.gains is None and (scales == 1).all():
            return found
        chain_gains = (1 if found.gains is None else found.gains) / scales
        if phases is None:
            return replace(found, chain_gains=_relative(chain_gains))
        return replace(
            found,
            chain_gains=_relative(chain_gains * phases.chains),
            widening=self._widening(found),
        )

    def _held(
        self, rebuilt: SignalReconstructor, covariances: np.ndarray, counts: np.ndarray, most: int
    ) -> Mended:
        levels = rebuilt.chain_levels(covariances[0], counts[0])
        if levels is not None:
            covariances = rebuilt.rescaled(covariances, 1 / levels)
        kinds = (False, True)[: rebuilt.beams.shape[1]]
        turnings = [
            HeldTurning(self._likelihood, rebuilt, covariances, counts, free) for free in kinds
        ]
        found, phases = self._turned(turnings, covariances, counts, None, most)
        gains = (1 if levels is None else levels) * (1 if phases is None else phases.chains)
        return (
            found
            if np.all(gains == 1)
            else replace(found, chain_gains=_relative(np.asarray(gains)))
        )

    def _turned(
        self,
        turnings: Sequence[Turning],
        covariances: np.ndarray,
        counts: np.ndarray,
        gains: np.ndarray | None,
        most: int,
    ) -> tuple[Mended, Phases | None]:
        """The best of the frame as it is, and of the fits of its phases from a few starts."""
        tried: list[tuple[Mended, Phases | None, int]] = []
        for turning in turnings:
            for start in turning.starts():
                found, phases = self._grown(turning, start, counts, gains, most)
                tried.append((found, phases, turning.parameters))
                if found.finding.verdict < FLAWED or (
                    found.fit > 0.995 and found.finding.model.paths == 1
                ):
                    break
        best = min(tried, key=lambda entry: self._cost(entry[0], entry[2]))
        untouched = self._likelihood.trial(covariances, counts, gains)
        loss = untouched.refined(best[0].finding.model).cost - best[0].finding.model.cost
        if best[0].finding.verdict >= FLAWED or loss < _BEYOND_DOUBT or len(counts) == 1:
            tried.append((self._detected(covariances, counts, gains, most), None, 0))
        dispersion = min(found.finding.dispersion for found, _, _ in tried)
        found, chosen, _ = min(tried, key=lambda entry: self._cost(entry[0], entry[2], dispersion))
        return found, chosen

    def _cost(self, found: Mended, parameters: int, dispersion: float = 1.0) -> float:
        half = (parameters + (0 if found.gains is None else len(found.gains))) / 2
        penalty = _PATH_COST * found.finding.model.paths + half + 3 * np.sqrt(half) + 3 * bool(half)
        # The kernel's costs are for covariances of unit power.
        power = np.einsum("i,ikk->", found.counts, self._likelihood.white(found.covariances)).real
        observations = found.counts.sum() * found.covariances.shape[1]
        return float(found.finding.model.cost + observations * np.log(power) + dispersion * penalty)

    def _grown(
        self,
        turning: Turning,
        phases: Phases,
        counts: np.ndarray,
        gains: np.ndarray | None,
        most: int,
    ) -> tuple[Mended, Phases]:
        """Paths are added one by one, and the chains follow each, before a false path can."""
        likelihood = self._likelihood
        trial = likelihood.trial(turning.undone(phases), counts, gains)
        model = trial.noise_only()

        def settle() -> None:
            nonlocal phases, gains, trial, model
            for _ in range(6):
                before = model.cost
                phases = turning.update(phases, model)
                covariances = turning.undone(phases)
                if len(counts) > 1 and likelihood.has_separate_noise:
                    gains = _amplitudes(likelihood.white(covariances), counts, model, gains)
                trial = likelihood.trial(covariances, counts, gains)
                model = trial.refined(model)
                if before - model.cost < 1:
                    break

        while model.paths < most:
            grown = trial.grown(model, self._false_alarm)
            if grown.paths == model.paths:
                break
            model = grown
            settle()
        found = self._detected(turning.undone(phases), counts, gains, most)
        if found.finding.verdict >= FLAWED and found.finding.model.paths:
            model = found.finding.model
            settle()
            found = self._detected(turning.undone(phases), counts, gains, most)
        return found, phases

    def _widening(self, found: Mended) -> float:
        """How much of what shows the strongest path's angle the chains' phases could stand for."""
        model, counts = found.finding.model, found.counts
        if not model.paths:
            return 1.0
        path = np.argmax(np.linalg.norm(model.gains, axis=1))
        points = model.coordinates[:, [path, path]]
        points[0, 1] -= 1e-3 * self._likelihood.array.beamwidth * (np.sign(points[0, 0]) or 1)
        beams = found.trial.beams(points).reshape(len(counts), -1, 2) * np.linalg.norm(
            model.gains[path]
        )
        beam, chains = beams[..., 0], beams.shape[1]
        moves = np.dstack([1e3 * (beams[..., 1] - beam), 1j * beam[..., None] * np.eye(chains)])
        power = (np.abs(beam) ** 2).sum(axis=1)
        along = np.einsum("ik,ikp->ip", beam.conj(), moves)
        weights = counts * power / (power + model.noise)
        fisher = np.einsum("i,ikp,ikq->pq", weights, moves.conj(), moves).real
        fisher -= np.einsum("i,ip,iq->pq", counts / (power + model.noise), along.conj(), along).real
        lost = fisher[0, 1:] @ np.linalg.pinv(fisher[1:, 1:], 1e-9) @ fisher[0, 1:]
        return float(1 / max(1 - lost / (fisher[0, 0] + 1e-300), 1e-4))


def _relative(gains: np.ndarray) -> np.ndarray:
    """With the phase 0 in the first live chain, and a typical size of 1."""
    sizes = np.abs(gains)
    return (
        gains
        / np.median(sizes)
        * np.exp(-1j * np.angle(gains[np.argmax(sizes > 0.1 * sizes.max())]))
    )


def _floor(eigenvalues: np.ndarray, counts: np.ndarray) -> float:
    """The noise power, from the lower half of each state's eigenvalues."""
    size = eigenvalues.shape[1]
    lower = np.median(eigenvalues[:, : max(1, size // 2)].mean(axis=1))
    return float(
        max(lower / max(1 - 0.8 * np.sqrt(size / counts.max()), 0.2), 1e-6 * eigenvalues.mean())
    )


def _silenced(covariances: np.ndarray, channels: np.ndarray, noise: float) -> np.ndarray:
    return covariances * np.outer(~channels, ~channels) + np.diag(noise * channels)


def _signal_gains(
    likelihood: LikelihoodFit,
    covariances: np.ndarray,
    counts: np.ndarray,
    scales: np.ndarray,
    is_dead: np.ndarray,
) -> np.ndarray | None:
    """What whitening left of each element's signal: a noisier channel has less of it, but a
    louder one has not, and a dead one has none."""
    if not likelihood.has_separate_noise:
        return None
    floor = _floor(np.linalg.eigvalsh(covariances), counts)
    powers = np.maximum(covariances[0].diagonal().real - floor, 0)
    response = np.abs(likelihood.array.response)
    gains = scales
    if np.median(powers) > 8 * floor / np.sqrt(counts[0]) and not likelihood.array.pattern:
        levels = powers / response**2
        is_weak = (levels < _DEAD * np.median(levels)) & (
            levels / scales**2 < _DEAD * np.median(levels / scales**2)
        )
        if (is_weak | is_dead).sum() <= max(1, len(powers) // 4) < len(powers) - 1:
            is_dead = is_dead | is_weak
        sizes = np.sqrt(levels[~is_dead])
        gains = max(
            (scales, np.ones_like(scales)),
            key=lambda option: sizes @ option[~is_dead] / np.linalg.norm(option[~is_dead]),
        )
    gains = np.where(is_dead, 1e-3, gains)
    return None if (gains == 1).all() else gains


def _amplitudes(
    white: np.ndarray, counts: np.ndarray, model: _kernels.PathModel, gains: np.ndarray | None
) -> np.ndarray | None:
    """A step of Fisher scoring on the sizes of the chains' signals, if noise cannot explain it."""
    chains = white.shape[1]
    white = white * (counts.sum() * chains / np.einsum("i,ikk->", counts, white).real)
    signals, filtered = filters(model, len(counts))
    heard = signals @ filtered.conj().swapaxes(1, 2)  # G·Gᴴ·C⁻¹
    precision = (np.eye(chains) - heard) / model.noise
    pull = (
        counts
        @ (
            np.einsum("ikl,ilk->ik", precision @ white, heard.conj().swapaxes(1, 2))
            - np.einsum("ikk->ik", heard)
        ).real
    )
    strength = heard @ signals @ signals.conj().swapaxes(1, 2)
    fisher = np.tensordot(counts, (precision * strength.conj() + heard * heard.conj()).real, 1)
    step = np.linalg.solve(fisher + 2 * np.eye(chains), pull)
    if gains is None and step @ pull < chains / 2 + 3 * np.sqrt(chains / 2) + 3:
        return None
    gains = (1 if gains is None else gains) * np.clip(1 + step, 0.2, 2)
    return np.maximum(gains / np.median(gains), 1e-3)
