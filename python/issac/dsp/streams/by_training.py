"""Branches from known waveforms, for channels of any geometry."""

from dataclasses import dataclass, field, replace

import numpy as np

from .ambiguity import PIECE, Ambiguity, Peak, redundancy
from .branch import MAX_LAG, Branch
from .roster import Group, Roster
from .segments import Segment
from .subspace import Subspace, whitening
from .training import Training

_MOST_PATHS = 4  # of a transmitter
_NEAR = 24  # samples within which a smooth waveform is like itself
_WEAKEST = 0.15  # amplitude of a path, against the first
_REACHES = 0, 1, 2, 4  # of the taps around a path
_LONGEST_PAUSE = 64  # segments between searches


class TrainingGuide:
    """Keeps each of the roster's columns on the sender of that column of the training."""

    #: A branch's noise is what the training left unexplained.
    floor = 1.0

    def __init__(self, training: Training, roster: Roster) -> None:
        self._training, self._roster = training, roster
        self._trained: Subspace | None = None
        self._pause = self._until_search = 0

    def update(self, segment: Segment) -> None:
        subspace, training, roster = Subspace(segment.seen), self._training, self._roster
        self._until_search -= 1
        is_same = self._trained and subspace.is_like(self._trained)
        if (is_same and self._until_search >= 0) or not subspace.covariance.any():
            return
        signals, reduction = subspace.reduced(segment.seen, 4 * training.transmitters)
        found = training.find(whitening(signals) @ signals)
        sent = {user: _Sent(training.waveforms[user], start) for user, (start, _) in found.items()}
        _find_paths(signals, list(sent.values()))
        for user, known in sent.items():
            group = _trained(signals, reduction, known)
            own = [stream for stream in roster.streams if stream.column == user]
            roster.seat(roster.adopt(group, own, segment.clock), user)
        self._pause = self._until_search = (
            min(2 * self._pause + 1, _LONGEST_PAUSE) if is_same else 0
        )
        if len(found) == training.transmitters:
            self._trained = subspace


@dataclass
class _Sent:
    """One transmitter's waveform from the sample `start` on, and its paths so far."""

    waveform: np.ndarray
    start: int
    peaks: list[Peak] = field(default_factory=list)

    def over(self, first: int, count: int, peak: Peak, later: int = 0) -> np.ndarray:
        """As it comes over a path, in so many samples from `first` on."""
        late = first - self.start - round(peak.delay) - later
        turned = self.waveform * np.exp(2j * np.pi * peak.doppler * np.arange(len(self.waveform)))
        return _cut(turned[None], late, count)[0]


def _cut(signals: np.ndarray, first: int, count: int) -> np.ndarray:
    """So many of (signals, time) from `first` on, with zeros where there are none."""
    before = int(np.clip(-first, 0, count))
    inside = signals[:, max(first, 0) :][:, : count - before]
    return np.pad(inside, ((0, 0), (before, count - before - inside.shape[1])))


def _find_paths(signals: np.ndarray, senders: list[_Sent]) -> None:
    """Each further path is sought in what all those so far leave, so that neither a waveform's
    repeats nor another's copy of it pass for one."""
    for known in senders:
        against = _against(signals, known)
        heights = (np.abs(against.values[:, 0]) ** 2).sum(axis=0)
        heights[:, np.abs(np.arange(heights.shape[1]) - MAX_LAG) > 1] = 0
        at = against.highest(heights)
        peak = against.refined(at, against.values[:, 0, at[0], at[1]])
        known.peaks.append(replace(peak, delay=peak.delay if abs(peak.delay) < 2 else 0))
    for known in senders * (min(_MOST_PATHS, len(signals)) - 1):
        during, main = _cut(signals, known.start, len(known.waveform)), known.peaks[0]
        span = known.start, len(known.waveform)
        taken = [(other, peak) for other in senders for peak in other.peaks]
        rows = np.array([o.over(*span, p, later) for o, p in taken for later in range(-4, 5)])
        left = during - np.linalg.lstsq(rows.T, during.T, rcond=1e-4)[0].T @ rows
        against = _against(left, replace(known, start=0))
        heights = (np.abs(against.values[:, 0]) ** 2).sum(axis=0)
        heights[np.abs(against.dopplers - main.doppler) > max(0.5 / PIECE, against.dopplers[1])] = 0
        at, sent = against.highest(heights), known.waveform[known.waveform != 0]
        peak = against.refined(at, against.values[:, 0, at[0], at[1]])
        if abs(peak.doppler - main.doppler) * len(sent) < 0.1:  # too short to tell
            peak = replace(peak, doppler=main.doppler)
        chance = (
            (len(signals) + 12 + 5 * np.sqrt(len(signals))) * redundancy(sent[None]) / len(sent)
        )
        size, most = (
            np.linalg.norm(part @ known.over(*span, path).conj())
            for part, path in ((left, peak), (during, main))
        )
        copy = known.over(*span, peak)
        is_new = np.abs(rows @ copy.conj()).max() < 0.3 * np.vdot(copy, copy).real
        is_new |= 4 < min(abs(peak.delay - p.delay) for p in known.peaks) < _NEAR
        known.peaks += [peak] * bool(is_new and heights[at] > chance and size > _WEAKEST * most)


def _against(signals: np.ndarray, known: _Sent) -> Ambiguity:
    """Whitened by what is received while it sends, so that a perfect match is 1."""
    sent = np.flatnonzero(known.waveform)
    around = _cut(signals, known.start - MAX_LAG, len(known.waveform) + 2 * MAX_LAG)
    reference = np.pad(known.waveform, (MAX_LAG, 0))
    reference *= len(reference) / len(sent)
    white = whitening(around[:, MAX_LAG + sent]) @ around
    return Ambiguity(white, reference[None], int(np.clip(len(sent) // 8, 16, PIECE)))


def _trained(signals: np.ndarray, reduction: np.ndarray, known: _Sent) -> Group:
    """A branch for each path if that costs little, so that their phases can be followed apart."""
    length, widen = len(known.waveform), np.linalg.pinv(reduction)

    def wanted_over(peak: Peak) -> np.ndarray:
        return known.over(known.start, length, replace(peak, delay=0))

    def rows_at(lags: list[int]) -> np.ndarray:
        return np.vstack([_cut(signals, known.start + lag, length) for lag in lags]).astype(complex)

    def channel_of(peak: Peak) -> np.ndarray:
        wanted = wanted_over(peak)
        return widen @ rows_at([round(peak.delay)]) @ wanted.conj() / np.vdot(wanted, wanted)

    def fit(peaks: list[Peak]) -> tuple[Branch, float]:
        """Least squares from a few taps around each path, and the error to expect of it."""
        wanted, centre = wanted_over(peaks[0]), round(peaks[0].delay)
        tried: list[tuple[np.ndarray, float, list[int]]] = []
        for reach in _REACHES:
            lags = sorted({round(p.delay) + lag for p in peaks for lag in range(-reach, reach + 1)})
            if not tried or len(lags) * len(signals) < min(length / 2, 200):
                tried.append((*_ridge(rows_at(lags), wanted), lags))
        weights, error, lags = min(tried, key=lambda entry: entry[1])
        channel = channel_of(peaks[0])
        amplitude = np.linalg.norm(channel) / np.sqrt(len(channel)) + 1e-30
        reach = max(abs(lag - centre) for lag in lags)
        taps = np.zeros((len(signals), 2 * reach + 1), np.complex64)
        taps[:, np.array(lags) - centre + reach] = weights.reshape(len(lags), -1).T.conj()
        noise = error * amplitude**2 + 1e-30
        return Branch(reduction.conj(), channel / amplitude, noise, taps * amplitude), error

    peaks = sorted(known.peaks, key=lambda peak: -np.linalg.norm(channel_of(peak)))
    fits = [fit(peaks)]
    if len(peaks) > 1:
        apart = [fit([peak]) for peak in peaks]
        fits = apart if fits[0][1] * sum(1 / error for _, error in apart) > 0.7 else fits
    # The taps have the fraction of a delay already.
    return [(b, Peak(round(p.delay), p.doppler)) for (b, _), p in zip(fits, peaks, strict=False)]


def _ridge(rows: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, float]:
    """Weights that make `wanted` of (inputs, time), at its own scale, and their error on other
    samples. Generalised cross-validation gives that, and chooses the ridge."""
    powers, directions = np.linalg.eigh(rows @ rows.conj().T)
    powers, energy = np.maximum(powers, 1e-9 * powers[-1]), np.vdot(wanted, wanted).real
    sums = directions.conj().T @ rows @ wanted.conj()
    parts = np.abs(sums) ** 2 / powers
    kept = powers / (powers + powers[-1] * np.geomspace(1e-8, 1e-1, 22)[:, None])
    response = kept @ parts / energy + 1e-30
    left = np.maximum(kept**2 @ parts / response**2 - energy, 1e-9 * energy)
    errors = left * len(wanted) / np.maximum(len(wanted) - kept.sum(axis=1) / response, 1) ** 2
    best = errors.argmin()
    return directions @ (sums * kept[best] / powers) / response[best], float(errors[best])
