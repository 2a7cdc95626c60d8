"""Which paths carry one transmitter, and what leaks between different ones."""

import numpy as np

from .cross_spectra import BINS, FREQUENCIES, CrossSpectra, Peak, overlap, power
from .delay_line import DelayLine, phasors
from .residual import Residual
from .updates import fit_taps

# The squared correlation, over what the SNRs allow, from which two signals are one. Errors of the
# elements leak less than this between different transmitters. A much stronger one's leak can be
# more, and has no delay.
_SAME_SIGNAL, _SAME_AT_ONCE = 0.4, 0.8
_CHANCE = 30.0  # times the mean squared correlation of independent signals, at any delay and shift
_STRONGER = 1.5  # a transmitter's power over another's, for its leak to be told from the other's
_LIKE_POWERS = 0.8  # the correlation of two signals' amplitudes over time, and over frequency
_ON_PATHS = 0.9  # the share of a direction that a line's paths must span
_PARTS = 16


def common_signal(residual: Residual, first: int, second: int) -> Peak | None:
    """If two lines carry the same signal: the second's delay, shift and gain against the first."""
    spectra, powers = residual.signal_spectra, residual.signal_powers[:, [first, second]]
    by_bin, by_step = (powers.sum(axis=axis, dtype=float) + 1e-30 for axis in (0, 2))
    totals = by_bin.sum(axis=1)
    noise = np.minimum(residual.noise_spectrum, 1)
    noises = np.array([residual.noise_gains(i).sum(axis=0) * noise for i in (first, second)])
    shares = np.clip(1 - noises.sum(axis=1) / totals, 1e-3, 1)
    cross = CrossSpectra(spectra[:, second, None] * spectra[:, first, None].conj())
    peak = cross.peak()
    gain = peak.sums / overlap(np.array(peak.delay))

    # Independent signals correlate more, the fewer the times and frequencies that they share.
    chance = BINS * by_bin.prod(axis=0).sum() * len(by_step) * by_step.prod(axis=1).sum()
    chance /= totals.prod() ** 2 * residual.count
    # A path that comes or goes correlates only in some parts of the segment.
    series = cross.by_step(phasors(FREQUENCIES, np.array([peak.delay])))[:, 0, 0]
    series = (
        series * np.exp(-2j * np.pi * peak.doppler * cross.times) / overlap(np.array(peak.delay))
    )
    parts = power(by_parts(series, 4)) / by_parts(by_step[:, 0], 4)
    single = 4 * parts.sum() / totals[1]
    # Over a rich channel no single delay holds the correlation, but each frequency shows it.
    # Zero-forcing makes the noises of two near lines correlate, which can cancel that.
    weights = residual.weights[len(residual.weights) // 2]
    shared = (weights[..., second].conj() * weights[..., first]).sum(axis=1)
    shared = shared[np.round(FREQUENCIES * len(shared)).astype(int)] * noise
    shared = shared * np.exp(-2j * np.pi * peak.doppler * cross.times).sum()
    coherence = (power(2 * cross.by_bin(peak.doppler)[0] - shared) / by_bin[0]).sum() / totals[1]
    possible = np.clip(1 - noises / by_bin, 0, 1).prod(axis=0) @ by_bin[1] / totals[1]
    coherence -= 3 * by_step.prod(axis=1).sum() / totals.prod()
    strengths = totals * [residual.lines[index].powers.sum() for index in (first, second)]
    may_leak = abs(peak.delay) < 0.2 and strengths[0] > 4 * strengths[1] and shares[1] > 0.5
    least = _SAME_AT_ONCE if may_leak else _SAME_SIGNAL
    is_one = single > max(least * shares.prod(), min(_CHANCE * chance, 0.7))
    if is_one or coherence > max(least * possible, 0.1, _CHANCE * chance):
        return Peak(peak.delay, peak.doppler, 2 * gain / (totals[0] * shares[0]))
    return None


def after_a_jump(line: DelayLine, residual: Residual) -> DelayLine | None:
    """A line that seems silent, with new gains, if its paths hold what the residual has gained.

    Paths that arrive together can change their gains so that the old weights cancel the signal.
    """
    paths = line.gains[0, : line.paths].T
    sizes, axes = np.linalg.eigh(residual.errors.T @ residual.errors.conj() / residual.count)
    factors = np.linalg.lstsq(paths, axes[:, -1], rcond=0.05)[0]
    if line.paths < 2 or sizes[-1] < 2 or power(paths @ factors).sum() < _ON_PATHS:
        return None
    jumped = line.only(np.arange(len(line.delays)) < line.paths)
    return jumped.with_gains(jumped.gains * factors[:, None] * line.powers.sum() ** 0.5)


def have_like_powers(residual: Residual) -> bool:
    """Whether all lines' signals are strong at about the same times and frequencies."""
    for axis in (0, 2):
        shapes = np.sqrt(residual.signal_powers.sum(axis=axis, dtype=float))
        shapes = shapes if axis == 0 else shapes.T
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-30
        if (shapes @ shapes.T).min() < _LIKE_POWERS:
            return False
    return True


def by_parts(series: np.ndarray, parts: int) -> np.ndarray:
    """Sums along the first axis over about so many equal parts."""
    return np.add.reduceat(series, np.arange(0, len(series), -(-len(series) // parts)))


def without_leaks(residual: Residual, index: int, may_add: bool) -> DelayLine | None:
    """A better line for a transmitter that leaks into weaker ones' estimates, or None.

    The residual shows only the span of all lines. That the signals are independent shows the rest:
    the weaker ones' estimates are regressed on this one's.

    may_add: taps, where no dimension is left for a residual to show them.
    """
    lines = residual.lines
    strengths = residual.signal_powers.sum(axis=(0, 2)) * [line.powers.sum() for line in lines]
    weaker = np.flatnonzero(_STRONGER * strengths < strengths[index]).tolist()
    if not weaker:
        return None
    gradient, line = residual.gradient(index, beside=weaker), lines[index]
    # Narrow signals correlate by chance for long. The scatter between parts measures that.
    series = gradient.spectra.by_step(phasors(FREQUENCIES, line.delays[[line.strongest]]))[:, 0]
    parts, energies = (by_parts(each, _PARTS) for each in (series, gradient.step_energies))
    scatter = power(parts - np.outer(energies / gradient.energy, parts.sum(axis=0))).sum()
    variance = max(scatter / gradient.energy, gradient.variance)
    update = fit_taps(line, gradient.with_variance(variance), may_add and not residual.freedom)
    return update.line if update else None
