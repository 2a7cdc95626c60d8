"""Acquisition: refining a search's candidates on the pilots, and testing that they are there."""

from dataclasses import replace

import numpy as np

from ... import _kernels
from ..equalise.linear_equaliser import Equaliser
from ..equalise.weights import mmse
from ..model.frame import MAX_DELAY
from .carrier import pilot_error
from .timing import Training, retime, survey
from .tones import symbol_rate
from .window import CLOCK_SPREAD, Lock, Window

_FALSE_LOCK = 1e-4
_LEAST_SNR = 0.25  # another transmitter's pilots match a little, and steadily
_RIVAL = 0.5  # of the best candidate's evidence, for another to be tried on the data too
_NEAR_MISS = 16  # nats by which the pilots' evidence may fall short, for the data to be tried
_MOST_STEPS, _SETTLED = 6, 0.02  # of refining, until a step removes less of the error
_RATE_REACH = 0.08  # by which a measured symbol rate may differ from the stated one


def verified(window: Window, candidates: list[Lock], blocks: int) -> tuple[list[Lock], bool]:
    """The best candidates, refined and the likeliest first, and whether the pilots alone prove
    them. If not, the best one missed narrowly, and its data may still confirm it.

    Zadoff-Chu pilots also match a symbol early or late, at another carrier. So all candidates are
    compared on the same number of blocks, of which only the pilots need be in the window.
    """
    chances = window.frame.block_symbols * (1000 if window.frame.bursts else 100)
    better = [refined(window, lock, blocks) for lock in candidates]
    scored = [(pilot_evidence(window, lock, blocks, chances), lock) for lock in better]
    scored.sort(key=lambda entry: -entry[0])
    best, locks = scored[0][0] if scored else -np.inf, list[Lock]()
    if -_NEAR_MISS < best <= 0:  # all paths together may show what one alone does not
        lock = scored[0][1]
        lock = lock.with_delays(survey(window, lock, _on_pilots(window, lock, blocks)))
        return [lock], pilot_evidence(window, lock, blocks, 4 * MAX_DELAY * chances) > 0
    for score, lock in scored:
        if score > max(0, _RIVAL * best) and not any(_is_same(lock, other) for other in locks):
            locks.append(lock)
    return locks, best > 0


def refined(window: Window, lock: Lock, blocks: int) -> Lock:
    """The timing and the carrier that suit the pilots best."""
    middle = ((blocks - 1) * window.frame.block_symbols + len(window.pilots)) / 2
    prior = replace(lock, anchor=middle)
    for _ in range(_MOST_STEPS):
        training = _on_pilots(window, lock, blocks)
        lock, promise = retime(window, prior, lock, training, with_carrier=True)
        if promise < _SETTLED:
            break
    return lock


def pilot_evidence(window: Window, lock: Lock, blocks: int, chances: float) -> float:
    """By how many nats the pilots pass the detection threshold, for the best of so many `chances`.

    This is Wilks's test, the GLRT for noise of unknown covariance, so no interferer misleads it.
    """
    count = len(window.pilots)
    most = max(1, blocks * (count - 1) // (3 * window.dimensions))  # paths that the samples allow
    read = window.read(lock, blocks, count, lock.delays[:most])
    size, parts = read.shape[2], (window.pilots.conj() @ read).astype(complex)
    total = _kernels.scatter(read.reshape(-1, size), 1)
    total += (1e-6 * total.trace().real / size + 1e-20) * np.eye(size)  # the rounding error
    gain = (
        np.linalg.slogdet(total)[1] - np.linalg.slogdet(total - parts.T @ parts.conj() / count)[1]
    )
    evidence, expected = (blocks * count - (blocks + size) / 2) * gain, blocks * size
    rarity = np.log(chances / _FALSE_LOCK)
    least = blocks * count * np.log1p(_LEAST_SNR)
    return float(evidence - expected - max(rarity + np.sqrt(2 * expected * rarity), least))


def has_its_rate(window: Window, lock: Lock, blocks: int) -> bool:
    """Pilots also recur where the stated rate or length is wrong, so the pulses must agree."""
    if lock.alphabet or window.frame.sps == 1:
        return True
    if found := _rate_error(window, lock, blocks):
        return not found[0]
    return abs(lock.step / window.frame.sps - 1) < 3 * CLOCK_SPREAD


def at_measured_rate(window: Window, locks: list[Lock]) -> list[Lock]:
    """More candidates for a burst, if its pulses show another symbol rate than the stated one."""
    error, spread = _rate_error(window, locks[0], 1) or (0, 0)
    step = locks[0].step / (1 + error)
    shift = (len(window.pilots) - 1) / 2 * (locks[0].step - step)
    return [
        replace(k, start=k.start + shift, step=step, clock_spread=spread) for k in locks if error
    ]


def _on_pilots(window: Window, lock: Lock, blocks: int) -> Training:
    """The pilots of a lock with one path, combined by what they alone show of the channel."""
    estimate = window.from_pilots(lock, blocks)
    samples = window.matched(lock, blocks, len(window.pilots))
    equaliser = Equaliser.design(estimate.paths, samples, mmse)
    stream, sent = equaliser(samples), np.tile(window.pilots, (blocks, 1))
    error = pilot_error(stream, window.pilots, equaliser.error) * estimate.optimism
    return Training(np.arange(blocks), equaliser, stream, sent, error)


def _rate_error(window: Window, lock: Lock, blocks: int) -> tuple[float, float] | None:
    """The share by which the pulses come faster than the lock has it, and its spread, if they show
    a rate. It is 0 where the two agree."""
    length, lock = window.frame.block_symbols, replace(lock, delays=np.zeros(1))
    weights = _on_pilots(window, lock, blocks).equaliser.weights(np.zeros(1))
    read = window.read(lock, blocks, length, np.arange(4) / 4).reshape(blocks, 4 * length, -1)
    powers = np.abs(read @ weights.conj().swapaxes(1, 2))[..., 0] ** 2
    powers /= powers.mean(axis=1, keepdims=True) + 1e-20
    if not (found := symbol_rate(powers.ravel(), 0.25, _RATE_REACH)):
        return None
    error, spread = 4 * found[0] - 1, 4 * found[1]
    return error * (abs(error) > 4 * spread + 0.1 / (blocks * length)), spread


def _is_same(lock: Lock, other: Lock) -> bool:
    rates = abs(lock.step / other.step - 1) < 3 * min(lock.clock_spread, other.clock_spread)
    return rates and abs(lock.start - other.start) < lock.step / 2
