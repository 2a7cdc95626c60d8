"""One estimate of a transmitter's samples, from one of its paths."""

from dataclasses import dataclass, field

import numpy as np

from ... import _kernels
from ..model.pulse import band_limited
from .segments import MARGIN, Segment

#: Samples between the strongest path and any other that is combined with it.
MAX_LAG = 128
#: How far a fractional delay's filter reaches, by how near the signal comes to the band's edges.
REACHES = 6, 16, 128
_WHOLE = 2e-3  # a delay this near to a whole number of samples needs no filter


@dataclass(eq=False)
class Branch:
    """The sum of some (fingers, chains) `beams`, each through its row of centred `taps`, read
    `delay` samples later and with the `doppler` shift, in cycles a sample, taken out.

    signature: what the path gives the elements, with unit power on each. The branch passes it as 1.
    noise: what it passes of noise with unit power.
    gain: the path's amplitude over its stream's, once that is known.
    power: as last measured.
    """

    beams: np.ndarray
    signature: np.ndarray
    noise: float
    taps: np.ndarray = field(default_factory=lambda: np.ones((1, 1), np.complex64))
    delay: float = 0.0
    doppler: float = 0.0
    reach: int = REACHES[1]
    angle_deg: float = np.nan
    elevation_deg: float = np.nan
    gain: complex | None = None
    power: float = 0.0
    is_present: bool = True
    _turned: tuple[int, float] = (0, 0.0)  # a clock, and the cycles by then
    _filter: tuple[tuple[float, int], np.ndarray] | None = None

    def become(self, fresh: "Branch") -> None:
        """Take the weights of a new look at the same path, with no step in the output's phase."""
        turn = np.exp(1j * np.angle(np.vdot(fresh.signature, self.signature)))
        self.beams, self.signature = fresh.beams * turn, fresh.signature * turn
        self.noise, self.is_present = fresh.noise, True
        self.angle_deg, self.elevation_deg = fresh.angle_deg, fresh.elevation_deg
        if self.taps.size + fresh.taps.size > 2:
            self.taps, self._filter = fresh.taps, None

    def cycles(self, clock: int) -> float:
        """How far the Doppler shift has turned by then."""
        return (self._turned[1] + self.doppler * (clock - self._turned[0])) % 1

    def retune(self, doppler: float, clock: int) -> None:
        self._turned, self.doppler = (clock, self.cycles(clock)), doppler

    def rows(self, segment: Segment) -> tuple[int, int]:
        """The segment's rows that came through its beams."""
        if not (segment.before.any() or segment.after.any()):
            return segment.start, segment.end
        chain = np.abs(self.beams[0]).argmax()
        first = 0 if segment.before[chain] else segment.start
        return first, len(segment.samples) if segment.after[chain] else segment.end

    def read(self, segment: Segment, out: np.ndarray) -> None:
        """Fill `out` from the segment's start on."""
        first, last = self.rows(segment)
        whole, taps = round(self.delay), self._taps()
        _kernels.read_branch(
            segment.samples[first:last],
            self.beams,
            taps,
            segment.start - first + whole - taps.shape[1] // 2,
            self.cycles(segment.clock),
            self.doppler,
            out,
        )

    def _taps(self) -> np.ndarray:
        """With the fraction of the delay."""
        fraction = self.delay - round(self.delay)
        if abs(fraction) < _WHOLE:
            return self.taps
        reach = max(
            REACHES[0], min(self.reach, MARGIN - abs(round(self.delay)) - self.taps.shape[1])
        )
        if not self._filter or self._filter[0] != (fraction, reach):
            pulse = band_limited(reach).at(np.arange(-reach, reach + 1) - fraction)
            taps = np.array([np.convolve(row, pulse) for row in self.taps], np.complex64)
            self._filter = (fraction, reach), taps
        return self._filter[1]


def read_all(branches: list[Branch], segment: Segment, count: int) -> np.ndarray:
    """(branches, count) samples."""
    out = np.empty((len(branches), count), np.complex64)
    for branch, row in zip(branches, out, strict=True):
        branch.read(segment, row)
    return out
