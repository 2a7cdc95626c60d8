"""Preparing samples for the receivers: a level that float32 can square, and no channel of NaN."""

from dataclasses import replace

import numpy as np

from .layouts import Samples
from .problems import listed
from .reader import Contents, Request

#: Within 2^±40, sums of squares stay far inside float32's range of 2^±126.
_MAX_EXPONENT = 40
_WINDOWS, _WINDOW_LENGTH = 16, 64  # the samples that are inspected, spread over the recording
_MIN_VALUES = 16  # for a median that a few outliers cannot move
_SCAN_VALUES, _SCAN_READS = 2**18, 256  # the search through silence ends within a few seconds


def conditioned(name: object, contents: Contents, request: Request) -> Contents:
    """The recording, rescaled if its level is extreme, and with zeros for a channel of NaN.

    The factor is a power of two, which is exact. It brings the median magnitude near 1.
    """
    samples = contents.samples
    starts = np.linspace(0, max(0, samples.length - _WINDOW_LENGTH), _WINDOWS).astype(int)
    rows = np.vstack([_read(samples, start, _WINDOW_LENGTH) for start in set(starts.tolist())])
    exponent = _median_exponent(samples, rows)
    if abs(exponent) > _MAX_EXPONENT:
        request.warn(
            name,
            f"its samples are about 1e{exponent * np.log10(2):+.0f} in size, so they are "
            f"multiplied by 2^{-exponent}",
        )
    else:
        exponent = 0
    has_values = np.isfinite(rows).any(axis=0)
    missing = np.flatnonzero(~has_values & has_values.any()).tolist()
    if missing:
        request.warn(
            name,
            f"channel {listed(map(str, missing))} (counting from 0) has NaN or infinity "
            "throughout, and is read as a dead channel of zeros",
        )
    if not (exponent or missing):
        return contents
    return replace(contents, samples=_Conditioned(samples, -exponent, missing), exponent=exponent)


class _Conditioned:
    def __init__(self, samples: Samples, exponent: int, missing: list[int]) -> None:
        self.channels, self.length = samples.channels, samples.length
        self._samples, self._exponent, self._missing = samples, exponent, missing

    def read_into(self, start: int, out: np.ndarray) -> None:
        rows = _read(self._samples, start, len(out))
        columns = rows[:, self._missing]
        rows[:, self._missing] = np.where(np.isfinite(columns), columns, 0)
        with np.errstate(all="ignore"):  # an outlier may become infinite, and is then left out
            out[:] = np.ldexp(rows.view(float), self._exponent).view(complex)


def _read(samples: Samples, start: int, count: int) -> np.ndarray:
    """In double precision, since a file of doubles may lie outside float32's range."""
    rows = np.empty((min(count, samples.length - start), samples.channels), complex)
    samples.read_into(start, rows)
    return rows


def _median_exponent(samples: Samples, rows: np.ndarray) -> int:
    """Of the finite values other than 0. If `rows` has few, as between bursts, more are sought."""
    step = max(1, _SCAN_VALUES // samples.channels)
    exponents = _exponents(rows)
    for start in range(0, min(samples.length, _SCAN_READS * step), step):
        if len(exponents) >= _MIN_VALUES:
            break
        exponents = np.append(exponents if start else [], _exponents(_read(samples, start, step)))
    return int(np.median(exponents)) if len(exponents) else 0


def _exponents(rows: np.ndarray) -> np.ndarray:
    sizes = np.maximum(np.abs(rows.real), np.abs(rows.imag))
    return np.frexp(sizes[np.isfinite(sizes) & (sizes > 0)])[1]
