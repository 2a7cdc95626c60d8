"""One transmitter's branches, and how they are weighted from moment to moment."""

from functools import lru_cache

import numpy as np
from scipy.ndimage import convolve1d

from ... import _kernels
from .branch import Branch
from .segments import Segment

#: Samples from one set of weights to the next.
STEP = 256
_WANTED_ERROR, _CLEAR_ERROR, _USABLE_ERROR = 0.01, 0.02, 0.15  # of the weights' direction, squared
_CHANGED = np.log(1.4)  # of a path's power and of its share, for it to have faded or risen
_LOOK_AHEAD, _LONGEST_REACH = 16, 64  # steps


class Stream:
    """The output has the gain, phase and delay of one branch, the *anchor*, at first the
    strongest. When that path fades or rises, a steadier one takes over at its present gain."""

    def __init__(self) -> None:
        self.branches: list[Branch] = []
        self.anchor: Branch | None = None
        self.column: int | None = None  # where it was last
        self.heard = -(2**62)  # the clock
        self.snr, self.floor = np.nan, 0.0  # as the differences between its branches show them
        #: Its branches' power in the latest segment, the most so far, and whether it is over noise.
        self.loudness, self.loudest, self.stands_out = 0.0, 0.0, False
        self._anchored: np.ndarray | None = None  # the anchor's power and share, as logarithms
        self._level = 0.0  # the output's power before the first change of anchor

    @property
    def present(self) -> list[Branch]:
        return [branch for branch in self.branches if branch.is_present]

    def hear(self, scatters: np.ndarray, floor: float, count: int) -> None:
        """Judge the present branches' scatters in each step against this noise on an element."""
        powers = np.einsum("kpp->kp", scatters).real
        self.loudness = float(powers.sum()) * STEP / count
        self.loudest = max(self.loudest, self.loudness)
        levels = powers / [branch.noise for branch in self.present]
        steady = levels.sum(axis=0).max() * STEP / count / (1 + 12 / np.sqrt(count))
        self.stands_out = bool(max(steady, levels.max() / 2.5) > floor)

    def mix(
        self, samples: np.ndarray, scatters: np.ndarray, segment: Segment, out: np.ndarray
    ) -> None:
        """From the present branches' (branches, time) samples, and their scatters in each step."""
        branches = self.present
        if self.anchor is None or all(branch.gain is None for branch in branches):
            self._anchor_at(max(branches, key=lambda branch: branch.power), 1)
        if len(branches) == 1:
            np.multiply(samples[0], np.complex64(1 / (branches[0].gain or 1)), out=out)
            return
        colouring = np.linalg.cholesky(_noise_covariance(branches, segment))
        whitener = np.linalg.inv(colouring)
        both = (whitener[:, None, :, None] * whitener.conj()[:, None]).reshape(
            len(branches) ** 2, -1
        )
        white = (scatters.reshape(len(scatters), -1) @ both.T).reshape(scatters.shape)
        gains = self._gains(white, colouring, segment)
        weights = gains @ (whitener.T @ whitener.conj())
        weights /= (weights.conj() * gains).real.sum(axis=1, keepdims=True) + 1e-30
        _kernels.mix_branches(samples, weights, STEP, out)
        _mend_edges(branches, segment, weights.conj() * gains, out)

    def _gains(self, white: np.ndarray, colouring: np.ndarray, segment: Segment) -> np.ndarray:
        """(steps, branches). Where the signal does not show, the nearest gains that do are held."""
        branches, size = self.present, len(colouring)
        snr = max(float(self.snr), 1e-3) if np.isfinite(self.snr) else 1.0
        reach = int(
            min(np.ceil(size * (1 + snr) / snr**2 / _WANTED_ERROR / STEP / 1.5), _LONGEST_REACH)
        )
        while True:
            top, rest, directions, errors = _strongest(white, reach, segment.count)
            if errors.min() < _CLEAR_ERROR or reach >= min(_LONGEST_REACH, len(white)):
                break
            reach = min(4 * reach, _LONGEST_REACH)
        known = np.array([branch.gain or 0 for branch in branches], complex)
        shown = np.flatnonzero(errors < _USABLE_ERROR)
        if not len(shown):
            return known[None]
        self.floor = float(rest[shown] @ top[shown] / top[shown].sum())
        self.snr = float(top[shown] @ top[shown] / top[shown].sum() / self.floor - 1)
        amplitudes = (directions @ colouring.T * np.sqrt(top - rest + 1e-30 + 0j)[:, None])[shown]
        gains = self._anchored_gains(amplitudes, errors[shown] < _CLEAR_ERROR, known)
        self._follow_dopplers(gains, shown, reach, segment.clock + segment.count)
        for branch, gain in zip(branches, gains[-1].tolist(), strict=True):
            branch.gain = gain
        self._restore_level(amplitudes[-1], gains[-1])
        if len(shown) == len(white):
            return gains
        return gains[np.searchsorted((shown[1:] + shown[:-1]) / 2, np.arange(len(white)))]

    def _anchored_gains(
        self, amplitudes: np.ndarray, is_clear: np.ndarray, known: np.ndarray
    ) -> np.ndarray:
        """Give (steps, branches) amplitudes, each row with any phase, the anchor's gain."""
        branches, powers = self.present, amplitudes.real**2 + amplitudes.imag**2 + 1e-30
        shares = powers / powers.sum(axis=1, keepdims=True)
        if self.anchor not in branches or shares[0, branches.index(self.anchor)] < 0.01:
            best = int(np.where(known != 0, shares[0], -1).argmax())
            self._anchor_at(branches[best], known[best])
        gains, first, sag = np.empty_like(amplitudes), 0, 1.0
        while True:
            assert self.anchor and self.anchor.gain
            anchor = branches.index(self.anchor)
            scales = self.anchor.gain / (amplitudes[first:, anchor, None] + 1e-30)
            gains[first:] = amplitudes[first:] * scales
            state = np.log([powers[first:, anchor], shares[first:, anchor]]).T
            if self._anchored is None and is_clear[first:].any():
                self._anchored = state[is_clear[first:].argmax()]
            # A transmitter's own power changes no share, and another path's changes no power.
            changes = np.abs(state - (0 if self._anchored is None else self._anchored)).min(axis=1)
            changed = np.flatnonzero((changes > _CHANGED) & is_clear[first:])
            if not len(changed):
                break
            last = first + np.flatnonzero(changes[: changed[0]] < _CHANGED / 10).max(initial=0)
            later = min(first + changed[0] + _LOOK_AHEAD, len(powers) - 1)
            steadiest = np.abs(np.log(powers[later] / powers[last]))
            best = int(np.where(shares[last] > 0.02, steadiest - shares[later], np.inf).argmin())
            if best == anchor:  # it is no worse than the others, so its present state counts
                last = first + changed[0]
            elif not first + changed[0] and known[best]:  # it faded while alone, during a search
                sag = float(np.clip(abs(gains[0, best] / known[best]), 0.1, 10))
                gains[0] /= sag
            self._level = self._level or float(powers[last, best] / abs(gains[last, best]) ** 2)
            self._anchor_at(branches[best], gains[last, best])
            if (first := last + 1) == len(gains):
                break
        if sag != 1:
            gains *= sag ** np.maximum(1 - np.arange(len(gains)) / _LOOK_AHEAD, 0)[:, None]
        return gains

    def _anchor_at(self, branch: Branch, gain: complex) -> None:
        self.anchor, branch.gain, self._anchored = branch, complex(gain), None

    def _restore_level(self, amplitudes: np.ndarray, gains: np.ndarray) -> None:
        """Under fading, anchor after anchor would let the gain wander off for good."""
        if self._level and self.anchor and self.anchor.gain:
            excess = np.linalg.norm(amplitudes) ** 2 / np.linalg.norm(gains) ** 2 / self._level
            self.anchor.gain *= 1.01 if excess > 2 else 0.99 if excess < 0.5 else 1

    def _follow_dopplers(
        self, gains: np.ndarray, shown: np.ndarray, reach: int, clock: int
    ) -> None:
        lag = 2 * reach
        is_run = shown[lag:] - shown[:-lag] == lag
        if is_run.sum() < 4 * lag:
            return
        products = (gains[lag:] * gains[:-lag].conj())[is_run]
        turns = products.sum(axis=0)
        is_steady = np.abs(turns) > 0.8 * np.abs(products).sum(axis=0)
        shifts = np.where(is_steady, np.angle(turns), 0) / (2 * np.pi * lag * STEP)
        for branch, shift in zip(self.present, shifts.tolist(), strict=True):
            if branch is not self.anchor:
                branch.retune(branch.doppler + shift, clock)


def _strongest(white: np.ndarray, reach: int, count: int) -> tuple[np.ndarray, ...]:
    """Around each step of scatters with white noise: the largest eigenvalue, the mean of the
    others, the eigenvector, and the squared error to expect of that."""
    size, (smooth, samples) = white.shape[1], _smoothed(white, reach, count)
    top, directions = _kernels.leading(smooth)
    rest = np.maximum((np.einsum("kpp->k", smooth).real - top) / (size - 1), 1e-9 * top + 1e-30)
    snrs = np.maximum(top / rest - 1, 1e-6)
    # Noise alone shows half of this, and more if it is filtered.
    stands_out = snrs > (12 + 4 * np.sqrt(size)) / np.sqrt(samples)
    errors = np.where(stands_out, (size - 1) * (1 + snrs) / (samples * snrs**2), np.inf)
    return top, rest, directions, errors


def _smoothed(scatters: np.ndarray, reach: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Means under a triangle of so many steps to either side, and how many samples each has."""
    triangle, total, samples = _triangle(reach, count)
    sums = convolve1d(scatters.view(float), triangle, axis=0, mode="constant")
    return sums.view(complex) * (STEP / total)[:, None, None], samples


@lru_cache(16)
def _triangle(reach: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    triangle = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
    filled = np.minimum(count - np.arange(0.0, count, STEP), STEP)
    total, squares = (convolve1d(filled, triangle**n, mode="constant") for n in (1, 2))
    return triangle, total, total**2 / squares


def _noise_covariance(branches: list[Branch], segment: Segment) -> np.ndarray:
    """Beams that overlap share noise, as far as their delays and Doppler shifts agree."""
    beams = np.array([branch.beams[0] * (branch.taps.size == 1) for branch in branches])
    beams = beams if segment.beams is None else beams @ segment.beams.weights.T
    beams /= np.linalg.norm(beams, axis=1, keepdims=True) + 1e-30
    middle = segment.clock + segment.count // 2
    delays, dopplers, cycles, noises = np.array(
        [(b.delay, b.doppler, b.cycles(middle), b.noise) for b in branches]
    ).T
    beams = beams * np.exp(2j * np.pi * cycles)[:, None]
    shared = np.sinc(delays[:, None] - delays) * np.sinc(
        (dopplers[:, None] - dopplers) * segment.count
    )
    likeness = 0.999 * shared * (beams.conj() @ beams.T)
    np.fill_diagonal(likeness, 1)
    return likeness * np.sqrt(np.outer(noises, noises))


def _mend_edges(
    branches: list[Branch], segment: Segment, shares: np.ndarray, out: np.ndarray
) -> None:
    """Next to a change of beams, a delayed branch has no samples. The others make up its share."""
    spans = np.array([branch.rows(segment) for branch in branches]) - segment.start
    firsts, ends = (spans - np.array([[round(branch.delay)] for branch in branches])).T
    for times, share in (
        (np.arange(min(firsts.max(), len(out))), shares[0]),
        (np.arange(max(ends.min(), firsts.max(), 0), len(out)), shares[-1]),
    ):
        if len(times):
            left = ((times[:, None] >= firsts) & (times[:, None] < ends)) @ share
            out[times] /= np.where(np.abs(left) > 0.02, left, 1)
