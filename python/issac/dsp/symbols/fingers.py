"""Where to read the matched filter: choosing the fingers, and keeping them on the paths."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model.frame import MAX_DELAY
from .combining import Combiner, Regression
from .window import Lock, Window, scatter

_MOST_FINGERS = 6
_MOST_PEAKS = 6
_WORTHWHILE = 0.015  # nats: 0.07 dB
_NUDGE = 0.04  # symbols, for derivatives
_WRONG_RATE = 0.01  # how far off a symbol rate may be once it is clearly not the stated one


@dataclass(frozen=True)
class Training:
    """The first symbols of some of a window's blocks: (blocks, symbols) that are `known`, the
    carrier's `phasors` on them, and their combiner with its error on each block."""

    blocks: np.ndarray
    known: np.ndarray
    phasors: np.ndarray
    error: np.ndarray
    combiner: Combiner
    leaves_carrier: bool  # the data have given the lock a better one than pilots could

    @classmethod
    def of_pilots(
        cls, window: Window, combiner: Combiner, error: np.ndarray, leaves_carrier: bool = False
    ) -> "Training":
        known, still = np.tile(window.pilots, (len(error), 1)), np.ones((1, 1), np.float32)
        return cls(np.arange(len(error)), known, still, error, combiner, leaves_carrier)


def choose(window: Window, lock: Lock, training: Training) -> bool:
    """Give the lock the fewest fingers that collect the paths. Returns whether they changed."""
    turned = training.known * training.phasors
    if _is_repetitive(turned[0, :256]):
        return False
    candidates = _candidates(window, lock, training.blocks, turned)
    fingers = window.read(lock, training.blocks, turned.shape[1], candidates)
    terms = training.combiner.weights.shape[1]
    fit = Regression(fingers, turned, terms)
    residual, freedom = fit.residual(terms)
    channels, size = fit.channels()[:, 0], window.dimensions

    def worth(sets: list[list[int]]) -> np.ndarray:
        """The mean log(1 + SNR) to expect of each set of candidates, on symbols not yet seen."""
        rows = (np.array(sets)[:, :, None] * size + np.arange(size)).reshape(len(sets), -1)
        gains = channels.T[rows]
        solved = np.linalg.solve(residual[rows[:, :, None], rows[:, None]], gains)
        spare = max(freedom - rows.shape[1], 1)
        snr = (gains.conj() * solved).real.sum(axis=1) * spare - rows.shape[1] / fit.energy
        return np.log1p(np.maximum(snr, 0) * spare / freedom).mean(axis=1)

    chosen: list[int] = []
    value = -np.inf
    needed = _WORTHWHILE + (size + 3 * np.sqrt(size)) / freedom
    while len(chosen) < _MOST_FINGERS and (not chosen or (len(chosen) + 1) * size <= freedom / 2):
        apart = np.abs(candidates[:, None] - candidates[chosen]).min(axis=1, initial=1)
        sets = [[*chosen, index] for index in np.flatnonzero(apart > 0.2).tolist()]
        if not sets or (values := worth(sets)).max() < value + needed:
            break
        chosen, value = sets[int(values.argmax())], values.max()
    present, more = list(range(len(lock.delays))), len(chosen) - len(lock.delays)
    margin = -_WORTHWHILE if more < 0 else needed * max(more, 1)
    if len(present) * size > freedom / 2 or value < worth([present])[0] + margin:
        return False  # too little training to judge the present ones, or no gain
    lock.place_fingers(candidates[chosen])
    lock.timing_spread = max(lock.timing_spread, 0.15)
    return True


def _is_repetitive(known: np.ndarray) -> bool:
    """Such as pilots that alternate: they would take their own repeats for paths."""
    lags = np.abs(np.correlate(known, known, "full")[len(known) - 1 :])
    return bool(lags[1 : MAX_DELAY + 1].max() > 0.6 * lags[0])


def _candidates(window: Window, lock: Lock, blocks: np.ndarray, turned: np.ndarray) -> np.ndarray:
    """The present fingers, the peaks of the delay profile, and the neighbours of both."""
    size, length = window.dimensions, turned.shape[1]
    fine = 1 if window.frame.sps == 1 else 4
    phases = np.arange(fine) / fine - MAX_DELAY
    read = window.read(lock, blocks, length + 2 * MAX_DELAY, phases)
    padded = np.pad(turned.conj(), ((0, 0), (2 * MAX_DELAY, 2 * MAX_DELAY)))
    lagged = np.ascontiguousarray(sliding_window_view(padded, read.shape[1], axis=1)[:, ::-1])
    sums = (lagged @ read).reshape(len(blocks), -1, size)
    # Whitened by all that is received, a path matches as well beside strong ones as alone.
    power = scatter(read.reshape(-1, size)) / (read.size / size)
    inverse = np.linalg.inv(power + 1e-6 * (power.trace().real + 1e-20) * np.eye(size))
    energy = (np.abs(turned) ** 2).sum(axis=1).mean()
    profile = ((sums.conj() @ inverse) * sums).real.sum(axis=2).mean(axis=0) / energy

    is_peak = profile >= sliding_window_view(np.pad(profile, fine // 2), fine | 1).max(axis=1)
    is_peak &= profile > size + 4 * np.sqrt(size / len(blocks)) + 0.005 * length
    peaks = np.flatnonzero(is_peak)
    peaks = peaks[np.argsort(-profile[peaks])][:_MOST_PEAKS] / fine - MAX_DELAY
    around = np.array([-3, -2, -1, 1, 2, 3]) if fine == 1 else np.array([-1, -0.5, 0.5, 1])
    others = [peaks, around, *(peak + around[len(around) // 2 - 1 :][:2] for peak in peaks[:3])]
    if size == 1:  # an echo that no beam can null is cancelled from its mirror image
        others.append(-peaks)
    candidates = list(lock.delays)
    for delay in np.concatenate(others):
        if np.abs(delay - np.array(candidates)).min() > 0.2:
            candidates.append(delay)
    return np.array(candidates)


def retime(window: Window, prior: Lock, lock: Lock, training: Training) -> tuple[Lock, float]:
    """One Gauss-Newton step on the fingers' delays, the symbol rate and the carrier.

    Returns the better lock, and the share of the symbols' error that it should remove.

    prior: what was known before this window, with the same fingers.
    """
    known, length, size = training.known, training.known.shape[1], window.dimensions
    fingers, combiner = window.read(lock, training.blocks, length), training.combiner
    symbols = combiner(fingers)
    ramp = np.arange(length, dtype=np.float32)
    columns = [-2j * np.float32(np.pi) * ramp * known]
    times = (training.blocks * window.frame.block_symbols)[:, None] + ramp - prior.anchor
    if window.frame.sps > 1:
        change = window.read(lock, training.blocks, length, lock.delays + _NUDGE) - fingers
        parts = [slice(first, first + size) for first in range(0, fingers.shape[2], size)]
        slopes = [combiner(change, part) / np.float32(_NUDGE) for part in parts]
        columns += [sum(slopes) * times.astype(np.float32), *slopes]

    # Each block's gain is free, so only what differs from its symbols counts.
    stack = np.stack([*columns, known - symbols], axis=1)
    energy = (np.abs(known) ** 2).sum(axis=1)[:, None, None] + 1e-9
    stack -= (stack @ known.conj()[..., None] / energy) * known[:, None]
    stack *= np.sqrt(2 / (training.error + 1e-5)).astype(np.float32)[:, None, None]
    parts_apart = stack.view(np.float32)
    products = (parts_apart @ parts_apart.swapaxes(1, 2)).sum(axis=0, dtype=float)
    information, pull = products[:-1, :-1], products[:-1, -1]

    slope = lock.step / prior.step - 1
    offset = (lock.start - prior.start) / lock.step + slope * prior.anchor
    moved = np.array([lock.carrier - prior.carrier, slope, *(offset + lock.delays - prior.delays)])
    spreads = np.full(len(moved), prior.timing_spread)
    spreads[:2] = prior.carrier_spread, prior.clock_spread
    moved, spreads = moved[: len(pull)], spreads[: len(pull)]
    if training.leaves_carrier:
        information[0], information[:, 0], pull[0], moved[0] = 0, 0, 0, 0
        spreads[0] = lock.carrier_spread

    def solve() -> tuple[np.ndarray, np.ndarray]:
        scaled = information * np.outer(spreads, spreads) + np.eye(len(pull))
        covariance = np.linalg.inv(scaled) * np.outer(spreads, spreads)
        return covariance @ (pull - moved / spreads**2), covariance

    if len(pull) > 1:
        stated, spreads[1] = spreads[1], _WRONG_RATE
        step, covariance = solve()
        if (moved[1] + step[1]) ** 2 < 16 * (covariance[1, 1] + stated**2):
            spreads[1] = stated
    step, covariance = solve()
    promise = float(step @ information @ step / (products[-1, -1] + 1e-9))
    return _stepped(lock, prior, step, covariance, times), promise


def _stepped(
    lock: Lock, prior: Lock, step: np.ndarray, covariance: np.ndarray, times: np.ndarray
) -> Lock:
    moved = replace(lock)
    moved.carrier += step[0]
    moved.carrier_spread = float(np.sqrt(covariance[0, 0]))
    if len(step) > 1:
        middle = float(times.mean())
        shifts = step[2:] + step[1] * middle
        # Beyond a third of a symbol, a derivative says little.
        reach = max(np.abs(shifts).max(), abs(step[1]) * np.ptp(times) / 2)
        step = step / max(1, 3 * reach)
        moved.start -= step[1] * prior.anchor * lock.step
        moved.step *= 1 + step[1]
        moved.place_fingers(lock.delays + step[2:])
        moved.anchor, moved.clock_spread = prior.anchor + middle, float(np.sqrt(covariance[1, 1]))
        there = np.diag(covariance)[2:] + middle * (
            2 * covariance[1, 2:] + middle * covariance[1, 1]
        )
        moved.timing_spread = float(np.sqrt(max(there.max(), 1e-8)))
    return moved
