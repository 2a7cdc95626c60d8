"""The carrier frequency offset of a sweep with held symbols, by delay-and-multiply."""

import numpy as np

_SIGNIFICANT = 4  # standard deviations
_SMALL_TURN = 0.1  # radians a pass: an alias of a large offset falls within it 3 times in 100


def carrier_offset(dwells: np.ndarray, cycle: int) -> tuple[float, bool]:
    """The offset in radians a sample, or 0 if it is insignificant; and whether it may be an alias.

    dwells: (passes, states, settled samples, chains). cycle: the samples in a pass.

    The phase is measured over one sample, over half a dwell and, for a tone, over a pass. Each lag
    resolves the ambiguity of the next. With one sample in a dwell, only the last is there, and it
    gives the smallest offset that fits.
    """
    if not dwells.size:
        return 0.0, False
    # The mean is DC, unless the tone is at a multiple of the pass rate and has one of its own.
    centred = _estimate(dwells - dwells.mean(axis=(0, 1, 2), dtype=complex), cycle)
    plain = _estimate(dwells.astype(complex), cycle)
    radians, _, is_aliased = plain if plain[0] and plain[1] < centred[1] else centred
    return radians, is_aliased


def _estimate(dwells: np.ndarray, cycle: int) -> tuple[float, float, bool]:
    """The same, with the offset's standard deviation in between."""
    lags = sorted({1, dwells.shape[2] // 2} - {0})
    pairs = [(lag, dwells[:, :, lag:], dwells[:, :, :-lag]) for lag in lags]
    radians, std, is_aliased = 0.0, np.inf, False
    for lag, late, early in [*pairs, (cycle, dwells[1:], dwells[:-1])]:
        products = (late * early.conj()).ravel() * np.exp(-1j * radians * lag)
        total = products.sum()
        if abs(total) <= _SIGNIFICANT * np.linalg.norm(products):
            continue  # noise, or symbols that change
        if abs(change := float(np.angle(total)) / lag) > _SIGNIFICANT * std:
            continue  # the symbols' own pattern
        radians += change
        is_aliased = lag > 1 and _SIGNIFICANT * std * lag > np.pi
        is_aliased = is_aliased and abs(radians) * cycle > _SMALL_TURN
        std = float(np.linalg.norm((products / total).imag)) / lag
    return (radians, std, is_aliased) if abs(radians) > _SIGNIFICANT * std else (0.0, std, False)
