"""Any number of paths as one FIR filter for each element."""

import math
from collections.abc import Callable

import numpy as np

from ..dsp.equalise.filter import apply_filters
from ..dsp.model.path_set import PathSet
from ..dsp.model.pulse import band_limited
from ..errors import IssacError

#: Samples filtered at a time, and so also the most that a filter looks ahead beyond its taps.
SEGMENT = 2048
#: Radians that a Doppler shift may turn between two sets of taps. The straight line from one to
#: the next then errs by at most 0.1² / 8, or -58 dB, which is below the pulse's own error.
_MOST_TURN = 0.1
_LAG_ERROR = 1e-4  # of the interpolation over the elements' delays
_MOST_VALUES = 2**25  # complex numbers in one table: 256 MiB
_MOST_TAPS_AT_ONCE = 2**19  # over all elements and knots of a segment
_MOST_DENSE_TAPS = 400  # a pulse has 32, so a sparse matrix of them is faster beyond this
_FADE_STEP = 64  # samples between sets of taps while a path is blocked

#: Gives (times, paths) factors on the paths' amplitudes, or None if they are all 1.
Fades = Callable[[range], np.ndarray | None]


class ImpulseResponse:
    """Each element's taps, whose spectrum is `PathSet.response` over the middle 85% of the band.

    Each path adds a band-limited pulse at its delay. Where that delay differs from element to
    element, the pulse is interpolated between a few Chebyshev nodes. Paths of one delay, such as a
    cluster's rays, share their pulses.
    """

    def __init__(self, paths: PathSet) -> None:
        responses, lags = paths.wavefronts()
        self.elements = len(responses)
        nodes, shares = _lag_nodes(lags)
        weighted = responses.T.astype(np.complex64)[:, None] * shares  # paths, nodes, elements
        delays = np.zeros(len(paths)) if paths.delays is None else paths.delays
        self._members = _groups(delays)
        self._responses = weighted.reshape(len(paths), -1)[self._members]
        self._responses[self._members < 0] = 0

        pulse = band_limited()
        centres = np.add.outer(delays[self._members[:, 0]], nodes).reshape(-1, 1)
        times = np.floor(centres).astype(int) + np.arange(1 - pulse.margin, pulse.margin + 1)
        values = pulse.at(times - centres)
        is_kept = np.abs(values) > 1e-9  # a whole delay leaves one tap
        #: The delays of the first and the last tap, in samples.
        self.first, self.last = int(times[is_kept].min()), int(times[is_kept].max())
        _require_size((self.last - self.first + 1) * self.elements, "the longest delay")
        places = times[is_kept] - self.first, np.nonzero(is_kept)[0]
        shape = self.last - self.first + 1, len(centres)
        #: The most numbers that `taps` holds for each time.
        self.size = max(shape) * self.elements
        if shape[0] <= _MOST_DENSE_TAPS:
            self._pulses = np.zeros(shape, np.float32)
            self._pulses[places] = values[is_kept]
        else:
            from scipy import sparse  # slow to import

            self._pulses = sparse.csr_matrix((values[is_kept], places), shape)

    def taps(self, amplitudes: np.ndarray) -> np.ndarray:
        """(times, elements, taps) for (times, paths) complex amplitudes."""
        grouped = amplitudes.astype(np.complex64)[:, self._members].swapaxes(0, 1)
        sums = np.ascontiguousarray((grouped @ self._responses).swapaxes(0, 1))
        parts = sums.view(np.float32).reshape(len(sums), -1, 2 * self.elements)
        return np.array([self._pulses @ part for part in parts]).view(np.complex64).swapaxes(1, 2)


def _groups(delays: np.ndarray) -> np.ndarray:
    """Rows of the indices of paths that have one delay, filled up with -1."""
    alike: dict[float, list[int]] = {}
    for path, delay in enumerate(delays.tolist()):
        alike.setdefault(delay, []).append(path)
    size = -(-len(delays) // len(alike))
    size = min(2 * size, max(map(len, alike.values())))  # a longer list takes several rows
    padded = (group + [-1] * (-len(group) % size) for group in alike.values())
    return np.concatenate(list(padded)).reshape(-1, size)


def _lag_nodes(lags: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev nodes that span these delays, and (paths, nodes, elements) Lagrange weights."""
    if lags is None or not lags.any():
        return np.zeros(1), np.ones((1, 1, 1), np.float32)
    reach, count = np.abs(lags).max(), 2
    # The bound on Chebyshev interpolation of a tone at half the sample rate.
    while count * math.log(np.pi * reach / 2) - math.lgamma(count + 1) > math.log(_LAG_ERROR / 2):
        count += 1
    _require_size(count * lags.size, "the bandwidth, or the number of paths")
    nodes, basis = np.polynomial.chebyshev.chebpts1(count), np.polynomial.chebyshev.chebvander
    polynomials = basis((lags.T / reach).astype(np.float32), count - 1).swapaxes(1, 2)
    return reach * nodes, np.linalg.inv(basis(nodes, count - 1)).T.astype(np.float32) @ polynomials


def _require_size(values: int, cause: str) -> None:
    if values > _MOST_VALUES:
        raise IssacError(
            f"this channel's filters need {values:,} numbers, and the limit is {_MOST_VALUES:,}: "
            f"reduce {cause}, or the number of elements"
        )


class PathFilter:
    """Filters one waveform by changing paths, with the same bits however the input is cut.

    It works on segments whose limits depend on the paths alone, so it looks one segment ahead.

    history, lookahead: the most samples before and after an output that any taps will reach.
    """

    def __init__(self, history: int, lookahead: int) -> None:
        self._history, self._lookahead = history, lookahead + SEGMENT
        self._samples, self._first = np.empty(0, np.complex64), 0
        self._paths: PathSet | None = None
        self._origin = 0
        #: Outputs so far.
        self.clock = 0
        self.refresh()

    @property
    def available(self) -> int:
        """How many outputs can be read now."""
        return max(0, -self.needs(0))

    def needs(self, count: int) -> int:
        """How many more inputs make that many outputs available; negative if there are spare."""
        return self.clock + count + self._lookahead - self._first - len(self._samples)

    def feed(self, samples: np.ndarray) -> None:
        stale = max(0, self.clock - self._history - self._first)
        self._samples = np.concatenate([self._samples[stale:], samples], dtype=np.complex64)
        self._first += stale

    def finish(self) -> None:
        """Take the input to be zero from here on."""
        self._lookahead = 0

    def use(self, paths: PathSet, origin: int = 0, lifetime: int = SEGMENT) -> None:
        """Take these paths from the next output on.

        origin: the sample that is their time 0. lifetime: about how many samples they will last.
        """
        if paths is not self._paths or origin != self._origin:
            if paths is not self._paths:
                self._response = ImpulseResponse(paths)
            self._paths, self._origin, self._lifetime = paths, origin, min(lifetime, SEGMENT)
            self.refresh()

    def refresh(self) -> None:
        """Discard the outputs that were worked out ahead."""
        self._ready = np.empty((0, 0), np.complex64)

    def read(self, count: int, fades: Fades | None = None) -> np.ndarray:
        """The next (count, elements) outputs."""
        pieces = []
        while count:
            if not len(self._ready):
                self._ready = self._segment(fades)
            pieces.append(self._ready[:count])
            self._ready = self._ready[count:]
            self.clock, count = self.clock + len(pieces[-1]), count - len(pieces[-1])
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def _segment(self, fades: Fades | None) -> np.ndarray:
        paths, response, clock, length = self._paths, self._response, self.clock, self._lifetime
        assert paths is not None
        fastest = 0.0 if paths.dopplers is None else np.abs(paths.dopplers).max()
        step = int(np.clip(_MOST_TURN / (2 * np.pi * fastest + 1e-300), 1, length))
        is_fading = (
            fades is not None and fades(range(clock, clock + length + 1, length)) is not None
        )
        if is_fading:
            step = min(step, _FADE_STEP)
        knots = range(clock, clock + 1)
        if fastest or is_fading:
            length = step * int(np.clip(_MOST_TAPS_AT_ONCE // response.size, 1, length // step))
            knots = range(clock, clock + length + 1, step)
        amplitudes = np.atleast_2d(paths.amplitudes(np.array(knots)[:, None] - self._origin))
        if fades is not None and (strengths := fades(knots)) is not None:
            amplitudes = amplitudes * strengths
        taps = response.taps(amplitudes)[:, :, None]

        # Only samples that the taps reach may enter the FFT, since the rest depend on the chunks.
        start = clock - response.last - self._first
        window = np.zeros((length + response.last - response.first, 1), np.complex64)
        known = self._samples[max(start, 0) : max(start + len(window), 0)]
        window[max(-start, 0) :][: len(known), 0] = known
        out = np.empty((length, response.elements), np.complex64)
        centre = taps.shape[-1] - 1 - taps.shape[-1] // 2
        return apply_filters(window, taps, centre, step=step, out=out)
