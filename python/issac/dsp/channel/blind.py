"""Blind maximum-likelihood fit of delay lines to samples of unknown signals."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .delay_line import STEP, DelayLine
from .residual import Gradient, Residual
from .updates import Update, add_path, fit_taps, refine_paths, threshold, track_gains

_TOLERANCE = 0.005  # of the SNR, 0.02 dB: a smaller gain is not worth another round
_RIPPLE = 5.0  # times that for changing gains, which would also fit the taps' interpolation
_MOST_ROUNDS = 30  # bounds the time; a rich channel needs about 20 from nothing
# Paths need far fewer samples than taps, and give a stream with no echoes. So they go first, unless
# taps gain this many times as much or the path is under this share of the strongest.
_PATHS_FIRST, _STRONG = 20.0, 0.005
# Constant gains carry over to the next segment. Changing ones must gain this many times as much.
_STATIC_FIRST: dict[object, float] = {refine_paths: 1.5, add_path: 1.5, fit_taps: 0.5}
_DAMPING, _LEAST_DAMPING = 3e-3, 1e-5  # of the Hessian's diagonal
# Training shows what a blind fit cannot see, so that fit must not move it, and must remove this
# share of the residual. A radio's spurs and distortion would lead it astray for less.
_TRAINED_DAMPING, _TRAINED_SHARE = 0.3, 0.05
_CHANCE = 8.0  # a chi-squared statistic of one real parameter at 4 standard deviations
_FAR = 0.15  # of the signal's power, that the residual holds where a channel has changed much
_PART_STEPS, _PART_ROUNDS = 12, 3
_LEAST_FALL = 0.1  # of the predicted fall, under which an update has failed
# A blind fit can give all inputs a common null, which the signal's estimate then makes up for.
# Real channels seldom have more noise enhancement than this.
_MOST_ENHANCEMENT = 4.0
_CLEAR_SHARE = 0.8  # of the misfit: a step that removes this much is taken without trying others

#: A line's index, and a kind of update.
Choice = tuple[int, object]


def fit(residual: Residual, active: list[int], is_trained: bool = False) -> Residual:
    """Improve these lines, one kind of update at a time, until the cost stops falling."""
    failed: set[Choice] = set()
    damping = _DAMPING
    for _ in range(_MOST_ROUNDS if residual.freedom > 0 else 0):
        updates = best_updates(residual, active, is_trained, failed, damping)
        if not updates:
            break
        lines = list(residual.lines)
        for (index, kind), update in updates.items():
            is_far = update.fall > _FAR * residual.snr * residual.count and kind is track_gains
            is_first = len(lines[index].gains) == 1 and len(lines[index].delays) > 1
            lines[index] = _followed(residual, index) if is_far and is_first else update.line
        improved = Residual(residual.samples, lines, residual.snr)
        if improved.enhancement > max(_MOST_ENHANCEMENT, 1.05 * residual.enhancement):
            improved = residual
        fall = (
            (residual.cost - improved.cost) * residual.count / sum(u.fall for u in updates.values())
        )
        has_paths = any(kind is refine_paths for _, kind in updates)
        if has_paths:
            damping *= 0.2 if fall > 0.5 else 1 if fall > 0.2 else 10
            damping = max(damping, _LEAST_DAMPING)
        if fall > _LEAST_FALL * has_paths:
            residual = improved
        if fall > _LEAST_FALL:
            failed = set()
        elif not has_paths or damping > 1:
            failed, damping = failed | set(updates), min(damping, 1)
    return residual


def _followed(residual: Residual, index: int) -> DelayLine:
    """Changing gains, tracked through the segment part by part.

    Where the channel is far from the line, one fit of the whole segment would give the stream
    echoes that change quickly. Each part starts near its answer.
    """
    lines, parts, size = residual.lines, [], _PART_STEPS * STEP
    whole, smoothness = lines[index], _PART_STEPS
    for start in range(0, len(residual.samples), size):
        samples = residual.samples[start : start + size]
        lines = [line.frozen(size, size if start else 0) for line in lines]
        for _ in range(_PART_ROUNDS):
            update = track_gains(
                lines[index], Residual(samples, lines, residual.snr).gradient(index)
            )
            if not update:
                break
            lines[index], smoothness = update.line, min(smoothness, update.line.smoothness)
        gains = lines[index].gains * np.exp(-2j * np.pi * whole.dopplers * start)[:, None]
        parts.append(np.resize(gains, (-(-len(samples) // STEP), *gains.shape[1:])))
    return replace(whole, gains=np.concatenate(parts), smoothness=smoothness)


def best_updates(
    residual: Residual,
    active: list[int],
    is_trained: bool = False,
    failed: Collection[Choice] = (),
    damping: float = _DAMPING,
) -> dict[Choice, Update]:
    """The best update of each of these lines that has one."""
    least = _TRAINED_SHARE * residual.cost * residual.count * is_trained
    found = {
        index: _best_update(
            residual, index, least, failed, max(damping, _TRAINED_DAMPING * is_trained)
        )
        for index in (active if residual.freedom > 0 else [])
    }
    return {(index, best[0]): best[1] for index, best in found.items() if best}


def _best_update(
    residual: Residual, index: int, least: float, failed: Collection[Choice], damping: float
) -> tuple[object, Update] | None:
    line, gradient = residual.lines[index], residual.gradient(index)
    least, found = max(least, least_gain(line, gradient)), dict[object, Update]()
    # Changing gains absorb any shift, and a fade would only bend the paths' delays and shifts.
    if (index, refine_paths) not in failed and len(line.gains) == 1:
        update = refine_paths(residual.lines, index, gradient, damping)
        if update and update.fall > least:
            found[refine_paths] = update
            if update.fall > _CLEAR_SHARE * (residual.cost - residual.freedom) * residual.count:
                return refine_paths, update
    for kind in (add_path, fit_taps, track_gains):
        update = None if (index, kind) in failed else kind(line, gradient)
        if update and update.fall > least * (_RIPPLE if kind is track_gains else 1):
            found[kind] = update

    def merit(kind: object) -> float:
        update = found[kind]
        is_strong = update.line.powers[update.line.paths - 1] > _STRONG * line.powers.max()
        is_preferred = kind is refine_paths or (kind is add_path and is_strong)
        return update.fall * (_PATHS_FIRST if is_preferred else 1)

    best = max((kind for kind in found if kind is not track_gains), key=merit, default=None)
    tracked = found.get(track_gains)
    if tracked and (not best or tracked.fall > _STATIC_FIRST[best] * found[best].fall):
        best = track_gains
    return (best, found[best]) if best else None


def simplified(line: DelayLine, gradient: Gradient) -> DelayLine:
    """A line without the paths, delays and Doppler shifts that do not stand out from the noise.

    A shift that is only an error of the estimate would turn the path away in the next segment.
    """
    line = _with_steady_shifts(line, gradient)
    statistics = line.powers * gradient.energy / gradient.variance
    is_kept = statistics > threshold(line.gains.shape[2])
    is_kept &= line.powers * gradient.energy > 0.3 * least_gain(line, gradient)
    is_kept[line.paths :] = is_kept[line.anchor] = True
    (middle, duration), (centre, bandwidth) = gradient.times, gradient.frequencies
    dopplers, delays = (
        values * (statistics * (2 * np.pi * values * spread) ** 2 < _CHANCE)
        for values, spread in ((line.dopplers, duration), (line.delays, bandwidth))
    )
    delays[line.paths :] = 0
    gains = line.gains * np.exp(2j * np.pi * (dopplers * middle - delays * centre))[:, None]
    line = replace(
        line, delays=line.delays - delays, dopplers=line.dopplers - dopplers, gains=gains
    )
    return line.only(is_kept)


def _with_steady_shifts(line: DelayLine, gradient: Gradient) -> DelayLine:
    """The same channel, with any steady turn of a path's changing gains moved to its shift."""
    lag = min(2 * line.smoothness, len(line.gains) // 3)
    if not lag:
        return line
    weights = np.sqrt(gradient.step_energies[lag:] * gradient.step_energies[:-lag])
    turns = weights[:, None] * (line.gains[lag:] * line.gains[:-lag].conj()).sum(axis=2)
    halves = [np.angle(half.sum(axis=0)) for half in np.array_split(turns, 2)]
    angles = np.angle(turns.sum(axis=0))
    is_steady = np.abs(halves[0] - halves[1]) < 0.5 * np.abs(angles)
    is_steady[line.paths :] = is_steady[line.anchor] = False
    return line.with_shifts(is_steady * angles / (2 * np.pi * lag * STEP))


def least_gain(line: DelayLine, gradient: Gradient) -> float:
    """The fall of the residual's energy that corresponds to the tolerance.

    A relative squared error δ² of the channel costs up to δ²·(1 + SNR) of the SNR.
    """
    whole = line.powers.sum() * gradient.energy
    return float(_TOLERANCE * whole / (1 + gradient.snr))
