"""An array's measured responses, and what they are between the measured angles."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ...errors import IssacError

MAX_ANGLES = 8192
_MOST_STEPS = 4096  # of the even table
_HALF_BEAM = 2 / np.pi  # how alike two responses are, halfway from a beam's peak to its null
_DENSE = 0.8  # the likeness of rows that are best interpolated as they are
_LEAST_LIKENESS = 0.5  # of neighbouring rows; a uniform line's, 0.6 beamwidths apart


class Pattern:
    """Responses of shape (angles, elements). Each row may have any common phase and level."""

    def __init__(self, angles_deg: ArrayLike, responses: ArrayLike) -> None:
        angles, rows = _checked(angles_deg, responses)
        #: As measured, in order of angle, each row with a mean power of 1.
        self.angles_deg, self.responses, self.is_closed = _in_order(angles, rows)
        angles, rows = self.angles_deg, self.responses
        if _likeness(rows) < _LEAST_LIKENESS:
            raise IssacError(
                f"the pattern's angles are about {np.median(np.diff(angles)):g}° apart, and its "
                "responses change too much between them to interpolate: measure more angles, and "
                "check that each row belongs to its angle"
            )
        low, high = (-180.0, 180.0) if self.is_closed else (angles[0], angles[-1])
        #: The sector's middle and half its width, in radians.
        self.facing, self.reach = np.radians([high + low, high - low]) / 2
        #: From a beam's peak to its first null where beams are narrow, in radians.
        self.beamwidth = _beamwidth(np.radians(angles), rows)

        step = min(np.median(np.diff(angles)) / 2, np.degrees(self.beamwidth) / 16)
        steps = int(np.clip(np.ceil((high - low) / step), 8, _MOST_STEPS))
        places = low + (high - low) * np.arange(-1, steps + 2) / steps
        #: (elements, steps + 3): at even steps from one below the sector to one above it.
        self.table = _aligned(_interpolated(angles, rows, places, self.is_closed)).T
        if self.is_closed:  # one turn must come back to the phase that it left with
            gap = np.angle(np.vdot(self.table[:, 1], self.table[:, -2]))
            self.table *= np.exp(-1j * gap * np.arange(steps + 3) / steps)


def filled_in(
    angles_deg: ArrayLike,
    responses: ArrayLike,
    model: Callable[[np.ndarray], np.ndarray],
    beamwidth: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Angles and responses, with more between them where they are too sparse to interpolate.

    An array departs slowly from its geometry, whose steering vectors `model` gives and whose
    `beamwidth` is in radians, so it is the departure that is interpolated. A geometry that does
    not help is left out.
    """
    angles, rows, is_closed = _in_order(*_checked(angles_deg, responses))
    departures = rows / model(angles).T
    ends = np.append(angles, angles[0] + 360) if is_closed else angles
    parts = int(
        min(np.ceil(8 * np.radians(np.diff(ends).max()) / beamwidth), MAX_ANGLES // len(ends))
    )
    if parts < 2 or not _likeness(rows) < min(_likeness(departures), _DENSE):
        return angles, rows
    places = np.interp(np.arange((len(ends) - 1) * parts + 1) / parts, np.arange(len(ends)), ends)
    return places, _interpolated(angles, departures, places, is_closed) * model(places).T


def _likeness(rows: np.ndarray) -> float:
    """The correlation of typical neighbouring rows, from 0 to 1."""
    units = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return float(np.median(np.abs((units[1:] * units[:-1].conj()).sum(axis=1))))


def _checked(angles_deg: ArrayLike, responses: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    try:
        angles, rows = np.squeeze(np.asarray(angles_deg)), np.asarray(responses)
        is_numeric = angles.dtype.kind in "iuf" and rows.dtype.kind in "iufc"
    except ValueError:
        is_numeric = False
    if not is_numeric:
        raise IssacError("a pattern's angles must be real numbers, and its responses complex")
    if angles.ndim != 1 or not 3 <= len(angles) <= MAX_ANGLES:
        raise IssacError(
            f"a pattern needs a list of 3 to {MAX_ANGLES:,} angles, not the shape {angles.shape}"
        )
    if rows.ndim != 2 or len(rows) != len(angles):
        hint = ": transpose them" if rows.shape[1:] == angles.shape else ""
        raise IssacError(
            f"{len(angles)} angles need responses of the shape ({len(angles)}, elements), not "
            f"{rows.shape}{hint}"
        )
    if not np.iscomplexobj(rows):
        raise IssacError("a pattern's responses must be complex, since angles need their phases")
    usable = np.isfinite(angles) & np.isfinite(rows).all(axis=1) & rows.any(axis=1)
    if not usable.all():
        raise IssacError(
            f"row {np.argmin(usable)} of the pattern (counting from 0) is zero or not finite: "
            "leave that angle out"
        )
    rows = rows.astype(complex) / np.abs(rows).max(axis=1, keepdims=True)
    return angles.astype(float), rows


def _in_order(angles: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """Sorted from the far side of the widest gap, with repeats of an angle merged."""
    wrapped = np.round((angles + 180) % 360 - 180, 9)
    angles, first, group, repeats = np.unique(wrapped, True, True, True)
    if len(angles) < 3:
        raise IssacError(f"a pattern needs at least 3 different angles, not {len(angles)}")
    merged = rows[first]
    for index in np.flatnonzero(repeats > 1):
        merged[index] = np.linalg.svd(rows[group == index], full_matrices=False)[2][0]
    merged /= np.sqrt((np.abs(merged) ** 2).mean(axis=1, keepdims=True))
    gaps = np.diff(angles, prepend=angles[-1] - 360)
    if gaps.max() <= 1.5 * np.sort(gaps)[-2] and gaps.max() < 90:
        return angles, merged, True
    start = 0 if gaps[0] >= gaps.max() - 1e-6 else int(gaps.argmax())
    angles = np.concatenate([angles[start:], angles[:start] + 360])
    return angles - 360 * (angles[0] + angles[-1] > 360), np.roll(merged, -start, axis=0), False


def _aligned(rows: np.ndarray) -> np.ndarray:
    """Each row turned to lie nearest to the one before, which undoes their common phases."""
    turns = np.angle((rows[1:] * rows[:-1].conj()).sum(axis=1))
    return rows * np.exp(-1j * np.cumsum([0, *turns]))[:, None]


def _beamwidth(radians: np.ndarray, rows: np.ndarray) -> float:
    widths = []
    for probe in range(0, len(rows) - 1, 1 + len(rows) // 64):
        likeness = np.abs(rows[probe:] @ rows[probe].conj()) / rows.shape[1]
        after = int(np.argmax(likeness < _HALF_BEAM))
        if after:
            pair = [after, after - 1]
            widths.append(2 * np.interp(_HALF_BEAM, likeness[pair], radians[probe:][pair]))
            widths[-1] -= 2 * radians[probe]
    return min(1.0, float(np.quantile(widths, 0.2))) if widths else 1.0


def _interpolated(
    angles: np.ndarray, rows: np.ndarray, places: np.ndarray, is_closed: bool
) -> np.ndarray:
    """Cubic interpolation, after removing each element's linear phase, which is too fast for it."""
    if is_closed:
        places = (places - angles[0]) % 360 + angles[0]
        turns, around = np.divmod(np.arange(-3, len(angles) + 3), len(angles))
        angles, rows = angles[around] + 360 * turns, rows[around]
    rows = _aligned(rows)
    products, gaps = rows[1:] * rows[:-1].conj(), np.diff(angles)[:, None]
    weights = np.abs(products) + 1e-12

    def with_neighbours(values: np.ndarray) -> np.ndarray:
        padded = np.pad(values, ((1, 1), (0, 0)), "edge")
        return padded[:-2] + 2 * values + padded[2:]

    rates = with_neighbours(weights * np.angle(products) / gaps) / with_neighbours(weights)
    phases = np.cumsum(np.pad(rates * gaps, ((1, 0), (0, 0))), axis=0)
    rest = _cubic(angles, rows * np.exp(-1j * phases), places)
    return rest * np.exp(1j * _cubic(angles, phases, places))


def _cubic(knots: np.ndarray, values: np.ndarray, places: np.ndarray) -> np.ndarray:
    slopes = np.gradient(values, knots, axis=0, edge_order=2)
    left = np.clip(np.searchsorted(knots, places) - 1, 0, len(knots) - 2)
    width = np.diff(knots)[left, None]
    t = (places - knots[left])[:, None] / width
    rise = values[left + 1] - values[left]
    bow = (1 - t) * (width * slopes[left] - rise) + t * (rise - width * slopes[left + 1])
    return values[left] + t * rise + t * (1 - t) * bow
