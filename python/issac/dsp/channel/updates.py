"""Ways to improve a delay line from the gradient of its residual.

Each returns an `Update`, or None if it would only fit noise. Statistics are chi-squared in units
of one complex degree of freedom.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import solve_triangular
from scipy.ndimage import maximum_filter1d

from .cross_spectra import BINS, DELAYS, FREQUENCIES, overlap, power
from .delay_line import MAX_DELAY, STEP, DelayLine, phasors
from .gain import with_steady_power
from .residual import Gradient
from .training import sparse_posterior

MOST_PATHS = 8
_MOST_TAPS = 160  # diffuse ones; their fit costs the cube of this
_RARITY = 12.0  # nats: noise passes a single test once in e¹², or 160,000
_POINTS = 512  # at which the Hessian's integral over time and frequency is sampled
_RESOLVED = 0.85  # the most that two paths' signals may correlate
_RESOLVED_CYCLES = 1.5  # that a Doppler shift must turn in a segment to set a path apart
_SMOOTHNESS = (64, 16, 4, 2, 1)  # steps over which changing gains are averaged


@dataclass(frozen=True)
class Update:
    """fall: of the residual's energy, as predicted, less what fitting noise would give."""

    line: DelayLine
    fall: float


def threshold(freedom: float, tests: float = 1.0) -> float:
    """What the largest of so many statistics, each with this freedom, seldom exceeds by chance."""
    rarity = _RARITY + np.log(tests)
    return float(freedom + np.sqrt(2 * freedom * rarity) + rarity / 1.5)


def refine_paths(
    lines: list[DelayLine], index: int, gradient: Gradient, damping: float
) -> Update | None:
    """A Levenberg-Marquardt step on the paths' gains, delays and Doppler shifts.

    The unknown signals are projected out (variable projection). A blind fit cannot see what all
    paths share, so the anchor keeps its gain, delay and Doppler shift.
    """
    line, times = lines[index], gradient.spectra.times
    paths, anchor, inputs = line.paths, line.anchor, line.gains.shape[2]
    delays, dopplers = line.delays[:paths], line.dopplers[:paths]
    shares = gradient.step_energies / gradient.energy
    vectors = line.gains[0 if len(line.gains) == 1 else shares.argmax(), :paths]
    (middle, duration), (centre, bandwidth) = gradient.times, gradient.frequencies

    # Each parameter moves H by a vector times one of three functions of its path: the path's
    # phasor, and its slopes in delay and Doppler shift, scaled to the same size.
    def slopes(times: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return -1j * (frequencies - centre) / bandwidth, 1j * (times - middle) / duration

    by_delay, by_doppler = slopes(times, FREQUENCIES)
    matched = phasors(FREQUENCIES, delays) / overlap(delays)
    sums = gradient.spectra.by_step(np.hstack([matched, matched * by_delay[:, None]]))
    sums = sums * np.tile(np.exp(-2j * np.pi * np.outer(times, dopplers)), 2)[..., None]
    sums = np.vstack([sums.sum(axis=0), np.tensordot(by_doppler.conj(), sums[:, :paths], 1)])
    function = np.r_[np.repeat(np.arange(paths), inputs), paths : 3 * paths]
    directions = np.vstack([np.tile(np.eye(inputs), (paths, 1)), vectors, vectors])
    slope = (directions.conj() * sums[function]).sum(axis=1)

    at, tones = _sample_points(gradient)
    by_delay, by_doppler = slopes(at, tones)
    own = phasors(tones, delays) * np.exp(2j * np.pi * np.outer(at, dopplers))
    functions = np.hstack([own, own * by_delay[:, None], own * by_doppler[:, None]])
    hessian = (functions.conj().T @ functions)[np.ix_(function, function)]
    hessian *= directions.conj() @ directions.T
    sizes = hessian.diagonal().real.copy()
    spans: list[np.ndarray] = []
    for other in lines:  # Gram-Schmidt at every point
        span = other.response_at(at, tones)
        for earlier in spans:
            span -= earlier * (earlier.conj() * span).sum(axis=1, keepdims=True)
        spans.append(span / np.sqrt(power(span).sum(axis=1, keepdims=True) + 1e-30))
        seen = (spans[-1].conj() @ directions.T) * functions[:, function]
        hessian -= seen.conj().T @ seen

    # The prior: a gain may change by the strongest path's, and a phase by a radian.
    gains, level = paths * inputs, line.powers[anchor] + 1e-30
    prior = gradient.variance * np.r_[np.full(gains, inputs / level), np.ones(2 * paths)]
    scale = gradient.energy / _POINTS
    # Short-time spectra give the gradient only roughly for paths far apart. Directions that the
    # samples hardly determine would amplify that error.
    damping += 1 - overlap(np.ptp(delays)) + (np.pi * STEP * np.ptp(dopplers)) ** 2
    hessian = scale * hessian + np.diag(prior + damping * scale * sizes)
    fixed = slice(anchor * inputs, (anchor + 1) * inputs)
    hessian[fixed, fixed] += (
        1e3 * gradient.energy * np.outer(vectors[anchor], vectors[anchor].conj()) / level
    )
    is_free = np.r_[np.ones(gains, bool), np.tile(np.arange(paths) != anchor, 2)]
    is_free = np.r_[is_free, np.arange(len(slope)) < gains]  # delays and shifts are real
    real = np.block([[hessian.real, -hessian.imag], [hessian.imag, hessian.real]])
    step, target = np.zeros(len(real)), np.r_[slope.real, slope.imag]
    step[is_free] = np.linalg.solve(real[np.ix_(is_free, is_free)], target[is_free])
    statistic = step @ target / gradient.variance
    freedom = paths * (inputs + 1) - 2
    if freedom < 1 or statistic < threshold(freedom):
        return None

    step = step[: len(slope)] + 1j * step[len(slope) :]
    step /= max(1, np.abs(step[gains:]).max() / 0.7)  # radians within which the model is linear
    later, faster = step[gains:].real.reshape(2, paths)
    moved, turns = line.gains.copy(), later * centre / bandwidth - faster * middle / duration
    moved[:, :paths] += step[:gains].reshape(paths, inputs)
    moved[:, :paths] *= np.exp(1j * turns)[:, None]
    rest = (0, len(line.delays) - paths)
    result = replace(
        line,
        delays=np.clip(
            line.delays + np.pad(later, rest) / (2 * np.pi * bandwidth),
            -2 * MAX_DELAY,
            2 * MAX_DELAY,
        ),
        dopplers=line.dopplers + np.pad(faster, rest) / (2 * np.pi * duration),
        gains=moved,
    )
    return Update(result, (statistic - freedom) * gradient.variance)


def add_path(line: DelayLine, gradient: Gradient) -> Update | None:
    """A further path at the highest peak of the residual's ambiguity function (a GLRT), if the
    signal's bandwidth or duration resolves it from the others."""
    if line.paths >= MOST_PATHS:
        return None
    heights, dopplers = gradient.spectra.ambiguity
    tones = _sample_points(gradient)[1][:32]
    duration = STEP * len(gradient.step_energies)

    def is_resolved(delays: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """(shifts, delays): whether the signal there differs from that on every path."""
        alike = phasors(tones, delays).T @ phasors(tones, line.delays[: line.paths]).conj()
        is_near = np.abs(alike) > _RESOLVED * len(tones)
        turns = np.abs(shifts[:, None] - line.dopplers[: line.paths]) * duration
        return np.asarray((turns < _RESOLVED_CYCLES).astype("f4") @ is_near.T.astype("f4") == 0)

    is_allowed, inputs = is_resolved(DELAYS, dopplers), line.gains.shape[2]
    least = threshold(inputs - 1, is_allowed.size) * gradient.energy * gradient.variance
    if (heights * is_allowed).max() < least / 2:  # a peak between the points is up to this lower
        return None
    peak = gradient.spectra.peak(is_allowed)
    if not is_resolved(np.array([peak.delay]), np.array([peak.doppler])).all():
        return None
    statistic = power(peak.sums).sum() / (gradient.energy * gradient.variance)
    if statistic < threshold(inputs - 1, is_allowed.size):
        return None
    gains = peak.sums / (gradient.energy * overlap(np.array(peak.delay)))
    path = DelayLine.flat(gains).shifted(peak.delay, peak.doppler, 1)
    return Update(line.with_paths(path), (statistic - inputs) * gradient.variance)


def fit_taps(line: DelayLine, gradient: Gradient, may_add: bool = True) -> Update | None:
    """Regress on the signal at whole delays: the free estimate, which assumes no paths.

    Taps are added where the residual shows any. Each is shrunk by its own prior power, so the
    estimate passes smoothly from the paths alone to a free frequency response.
    """
    inputs, unit = line.gains.shape[2], gradient.energy * gradient.variance
    by_bin = gradient.spectra.by_bin()
    # Dividing by the signal's spectrum sharpens the peaks, as far as the noise allows.
    level = gradient.spectrum + 0.05 * (gradient.spectrum @ gradient.spectrum)
    sharp = power(fft.ifft(by_bin / level, norm="forward")[:, DELAYS]).sum(axis=0)
    heights = sharp / (unit * (gradient.spectrum / level**2).sum())
    is_new = maximum_filter1d(heights, 5) > inputs - 1 + 4 * np.sqrt(inputs - 1) + 2
    is_new &= ~np.isin(DELAYS, np.round(line.delays[line.paths :])) & may_add
    room = _MOST_TAPS - (len(line.delays) - line.paths)
    new = np.flatnonzero(is_new)[np.argsort(-heights[is_new])[:room]]
    if not len(new) and len(line.delays) == line.paths and may_add:
        return None
    grown = line.with_taps(DELAYS[new].astype(float))

    matched = phasors(FREQUENCIES, grown.delays)
    turns = np.exp(2j * np.pi * np.outer(gradient.spectra.times, grown.dopplers))
    sums = gradient.spectra.by_step(matched / overlap(grown.delays))
    slope = np.einsum("bj,bjk->jk", turns.conj(), sums) / gradient.variance
    gram = ((matched.conj().T * gradient.spectrum) @ matched) / gradient.variance
    gram *= (turns.conj().T * gradient.step_energies) @ turns
    shares = gradient.step_energies / gradient.energy
    old = grown.gains[0] if len(grown.gains) == 1 else np.tensordot(shares, grown.gains, 1)

    # A path's prior is centred on its gains, and a diffuse tap's on 0.
    is_path = np.arange(len(old)) < line.paths
    offsets = old * ~is_path[:, None]
    priors = (grown.powers + power(slope).sum(axis=1) / gram.diagonal().real ** 2) / inputs
    for _ in range(4):
        priors[is_path] = line.powers.max() / inputs
        posterior, determined = sparse_posterior(gram, priors)
        taps = posterior @ (slope + gram @ offsets)
        priors = power(taps).mean(axis=1) / determined + 1e-30
    step = taps - offsets
    statistic = (2 * np.vdot(step, slope) - np.vdot(step, gram @ step)).real
    freedom = max(inputs - 1, 1) * (determined[len(line.delays) :].sum() + 0.5 * determined.sum())
    if statistic < threshold(freedom):
        return None
    result = grown.with_gains(grown.gains + step)
    is_kept = is_path | (determined > 0.02) | (result.powers * gram.diagonal().real > 1)
    return Update(result.only(is_kept), (statistic - freedom) * gradient.variance)


def track_gains(line: DelayLine, gradient: Gradient) -> Update | None:
    """Let the taps' gains change from step to step, as under fading or drifting oscillators.

    Each tap's change is a local least-squares fit. Its window is chosen by Stein's unbiased
    estimate of the error.
    """
    energies, inputs = gradient.step_energies / gradient.variance, line.gains.shape[2]
    if len(energies) < 4:
        return None
    # Orthogonalise the taps' signals, the strongest first.
    order = np.argsort(-line.powers)
    matched = phasors(FREQUENCIES, line.delays[order])
    gram = (matched.conj().T * gradient.spectrum) @ matched
    root = np.linalg.cholesky(gram + (1e-4 + 0.1 / gradient.snr) * np.eye(len(gram)))
    basis = solve_triangular(root, np.eye(len(root)), lower=True).conj().T
    turns = np.exp(2j * np.pi * np.outer(gradient.spectra.times, line.dopplers[order]))[..., None]
    sums = gradient.spectra.by_step((matched / overlap(line.delays[order])) @ basis)
    sums = np.ascontiguousarray(sums * turns.conj() / gradient.variance)

    best, change, finest = np.zeros(len(order)), np.zeros_like(sums), _SMOOTHNESS[0]
    for width in _SMOOTHNESS:
        window = _triangles(len(energies), width)
        # The floor keeps the gains where the signal is off.
        totals = window @ energies + 0.003 * width * energies.max()
        local = (window @ sums.reshape(len(sums), -1).view(float)).view(complex)
        local = local.reshape(sums.shape) / totals[:, None, None]
        freedom = max(inputs - 1, 1) * (energies / totals).sum()
        fall = (local.conj() * (2 * sums - energies[:, None, None] * local)).real.sum(axis=(0, 2))
        net = fall - 2 * freedom
        is_better = (net > best) & (fall > threshold(4 / 3 * freedom, len(order)))
        if is_better.any():
            best[is_better], change[:, is_better], finest = (
                net[is_better],
                local[:, is_better],
                width,
            )
    if not best.any():
        return None
    change = (basis @ (change * turns)) * turns.conj()
    smoothness = min(max(finest // 2, 1), line.smoothness if len(line.gains) > 1 else finest)
    gains = line.gains + change[:, np.argsort(order)]
    changed = replace(line, gains=gains, smoothness=smoothness)
    return Update(
        with_steady_power(changed, gradient.spectrum, line), best.sum() * gradient.variance
    )


def _sample_points(gradient: Gradient) -> tuple[np.ndarray, np.ndarray]:
    """Times and frequencies, spread as the signal's energy is (a golden-ratio lattice)."""
    evenly = (np.arange(_POINTS) + 0.5) / _POINTS
    steps = np.cumsum(np.r_[0, gradient.step_energies]) / gradient.energy
    times = np.interp(evenly, steps, STEP * np.arange(len(steps)))
    bins = np.searchsorted(np.cumsum(gradient.spectrum), np.arange(_POINTS) * 0.6180339887 % 1)
    return times, FREQUENCIES[np.minimum(bins, BINS - 1)]


@lru_cache(32)
def _triangles(steps: int, width: int) -> np.ndarray:
    """(steps, steps) windows of height 1 that reach `width` steps to either side."""
    places = np.arange(steps)
    return np.maximum(1 - np.abs(places[:, None] - places) / width, 0)
