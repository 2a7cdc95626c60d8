"""Channels that are out of step: measuring their delays, and taking those out."""

import numpy as np

from .pulse import band_limited

MAX_DELAY = 16384  # samples

_SEGMENT = 256  # samples
_FEWEST_SEGMENTS = 8
_NEGLIGIBLE = 0.02  # samples


def measure_delays(samples: np.ndarray) -> np.ndarray | None:
    """How many samples each channel is behind the first, from one source in (time, channel).

    None if they are in step, or if the source is too narrow or too short to show it.
    """
    samples = np.where(np.isfinite(samples), samples, 0).astype(complex)
    samples -= samples.mean(axis=0)
    if len(samples) < 2 * _FEWEST_SEGMENTS * _SEGMENT:
        return None
    first = samples[:, int(np.argmax(samples.any(axis=0)))]
    delays, errors = np.transpose([_delay(channel, first) for channel in samples.T])
    if not (np.abs(delays) > _NEGLIGIBLE + 5 * errors).any():
        return None
    return np.where(errors < 0.5, delays, 0)


def _delay(channel: np.ndarray, first: np.ndarray) -> tuple[float, float]:
    """And its standard deviation."""
    size, reach = 2 * len(first), min(MAX_DELAY, len(first) // 4)
    correlation = np.abs(np.fft.ifft(np.fft.fft(channel, size) * np.fft.fft(first, size).conj()))
    lags = np.arange(-reach, reach + 1)
    lag = int(lags[correlation[lags].argmax()])
    # A carrier correlates alike at every lag.
    delay = float(lag if correlation[lag] > 1.05 * correlation[0] else 0)
    for _ in range(2):
        lag = round(delay)
        late, early = (channel[lag:], first) if lag >= 0 else (channel, first[-lag:])
        rest, error = _slope(late, early)
        delay = lag + float(np.clip(rest, -_SEGMENT / 8, _SEGMENT / 8)) * (error < 0.5)
    return delay, error


def _slope(late: np.ndarray, early: np.ndarray) -> tuple[float, float]:
    """The same for a short delay, from the cross-spectrum's phase where that is coherent."""
    count = min(len(late), len(early)) // _SEGMENT
    a, b = (
        np.fft.fft(x[: count * _SEGMENT].reshape(count, -1) * np.hanning(_SEGMENT))
        for x in (late, early)
    )
    cross = (a * b.conj()).sum(axis=0)
    powers = (np.abs(a) ** 2).sum(axis=0) * (np.abs(b) ** 2).sum(axis=0)
    coherence = np.minimum(np.abs(cross) ** 2 / (powers + 1e-300), 0.999)
    # What leaks from the band's edge has the edge's phase.
    is_useful = (coherence > 6 / count) & (np.abs(cross) > 0.01 * np.abs(cross).max())
    weights, turns = (
        coherence / (1 - coherence) * is_useful,
        2 * np.pi * np.fft.fftfreq(_SEGMENT, 1.0),
    )
    weights[_SEGMENT // 2 - 2 : _SEGMENT // 2 + 3] = 0  # where the phase jumps
    if np.count_nonzero(weights) < 6:
        return 0.0, np.inf
    phasors, turns = np.exp(1j * np.angle(cross)), turns - weights @ turns / weights.sum()
    trials = np.arange(-_SEGMENT / 8, _SEGMENT / 8, 0.25)
    sums = np.exp(1j * np.outer(trials, turns)) @ (weights * phasors)
    best = np.abs(sums).argmax()
    phases = np.angle(phasors * np.exp(1j * trials[best] * turns) * sums[best].conj())
    information = weights @ turns**2
    return trials[best] - weights @ (phases * turns) / information, (count * information) ** -0.5


class Aligner:
    """Takes the channels' delays out of a stream, and keeps the middle channel's timing.

    It looks ahead, so the last outputs come only from `finish`.
    """

    def __init__(self, delays: np.ndarray) -> None:
        # On this grid, sums of instants are exact however the stream is cut.
        self._delays = np.round((delays - np.sort(delays)[len(delays) // 2]) * 1024) / 1024
        self._pulse = band_limited()
        self._reach = int(np.ceil(np.abs(self._delays).max())) + self._pulse.margin
        self._held = np.zeros((self._reach, len(delays)), np.complex64)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """The (time, channel) outputs that these further samples complete."""
        held = np.concatenate([self._held, samples.astype(np.complex64, copy=False)])
        count = max(0, len(held) - 2 * self._reach)
        aligned = np.empty((count, held.shape[1]), np.complex64)
        for channel, start in enumerate((self._reach + self._delays).tolist() if count else ()):
            aligned[:, channel] = nearest = held[round(start) : round(start) + count, channel]
            if abs(start - round(start)) > _NEGLIGIBLE / 4:
                between = self._pulse.read(held[:, channel, None], start, 1.0, count).ravel()
                aligned[:, channel] = np.where(np.isfinite(nearest), between, nearest)
        self._held = held[count:]
        return aligned

    def finish(self) -> np.ndarray:
        """The rest, as if zeros followed."""
        return self(np.zeros((self._reach, len(self._delays)), np.complex64))
