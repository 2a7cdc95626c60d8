"""The usual sets of data symbols, with unit power."""

import numpy as np


def _ring(count: int, first_deg: float) -> np.ndarray:
    return np.exp(1j * np.radians(first_deg + 360 * np.arange(count) / count))


def _square(side: int, without_corners: bool = False) -> np.ndarray:
    levels = np.arange(1 - side, side, 2)
    points = (levels[:, None] + 1j * levels).ravel()
    if without_corners:
        points = points[np.abs(points.real * points.imag) < (side - 1) ** 2]
    return points / np.sqrt(np.mean(np.abs(points) ** 2))


POINTS: dict[str, np.ndarray] = {
    "bpsk": _ring(2, 0),
    "qpsk": _ring(4, 45),
    "8psk": _ring(8, 0),
    "16qam": _square(4),
    "32qam": _square(6, without_corners=True),
    "64qam": _square(8),
    "256qam": _square(16),
}
