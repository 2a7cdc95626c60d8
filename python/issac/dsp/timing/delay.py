"""Delay estimation by generalised cross-correlation (GCC), and the alignment of channels."""

import numpy as np

from ..model.pulse import band_limited

MAX_DELAY = 16384  # samples

_NEWTON_STEPS, _LONGEST_STEP = 5, 0.4  # samples: a white signal's peak is concave about this far
_SEGMENT = 256  # samples, of Welch's method
_FEWEST_SEGMENTS = 16
_NEGLIGIBLE = 0.02  # samples: 3.6° at the band's edge
_SIGNIFICANT = 5  # standard deviations
_USABLE_STD = 0.5  # samples
_CHANCE_COHERENCE = 6  # over the number of segments: noise exceeds it in one bin of e⁶
_MOST_COHERENCE = 0.999  # bounds the weight of a bin without noise
_FEWEST_BINS = 6  # a tone fills five under Hann's window, and shows no delay


def peak_delay(cross_spectrum: np.ndarray, lag: float) -> float:
    """The delay in samples at which a correlation's magnitude peaks, by Newton's method.

    cross_spectrum: FFT(late)·conj(FFT(early)) in the order of `fftfreq`, with any weights.
    lag: where to start, within about half a sample of the peak.
    """
    turns = 2 * np.pi * np.fft.fftfreq(len(cross_spectrum), 1.0)
    for _ in range(_NEWTON_STEPS):  # on the logarithm of the correlation's power
        terms = cross_spectrum * np.exp(1j * turns * lag)
        total = terms.sum() + 1e-30
        slope = 1j * (terms @ turns) / total
        curvature = (terms @ turns**2 / total + slope**2).real
        if curvature > 0:
            lag += float(np.clip(slope.real / curvature, -_LONGEST_STEP, _LONGEST_STEP))
    return lag


def measure_delays(samples: np.ndarray) -> np.ndarray | None:
    """How many samples each channel is behind the first, from one source in (time, channel).

    None if they are aligned, or if the source is too narrow or too short to show a delay.
    """
    samples = np.where(np.isfinite(samples), samples, 0).astype(complex)
    samples -= samples.mean(axis=0)
    if len(samples) < _FEWEST_SEGMENTS * _SEGMENT:
        return None
    first = samples[:, int(np.argmax(samples.any(axis=0)))]
    delays, stds = np.transpose([_long_delay(channel, first) for channel in samples.T])
    if not (np.abs(delays) > _NEGLIGIBLE + _SIGNIFICANT * stds).any():
        return None
    return np.where(stds < _USABLE_STD, delays, 0)


def _long_delay(channel: np.ndarray, first: np.ndarray) -> tuple[float, float]:
    """A delay of up to `MAX_DELAY`, and its standard deviation: the correlation's peak, refined."""
    size, reach = 2 * len(first), min(MAX_DELAY, len(first) // 4)
    correlation = np.abs(np.fft.ifft(np.fft.fft(channel, size) * np.fft.fft(first, size).conj()))
    lags = np.arange(-reach, reach + 1)
    lag = int(lags[correlation[lags].argmax()])
    # A carrier correlates alike at every lag, so a peak must stand out from lag 0.
    delay = float(lag if correlation[lag] > 1.05 * correlation[0] else 0)
    for _ in range(2):
        lag = round(delay)
        late, early = (channel[lag:], first) if lag >= 0 else (channel, first[-lag:])
        rest, std = _short_delay(late, early)
        delay = lag + rest * (std < _USABLE_STD)
    return delay, std


def _short_delay(late: np.ndarray, early: np.ndarray) -> tuple[float, float]:
    """A delay of up to an eighth of a segment, and its standard deviation.

    This is GCC with the maximum-likelihood (Hannan-Thomson) weights, from each bin's coherence.
    """
    count = min(len(late), len(early)) // _SEGMENT
    a, b = (
        np.fft.fft(x[: count * _SEGMENT].reshape(count, -1) * np.hanning(_SEGMENT))
        for x in (late, early)
    )
    cross = (a * b.conj()).sum(axis=0)
    powers = (np.abs(a) ** 2).sum(axis=0) * (np.abs(b) ** 2).sum(axis=0)
    coherence = np.minimum(np.abs(cross) ** 2 / (powers + 1e-300), _MOST_COHERENCE)
    # Bins 20 dB down may hold only leakage from the band's edge, which has the edge's phase.
    is_useful = (coherence > _CHANCE_COHERENCE / count) & (abs(cross) > 0.01 * abs(cross).max())
    weights = coherence / (1 - coherence) * is_useful
    weights[_SEGMENT // 2 - 2 : _SEGMENT // 2 + 3] = 0  # the phase wraps at half the sample rate
    if np.count_nonzero(weights) < _FEWEST_BINS:
        return 0.0, np.inf
    turns = 2 * np.pi * np.fft.fftfreq(_SEGMENT, 1.0)
    weighted = weights * np.exp(1j * np.angle(cross))
    lags = np.arange(-_SEGMENT / 8, _SEGMENT / 8, 0.25)
    coarse = lags[np.abs(np.exp(1j * np.outer(lags, turns)) @ weighted).argmax()]
    information = count * weights @ (turns - weights @ turns / weights.sum()) ** 2
    return peak_delay(weighted, coarse), information**-0.5


class Aligner:
    """Delays each channel by a windowed sinc, to the timing of the median channel.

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
