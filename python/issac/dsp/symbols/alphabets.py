"""Which constellation the data come from, and the carrier's phase by decisions on it."""

import itertools
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ... import _kernels
from ..model.constellations import POINTS

#: The turns against the pilots, in degrees, at which these are usually sent; others at 0 or 45.
_TURNS = {"bpsk": (0, 45, 90, 135), "8psk": (0, 22.5)}
#: Degrees a symbol of phase noise that the deciding filter may expect.
_DRIFTS = (0.1, 0.7, 2.0)
_USUAL_DRIFT = np.radians(0.6) ** 2
#: Decisions count while they are this much closer than those on scrambled phases.
_LOCKED = 0.72
_STANDS_OUT = 4  # standard deviations


@dataclass(frozen=True)
class Decisions:
    """For (blocks, symbols) that are about `known` × `phasors`, with the pilots first.

    is_locked: for each block, whether its symbols really gather at the points.
    frequency, frequency_variance: what is left of the carrier, in cycles a symbol.
    drift: the variance of the phase's step, in radians.
    """

    known: np.ndarray
    phasors: np.ndarray
    error: np.ndarray
    is_locked: np.ndarray
    frequency: np.ndarray
    frequency_variance: np.ndarray
    drift: np.ndarray


@dataclass(frozen=True)
class Alphabet:
    """A constellation, times a complex `gain` against pilots of unit power.

    drift: the variance of the phase's step that decisions expect.
    seen, weight: the gain as measured so far, and the reciprocal of its variance.
    """

    name: str
    gain: complex = 1
    drift: float = 0.0
    seen: complex = 0
    weight: float = 0.0

    def follow(
        self, symbols: np.ndarray, pilots: np.ndarray, noise: np.ndarray, carrier_spread: float
    ) -> Decisions:
        """For (blocks, symbols) with about this much noise on each block's."""
        gain, power = np.complex64(self.gain), abs(self.gain) ** 2
        known, phasors, (error, chance, turn, variance, drift) = _slicer(self.name).follow(
            symbols if gain == 1 else symbols / gain,
            pilots / gain,
            np.clip(noise / power, 1e-6, 1e6),
            (2 * np.pi * carrier_spread) ** 2,
            self.drift,
        )
        by_luck = 1 - _STANDS_OUT / np.sqrt(symbols.shape[1] - len(pilots) + 20)
        if self.name.endswith("qam"):  # scrambled symbols also stray from the square, unfairly
            points = POINTS[self.name]
            chance = np.minimum(chance, abs(points[1] - points[0]) ** 2 / 6)
        return Decisions(
            known if gain == 1 else known * gain,
            phasors,
            error * power,
            error < min(_LOCKED, by_luck) * chance,
            turn / (2 * np.pi),
            variance / (2 * np.pi) ** 2,
            drift,
        )

    def drifting(self, drift: float) -> "Alphabet":
        """Expecting a drift nearer to this one."""
        return replace(self, drift=max((self.drift + drift) / 2, 1e-6))

    def unbiased(self, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Wrong decisions flatter. From the error against them: the true error, and the factor by
        which they have shrunk the symbols."""
        seen, noise, shrunk = _flattery(self.name)
        error = error / abs(self.gain) ** 2
        true = error * np.interp(error, seen, noise / seen) * abs(self.gain) ** 2
        return true, np.interp(error, seen, shrunk)

    def aligned(self, symbols: np.ndarray, decided: Decisions, pilots: int) -> "Alphabet":
        """Turned and scaled as the data next to the pilots show, but as usual where that may be.

        symbols: (blocks, symbols), from which no more than a steady carrier has been taken.
        """
        these = decided.is_locked
        stop = pilots + min(4 * pilots, symbols.shape[1] - pilots, 32)
        known, error = decided.known[these, :stop], decided.error[these]
        left = symbols[these, :stop] * known.conj()
        before, after = (
            left[:, part].sum(axis=1) / ((np.abs(known[:, part]) ** 2).sum(axis=1) + 1e-9)
            for part in (slice(max(0, pilots - 32), pilots), slice(pilots, stop))
        )
        variances = (1 / min(pilots, 32) + 1 / (stop - pilots)) * error / 2 + 1e-6
        variances += _USUAL_DRIFT * min(stop, 64) / 3
        ratio = (after * before.conj()) @ (1 / variances)
        ratio *= (np.abs(after) @ (1 / variances)) / (np.abs(before) @ (1 / variances) * abs(ratio))
        ratio /= self.unbiased(error.mean())[1]

        weight, earlier = float((1 / variances).sum()), 0.8 * self.weight
        seen = (earlier * self.seen + weight * self.gain * ratio) / (earlier + weight)
        doubt = _STANDS_OUT / np.sqrt(earlier + weight) + 0.05
        usual = np.radians(22.5 if self.name == "8psk" else 45)
        turn = usual * np.round(np.angle(seen) / usual)
        turn = turn if abs(np.angle(seen) - turn) < doubt else np.angle(seen)
        gain = (1 if abs(abs(seen) - 1) < doubt else abs(seen)) * np.exp(1j * turn)
        gain = self.gain if abs(gain / self.gain - 1) < 0.02 else gain
        return replace(self, gain=gain, seen=seen, weight=earlier + weight)


def classify(
    symbols: np.ndarray, pilots: np.ndarray, noise: np.ndarray, carrier_spread: float
) -> Alphabet | None:
    """The smallest constellation that explains (blocks, symbols), or None for other data."""
    data = symbols[:, len(pilots) :]
    power = float(np.median(np.mean(np.abs(data) ** 2, axis=1) - noise))
    typical = float(np.median(noise))
    if not power > typical:
        return None
    scales = [1.0] * bool(0.5 < power < 2) + [np.sqrt(power)] * bool(abs(power - 1) > 0.1)

    def cost(alphabet: Alphabet) -> float:
        decided = alphabet.follow(symbols, pilots, noise, carrier_spread)
        if 2 * decided.is_locked.sum() < len(symbols):
            return np.inf
        error = np.where(decided.is_locked, alphabet.unbiased(decided.error)[0], power)
        # A wandering phase explains anything, such as a wrong turn, and the likelihood charges it.
        wander = np.log1p(np.sqrt(2 * decided.drift / (error + 1e-9))) / 2
        return float(np.mean(np.log(error * len(POINTS[alphabet.name]) + 1e-9) + wander))

    best, least = None, np.inf
    for name, points in POINTS.items():
        if len(points) * typical > 4 * power or np.log(len(points) * typical / 2) > least:
            break
        for scale, turn, drift in itertools.product(scales, _TURNS.get(name, (0, 45)), _DRIFTS):
            gain = scale * np.exp(1j * np.radians(turn))
            candidate = Alphabet(name, gain, np.radians(drift) ** 2)
            if (value := cost(candidate)) < least - 0.02:
                best, least = candidate, value
    return best


@lru_cache
def _slicer(name: str) -> "_kernels.Slicer":
    return _kernels.Slicer(POINTS[name].tolist())


@lru_cache
def _flattery(name: str) -> np.ndarray:
    """Rows: the error against decisions, the true noise, and the gain that decisions suggest."""
    points = POINTS[name]
    noise = np.random.default_rng(0).standard_normal((4096, 2)).view(complex)[:, 0]
    noise = noise / np.sqrt(np.mean(np.abs(noise) ** 2))
    powers = np.geomspace(0.04, 2.5, 16)[:, None] / len(points)
    symbols = np.resize(points, len(noise)) + np.sqrt(powers) * noise
    decided = _slicer(name)(symbols.astype(np.complex64))
    gains = (symbols * decided.conj()).real.sum(axis=1) / (np.abs(decided) ** 2).sum(axis=1)
    gains /= gains[0]
    seen = np.mean(np.abs(symbols / gains[:, None] - decided) ** 2, axis=1)
    return np.array([np.maximum.accumulate(seen), powers[:, 0], gains])
