"""Timing recovery on the combined stream, and the survey of the paths' delays."""

from dataclasses import dataclass, replace

import numpy as np

from ..channel.blockwise import is_repetitive
from ..channel.multipath import find_delays
from ..equalise.linear_equaliser import Equaliser
from ..model.frame import MAX_DELAY
from .carrier import linear_estimates
from .window import Lock, Window

_NUDGE = 0.04  # symbols, for derivatives
_LONGEST_STEP = 1 / 3  # symbols: beyond it, a derivative says little
_WRONG_RATE = 0.01  # how far off a symbol rate may be once it is clearly not the stated one
_SURVEYED = 512  # symbols of a block, over which a path's Doppler shift is taken not to matter
_CLEARLY = 4  # standard deviations


@dataclass(frozen=True)
class Training:
    """The first symbols of some `blocks` of a window.

    stream: (blocks, symbols), as the `equaliser` gave them, with about this `error` in each block.
    sent: what they should be, carrier included.
    """

    blocks: np.ndarray
    equaliser: Equaliser
    stream: np.ndarray
    sent: np.ndarray
    error: np.ndarray


def retime(
    window: Window, prior: Lock, lock: Lock, training: Training, with_carrier: bool
) -> tuple[Lock, float]:
    """One Gauss-Newton step on the carrier, the symbol rate and the timing, with Gaussian priors.

    To Zadoff-Chu pilots a delay looks much like a carrier offset, so both must move together.
    Returns the better lock, and the share of the symbols' error that it should remove.

    prior: what was known before this window. lock: where the training was read.
    """
    sent, length = training.sent, training.sent.shape[1]
    ramp = np.arange(length, dtype=np.float32)
    times = (training.blocks * window.frame.block_symbols)[:, None] + ramp - prior.anchor
    slope = np.zeros_like(sent)
    if window.frame.sps > 1:
        later = replace(lock, start=lock.start + _NUDGE * lock.step)
        samples = window.matched(later, training.blocks, length)
        slope = training.equaliser(samples)[:, samples.margin :][:, :length] - training.stream
        slope /= np.float32(_NUDGE)
    turn = np.complex64(-2j * np.pi * with_carrier) * ramp * sent
    stack = np.stack([turn, slope * times.astype(np.float32), slope, sent - training.stream], 1)
    # Each block's gain is free, so only what is orthogonal to its symbols counts.
    energy = (np.abs(sent) ** 2).sum(axis=1)[:, None, None] + 1e-9
    stack -= (stack @ sent.conj()[..., None] / energy) * sent[:, None]
    stack *= np.sqrt(2 / (training.error + 1e-5)).astype(np.float32)[:, None, None]
    parts = stack.view(np.float32)
    products = (parts @ parts.swapaxes(1, 2)).sum(axis=0, dtype=float)
    information, pull = products[:-1, :-1], products[:-1, -1]

    rate = lock.step / prior.step - 1
    late = (lock.start - prior.start) / lock.step + rate * prior.anchor
    moved = np.array([(lock.carrier - prior.carrier) * with_carrier, rate, late])
    carrier_spread = prior.carrier_spread if with_carrier else lock.carrier_spread
    for clock_spread in (max(_WRONG_RATE, prior.clock_spread), prior.clock_spread):
        spreads = np.array([carrier_spread, clock_spread, prior.timing_spread])
        scales = np.outer(spreads, spreads)
        covariance = np.linalg.inv(information * scales + np.eye(3)) * scales
        step = covariance @ (pull - moved / spreads**2)
        if (rate + step[1]) ** 2 > _CLEARLY**2 * (covariance[1, 1] + prior.clock_spread**2):
            break
    promise = float(step @ information @ step / (products[-1, -1] + 1e-9))

    lock = replace(lock, carrier=lock.carrier + step[0], carrier_spread=covariance[0, 0] ** 0.5)
    if window.frame.sps > 1:
        middle = np.array([0, times.mean(), 1])  # picks the timing at the training's middle
        step /= max(1, max(abs(step @ middle), abs(step[1]) * np.ptp(times) / 2) / _LONGEST_STEP)
        lock.start += (step[2] - step[1] * prior.anchor) * lock.step
        lock.step *= 1 + step[1]
        lock.anchor, lock.clock_spread = prior.anchor + middle[1], covariance[1, 1] ** 0.5
        lock.timing_spread = max(middle @ covariance @ middle, 1e-8) ** 0.5
    return lock, promise


def survey(window: Window, lock: Lock, training: Training) -> np.ndarray:
    """The delays of all paths, from a training that was read by this lock."""
    if is_repetitive(training.sent[0]):  # its own repeats would pass for paths
        return lock.delays
    count = training.sent.shape[1]
    around = window.matched(lock, training.blocks, count, 2 * MAX_DELAY)
    sent = linear_estimates(training.equaliser(around), training.error)
    sent[:, around.margin :][:, :count] = training.sent
    samples = window.matched(lock, training.blocks, count, around.margin, phases=2)
    return find_delays(samples, sent, min(count, _SURVEYED))
