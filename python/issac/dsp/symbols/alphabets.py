"""Constellations: recognising the data's, and following the carrier by decisions on it."""

import itertools
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ... import _kernels
from ..model.constellations import POINTS

# The turns against the pilots, in degrees, at which these are usually sent; others at 0 or 45.
_TURNS = {"bpsk": (0, 45, 90, 135), "8psk": (0, 22.5)}
_DRIFTS = (0.1, 0.7, 2.0)  # degrees a symbol of phase noise, from a crystal's to a poor VCO's
_USUAL_DRIFT = np.radians(0.6) ** 2
_LOCKED = 0.72  # decisions count while their error is under this share of that on random phases
_STANDS_OUT = 4  # standard deviations
_NEAR = 32  # pilots, and data symbols after them, that are compared


@dataclass(frozen=True)
class Decisions:
    """For a (blocks, symbols) stream that is about `known` × `turns` × `phasors`, pilots first.

    turns: (blocks, 1), the pilots' phase. symbols: the stream without that and the phasors.
    error: each block's mean squared distance of the data from the decisions.
    noise: that, plus the noise that the phasors have followed.
    is_locked: for each block, whether its symbols really gather at the points.
    frequency, frequency_variance: of each block's phasors, in cycles a symbol.
    drift: the variance of the phase's step, in radians.
    """

    alphabet: "Alphabet"
    symbols: np.ndarray
    known: np.ndarray
    turns: np.ndarray
    phasors: np.ndarray
    error: np.ndarray
    noise: np.ndarray
    is_locked: np.ndarray
    frequency: np.ndarray
    frequency_variance: np.ndarray
    drift: np.ndarray

    @property
    def true_noise(self) -> np.ndarray:
        """In each locked block, corrected for wrong decisions; infinity in the others."""
        return np.where(self.is_locked, self.alphabet.unbiased(self.noise)[0], np.inf)

    @property
    def offset(self) -> tuple[float, float]:
        """The locked blocks' mean frequency, and the spread of one block's about it."""
        weights = self.is_locked / (self.frequency_variance + 1e-20)
        mean = float(weights @ self.frequency / weights.sum())
        return mean, np.sqrt((weights @ (self.frequency - mean) ** 2 + 1) / weights.sum())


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
        """Track the phase of (blocks, symbols), with about this noise, by a Kalman smoother."""
        gain, power = np.complex64(self.gain), abs(self.gain) ** 2
        turns, slicer = pilot_phases(symbols, pilots), _slicer(self.name)
        symbols, known, phasors, (error, left, chance, turn, variance, drift) = slicer.follow(
            symbols,
            turns[:, 0].conj() / gain,
            pilots / gain,
            np.clip(noise / power, 1e-6, 1e6),
            (2 * np.pi * carrier_spread) ** 2,
            self.drift,
        )
        by_luck = 1 - _STANDS_OUT / np.sqrt(symbols.shape[1] - len(pilots) + 20)
        if self.name.endswith("qam"):  # random phases also leave the square, which adds error
            points = POINTS[self.name]
            chance = np.minimum(chance, abs(points[1] - points[0]) ** 2 / 6)
        return Decisions(
            self,
            symbols if gain == 1 else symbols * gain,
            known if gain == 1 else known * gain,
            turns,
            phasors,
            error * power,
            left * power,
            left < min(_LOCKED, by_luck) * chance,
            turn / (2 * np.pi),
            variance / (2 * np.pi) ** 2,
            drift,
        )

    def drifting(self, drift: float) -> "Alphabet":
        """With the expected drift moved halfway to this one."""
        return replace(self, drift=max((self.drift + drift) / 2, 1e-6))

    def unbiased(self, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The true error, from that against decisions, which are sometimes wrong and then too
        near. Also the factor that undoes the gain that wrong decisions give an estimate."""
        seen, noise, shrunk = _decision_bias(self.name)
        error = error / abs(self.gain) ** 2
        true = error * np.interp(error, seen, noise / seen) * abs(self.gain) ** 2
        return true, np.interp(error, seen, shrunk)

    def aligned(self, stream: np.ndarray, decided: Decisions, pilots: int) -> "Alphabet":
        """With the gain that the data next to the pilots show in the (blocks, symbols) stream.
        A usual turn and a size of 1 are kept where the measurement allows them."""
        these = decided.is_locked
        stop = pilots + min(4 * pilots, decided.known.shape[1] - pilots, _NEAR)
        known, error = decided.known[these, :stop], decided.error[these]
        steady = np.exp(-2j * np.pi * np.outer(decided.frequency[these], np.arange(stop)))
        left = stream[these, :stop] * known.conj() * steady
        before, after = (
            left[:, part].sum(axis=1) / ((np.abs(known[:, part]) ** 2).sum(axis=1) + 1e-9)
            for part in (slice(max(0, pilots - _NEAR), pilots), slice(pilots, stop))
        )
        variances = (1 / min(pilots, _NEAR) + 1 / (stop - pilots)) * error / 2 + 1e-6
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


def pilot_phases(stream: np.ndarray, pilots: np.ndarray) -> np.ndarray:
    """(blocks, 1) phasors of the pilots that start a (blocks, symbols) stream."""
    return np.exp(1j * np.angle(stream[:, : len(pilots)] @ pilots.conj()[:, None]))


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
        error = np.where(decided.is_locked, alphabet.unbiased(decided.noise)[0], power)
        # A phase that may wander fits a wrong turn too, so its freedom is a cost.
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
def _decision_bias(name: str) -> np.ndarray:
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
