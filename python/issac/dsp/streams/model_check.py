"""A quick test that the channel has not changed, so that a segment needs no fit.

One more filter runs beside the streams' own. It nulls every known transmitter, like the blocking
matrix of a generalised sidelobe canceller, so its output is noise for as long as the model holds.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..channel.cross_spectra import power
from ..channel.delay_line import STEP
from ..channel.model import Channel
from ..channel.quality import Quality, activity
from ..equalise.weights import zero_forcing

_LONGEST_PAUSE = 64  # segments between fits
_LOW_SNR, _LONGEST_WEAK_PAUSE = 10.0, 8  # a weak signal's errors hardly show over the noise
_RISE, _DEVIATIONS = 0.015, 4.0  # that the blocked power may rise: for good, and by chance
_FALL = 1.15  # by which it may fall before the noise is measured again
_PARTS = 8  # of a segment that are tested alone, for brief changes
_MOST_CHANGE = 2.0  # of a stream's power beside others, whose leaks could pass for it


def blocking_weights(channel: Channel, seed: int) -> np.ndarray:
    """(knots, bins, inputs, 1) weights that null every column of H and pass noise as about 1.

    They are a random direction less its part in H, so that no error stays hidden from fit to fit.
    Half of it lies where the channel does, since most errors do.
    """
    response, noise = channel.response, channel.noise[0]
    rng, root = np.random.default_rng(seed), np.linalg.cholesky(noise)
    columns = np.hstack(list(response[0, :: max(1, response.shape[1] // 16)]))
    parts = [
        rng.standard_normal((len(noise), 2)) @ [1, 1j],
        np.linalg.solve(root, columns @ rng.standard_normal((columns.shape[1], 2)) @ [1, 1j]),
    ]
    direction = sum(part / (np.linalg.norm(part) + 1e-30) for part in parts)
    free = np.linalg.solve(root.conj().T, direction).astype(np.complex64)
    seen = np.einsum("nfkt,k->nft", response.conj(), free)
    weights = free - np.einsum("nfkt,nft->nfk", zero_forcing(channel), seen)
    return (weights / np.sqrt(power(weights[0] @ root.conj()).sum(axis=1).mean(), dtype="f4"))[
        ..., None
    ]


@dataclass(frozen=True)
class _Baseline:
    """A stream in the segment of the last fit: its quality then, and its power as measured here."""

    quality: Quality | None
    level: float


class ModelCheck:
    """Decides which segments are fitted. The pause doubles after each fit that changes nothing."""

    def __init__(self) -> None:
        self.fits = self._pause = self._until_fit = 0
        self._blocked, self._baselines = 1.0, list[_Baseline]()

    @property
    def is_fit_due(self) -> bool:
        return self._until_fit <= 0

    def fitted(self, has_changed: bool, is_steady: bool, snr: float) -> bool:
        """Note a fit, and return whether the next segment may do without one.

        is_steady: the fitted channel can be predicted, and leaves a dimension to block.
        """
        longest = _LONGEST_PAUSE if snr > _LOW_SNR else _LONGEST_WEAK_PAUSE
        self._pause = self._pause // 2 if has_changed else min(2 * self._pause + 1, longest)
        self.fits, self._until_fit = self.fits + 1, max(self._pause, 1) * is_steady
        return is_steady

    def arm(self, outputs: np.ndarray, noises: np.ndarray, heard: list[Quality | None]) -> None:
        """Measure a fitted segment's (time, streams + 1) outputs, of which the last is blocked.

        noises: what the model says that each stream passes. heard: of the streams that are on.
        """
        powers = _by_step(outputs)
        self._blocked = float(powers[-1].mean())
        self._baselines = [
            _Baseline(
                quality,
                _level(activity(row, noise * self._blocked, quality.redundancy)[1])
                if quality
                else 0,
            )
            for row, noise, quality in zip(powers, noises, heard, strict=False)
        ]

    def passes(self, outputs: np.ndarray, noises: np.ndarray) -> list[Quality | None] | None:
        """For each stream its quality, or None if it is off; None if the segment needs a fit."""
        powers = _by_step(outputs)
        blocked, count = powers[-1] / self._blocked, STEP * powers.shape[1]
        redundancy = max((b.quality.redundancy for b in self._baselines if b.quality), default=1)
        chance = _DEVIATIONS * np.sqrt(2 * redundancy / count)
        parts = blocked[: len(blocked) // _PARTS * _PARTS].reshape(_PARTS, -1).mean(axis=1)
        if not 1 / _FALL < blocked.mean() < 1 + _RISE + chance:
            return None
        if parts.max() > 1 + 2 * _RISE + chance * np.sqrt(_PARTS):
            return None
        qualities: list[Quality | None] = []
        for row, noise, baseline in zip(powers, noises, self._baselines, strict=False):
            excess, levels = activity(row, noise * self._blocked, redundancy)
            before, change = baseline.quality, _level(levels) / (baseline.level + 1e-300)
            if excess < 0 and len(noises) == 1 and not (before and before.excess < 1):
                qualities.append(None)
            elif before and (
                1 / _MOST_CHANGE < change < _MOST_CHANGE or (len(noises) == 1 and excess > 1)
            ):
                levels = levels * (before.level / baseline.level)
                qualities.append(replace(before, levels=levels, snr=before.snr * change))
            elif not before and excess < 0:
                qualities.append(None)
            else:
                return None
        self._until_fit -= 1
        return qualities


def _by_step(outputs: np.ndarray) -> np.ndarray:
    """(outputs, steps) mean powers, without the end steps, where the filters lack samples."""
    steps = outputs.T[:, STEP : (len(outputs) // STEP - 1) * STEP].view(np.float32)
    steps = steps.reshape(len(steps), -1, 2 * STEP)
    return np.einsum("osn,osn->os", steps, steps).astype(float) / STEP + 1e-300


def _level(levels: np.ndarray) -> float:
    return float(levels.sum() / max(np.count_nonzero(levels), 1))
