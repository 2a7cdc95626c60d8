"""Whether the pilots really are where a search has put them, and exactly where."""

from dataclasses import replace

import numpy as np

from .combining import Regression, from_pilots
from .fingers import Training, choose, retime
from .tones import symbol_rate
from .window import CLOCK_SPREAD, Lock, Window

_FALSE_LOCK = 1e-4
_LEAST_SNR = 0.25  # another transmitter's pilots match a little, and steadily


def verified(window: Window, tried: list[tuple[Lock, int]]) -> list[Lock]:
    """Those of these locks, each on so many blocks, that have the pilots: refined, best first."""
    chances = window.frame.block_symbols * (1000 if window.frame.bursts else 100)
    better = [(refined(window, lock, blocks), blocks) for lock, blocks in tried if blocks]
    scored = [(surplus(window, lock, blocks, chances), lock, blocks) for lock, blocks in better]
    scored.sort(key=lambda entry: -entry[0])
    locks: list[Lock] = []
    for score, lock, _ in scored:
        if score > 0 and all(abs(lock.start - other.start) > lock.step / 2 for other in locks):
            locks.append(lock)
    if scored and -8 < scored[0][0] <= 0:  # the paths together may show what one alone does not
        _, lock, blocks = scored[0]
        if choose(window, lock, pilot_training(window, lock, blocks)):
            lock = refined(window, lock, blocks)
            locks += [lock] * (surplus(window, lock, blocks, 1e3 * chances) > 0)
    return locks


def has_its_rate(window: Window, lock: Lock, blocks: int) -> bool:
    """Pilots also recur where the stated rate or length is wrong, so the pulses must agree."""
    if lock.alphabet or window.frame.sps == 1:
        return True
    if found := rate_error(window, lock, blocks):
        return not found[0]
    return abs(lock.step / window.frame.sps - 1) < 3 * CLOCK_SPREAD


def pilot_training(window: Window, lock: Lock, blocks: int) -> Training:
    fingers = window.read(lock, blocks, len(window.pilots))
    return Training.of_pilots(window, *from_pilots(window, fingers, lock.delays, semi_blind=False))


def refined(window: Window, lock: Lock, blocks: int) -> Lock:
    """The timing and the carrier that suit the pilots best.

    To Zadoff-Chu pilots a delay looks much like a carrier offset, so both move together.
    """
    count = len(window.pilots)
    middle = ((blocks - 1) * window.frame.block_symbols + count) / 2
    prior = replace(lock, anchor=middle)
    for _ in range(6):
        lock, promise = retime(window, prior, lock, pilot_training(window, lock, blocks))
        if promise < 0.02:
            break
    return lock


def rate_error(window: Window, lock: Lock, blocks: int) -> tuple[float, float] | None:
    """The share by which the pulses come faster than the lock has it, and its spread, if they show.

    It is 0 where the two agree.
    """
    length, size = window.frame.block_symbols, window.dimensions
    weights = pilot_training(window, replace(lock, delays=np.zeros(1)), blocks).combiner.weights
    read = window.read(lock, blocks, length, np.arange(4) / 4).reshape(blocks, -1, size)
    powers = np.abs(read @ weights.conj().swapaxes(1, 2))[..., 0] ** 2
    powers /= powers.mean(axis=1, keepdims=True) + 1e-20
    if not (found := symbol_rate(powers.ravel(), 0.25, 0.08)):
        return None
    error, spread = 4 * found[0] - 1, 4 * found[1]
    return error * (abs(error) > 4 * spread + 0.1 / (blocks * length)), spread


def at_their_rate(window: Window, locks: list[Lock]) -> list[Lock]:
    """With the symbol rate that the first one's block shows, if that is clearly not theirs."""
    error, spread = rate_error(window, locks[0], 1) or (0, 0)
    if not error:
        return locks
    step = locks[0].step / (1 + error)
    shift = (len(window.pilots) - 1) / 2 * (locks[0].step - step)
    return [replace(k, start=k.start + shift, step=step, clock_spread=spread) for k in locks]


def surplus(window: Window, lock: Lock, blocks: int, chances: float) -> float:
    """By how many nats the pilots are surely there, if the best of so many `chances` was taken.

    This is Wilks's test, which no noise or other transmitter misleads, from whatever direction.
    """
    count = len(window.pilots)
    fingers = window.read(lock, blocks, count)
    most = max(1, blocks * (count - 1) // (3 * window.dimensions))
    fit = Regression(fingers[..., : most * window.dimensions], window.pilots[None])
    size = len(fit.total)
    gain = np.linalg.slogdet(fit.residual(0)[0])[1] - np.linalg.slogdet(fit.residual()[0])[1]
    evidence, expected = (blocks * count - (blocks + size) / 2) * gain, blocks * size
    rarity = np.log(chances / _FALSE_LOCK)
    least = blocks * count * np.log1p(_LEAST_SNR)
    return float(evidence - expected - max(rarity + np.sqrt(2 * expected * rarity), least))
