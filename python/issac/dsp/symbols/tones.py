"""Non-data-aided estimators of the carrier and the symbol rate."""

import numpy as np

_STEADY = 0.85  # how alike consecutive channels must be for their turn to count


def is_smooth(data: np.ndarray) -> bool:
    """Whether consecutive (blocks, symbols) are correlated, as a tone's or FM's are. Their own
    frequency would then be taken for the carrier's."""
    alike = np.abs((data[:, 1:] * data[:, :-1].conj()).sum(axis=1))
    least = 0.5 + 1 / np.sqrt(data.shape[1])
    return bool(np.median(alike / ((np.abs(data) ** 2).sum(axis=1) + 1e-20)) > least)


def carrier_from_powers(data: np.ndarray, spread: float) -> tuple[float, float] | None:
    """The offset in (blocks, symbols), and its spread, if their fourth or eighth power is a tone.

    That holds for PSK and QAM. Both are in cycles a symbol, as is the `spread` known so far.
    """
    blocks, length = data.shape
    sizes = np.abs(data)
    turned = data / (sizes + np.float32(1e-20))
    turned = turned * turned
    sizes /= np.sqrt(np.mean(sizes**2, axis=1, keepdims=True)) + np.float32(1e-20)
    for power in (4, 8):
        turned = turned * turned
        reach = power * min(max(5 * spread, 0.25 / length), 0.5 / power)
        frequency, height, _ = strongest_tone(sizes * turned, reach)
        # Noise gives a gamma distribution, which passes this once in e¹⁵.
        if height > blocks + 15 + np.sqrt(30 * blocks):
            return frequency / power, np.sqrt(6 / (height - blocks)) / (2 * np.pi * power * length)
    return None


def carrier_from_turns(
    channels: np.ndarray, length: int, guess: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Each block's carrier in cycles a symbol, and the variance of the phase error that is left, if
    the (blocks, dimensions) channels hold still but for their turn from block to block."""
    turns = (channels[:-1].conj() * channels[1:]).sum(axis=1)
    sizes = np.linalg.norm(channels[:-1]) * np.linalg.norm(channels[1:])
    if len(channels) < 3 or not abs(turns.sum()) > _STEADY * sizes:
        return None
    cycles = np.angle(turns.sum()) / (2 * np.pi)
    mean = cycles + np.round(guess * length - cycles)
    strays = np.angle(turns * turns.sum().conj())
    # A random walk that is known at both ends errs by a sixth of its step, and else by half.
    variances = np.append(np.full(len(turns), 1 / 6), 1 / 2) * np.var(strays, ddof=1)
    return (mean + np.append(strays, 0) / (2 * np.pi)) / length, variances


def symbol_rate(powers: np.ndarray, guess: float, reach: float) -> tuple[float, float] | None:
    """The symbols a sample, and their spread, if a stream's power beats within guess·(1 ± reach).

    Pulses with excess bandwidth make it do so, whatever the data (Oerder and Meyr).
    """
    shifted = (powers - powers.mean()) * np.exp(-2j * np.pi * guess * np.arange(len(powers)))
    offset, height, floor = strongest_tone(shifted[None], reach * guess)
    if not height > floor * (6 + np.log1p(2 * reach * guess * len(powers))):
        return None
    return guess + offset, np.sqrt(6 * floor / height) / (2 * np.pi * len(powers))


def strongest_tone(rows: np.ndarray, reach: float) -> tuple[float, float, float]:
    """The frequency within ±reach that the rows share, its power, and that of the others there.

    Noise of unit power gives 1 a row.
    """
    size = 4 << (rows.shape[1] - 1).bit_length()
    power = (np.abs(np.fft.fft(rows, size, axis=1)) ** 2).sum(axis=0) / rows.shape[1]
    offsets = np.fft.fftfreq(size, 1.0)
    is_near = np.abs(offsets) <= reach
    peak = int(np.where(is_near, power, -1).argmax())
    left, top, right = power[peak - 1], power[peak], power[(peak + 1) % size]
    bend = 2 * top - left - right
    vertex = np.clip((right - left) / (2 * bend), -1, 1) if bend > 0 else 0
    return float(offsets[peak] + vertex / size), float(top), np.median(power[is_near]) / np.log(2)
