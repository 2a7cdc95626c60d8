"""The search for the pilots in a window, over the timing, the carrier and the symbol rate."""

from functools import reduce

import numpy as np

from ... import _kernels
from ..model.frame import MAX_DELAY
from ..timing.preamble import Correlator
from .window import Lock, Window

_CARRIER_REACH = 0.05  # cycles a symbol
_MOST_CARRIERS = 16  # on either side
_CLOCK_REACH, _RATE_REACH = 1e-4, 0.015  # of a weak transmitter's symbol rate, and a clear one's
# Evidence at another symbol rate counts less, since the best of many rates is taken.
_SLIDING, _ANY_PERIOD = 0.98, 0.9
_TRIED = 4  # candidates that go on to be verified

_Found = tuple[float, float, int, float]  # evidence, instant, which carrier, samples a symbol


class Search:
    """The GLRT for the pilots at each instant of a window, for each carrier on a grid.

    Evidence is in nats, and has a mean of 1 at most where there are no pilots.
    """

    def __init__(self, window: Window) -> None:
        frame, count = window.frame, len(window.pilots)
        self._window, self._fine = window, 1 if frame.sps == 1 else 4
        symbols = int(len(window.samples) / frame.sps)
        self._nominal = nominal = Lock.expected(0, frame)
        read = window.read(nominal, 1, symbols, np.arange(self._fine) / self._fine)[0]
        read = read.reshape(-1, window.dimensions)
        sides = min(int(_CARRIER_REACH * 2 * count), _MOST_CARRIERS)
        self._carriers = np.array(sorted(range(-sides, sides + 1), key=abs)) / (2 * count)

        # Two weightings. As received, a few pilots stand out best. Whitened by all that is
        # received, they stand out beside other paths and stronger transmitters.
        powers, directions = np.linalg.eigh(_kernels.scatter(read, 1))
        read = (read @ directions.conj().astype(np.complex64)).reshape(symbols, self._fine, -1)
        whitened = powers[-1] / (powers + 1e-6 * powers[-1] + 1e-20)
        views = np.stack([np.ones_like(powers), whitened + 1e-20], axis=1)[:, : window.dimensions]
        correlator = Correlator(np.moveaxis(read, 0, -1), count)
        energy = correlator.energy().T.swapaxes(1, 2) @ views
        freedom = np.array([1, window.dimensions])[: views.shape[1]]
        evidence = []
        for carrier in self._carriers:
            pilots = window.pilots * np.exp(2j * np.pi * carrier * np.arange(count))
            match = correlator.explained(pilots).T.swapaxes(1, 2) @ views / energy
            nats = -(count - 1) * freedom * np.log1p(-np.minimum(match, 0.99))
            evidence.append((1 + (nats - freedom) / np.sqrt(freedom)).reshape(-1, len(freedom)).T)
        #: (carriers, views, instants)
        self._evidence = np.array(evidence, np.float32)

    def repeating(self) -> list[Lock]:
        """The likeliest few timings and carriers of blocks that follow each other."""
        frame = self._window.frame
        length = frame.block_symbols * self._fine
        blocks = -(-self._evidence.shape[2] // length)
        slide = min(int(_CLOCK_REACH * length * blocks), 8) * (self._fine > 1)
        padding = (slide, slide + blocks * length - self._evidence.shape[2])
        excess = np.pad(self._evidence - 1, ((0, 0), (0, 0), padding))
        found: list[_Found] = []
        for total in sorted(range(-slide, slide + 1), key=abs):
            firsts = slide + np.round(np.arange(blocks) * (length + total / blocks)).astype(int)
            folded = reduce(np.add, (excess[..., at : at + length] for at in firsts.tolist()))
            step = frame.sps * (1 + total / (blocks * length))
            for (carrier, view), position in np.ndenumerate(np.argmax(folded, axis=2)):
                height = float(folded[carrier, view, position])
                found.append((height * (_SLIDING if total else 1), position, carrier, step))
        if self._fine > 1:
            found += self._through_the_highest(length, blocks)
        return self._best(found, np.log(length) + np.sqrt(2 * blocks * np.log(length)))

    def _through_the_highest(self, length: int, blocks: int) -> list[_Found]:
        """Candidates with a wider range of periods, but through each carrier's highest peak."""
        found = []
        periods = (
            length + np.arange(-1, 1, 1 / (_RATE_REACH * length * blocks)) * _RATE_REACH * length
        )
        offsets = np.round(periods[:, None] * np.arange(-blocks, blocks + 1)).astype(int)
        for carrier, row in enumerate(self._evidence[:, -1]):
            peak = int(row.argmax())
            heights = np.pad(row - 1, 1)[np.clip(peak + offsets + 1, 0, len(row) + 1)].sum(axis=1)
            period = periods[heights.argmax()]
            step = self._window.frame.sps * period / length
            found.append((_ANY_PERIOD * heights.max(), peak % period, carrier, step))
        return found

    def bursts(self) -> list[list[Lock]]:
        """The same for each burst that stands out by itself, the clearest first."""
        frame, fine = self._window.frame, self._fine
        left = self._evidence.max(axis=1)
        near, bursts = (len(frame.pilots) + MAX_DELAY) * fine, []
        while left.max() > (least := np.log(left.size)):
            position = int(left.max(axis=0).argmax())
            first = max(0, position - near)
            places = first + left[:, first : position + near].argmax(axis=1)
            found = [(left[c, at], at, c, frame.sps) for c, at in enumerate(places.tolist())]
            bursts.append(self._best(found, least))
            left[:, first : position + near] = 0
        return bursts

    def _best(self, found: list[_Found], least: float) -> list[Lock]:
        found.sort(key=lambda entry: -entry[0])
        spread, sps = self._nominal.carrier_spread, self._nominal.step
        locks: dict[tuple[float, int], Lock] = {}
        for height, position, carrier, step in found:
            if height > max(least, found[0][0] / 3) and len(locks) < _TRIED:
                lock = Lock(position * sps / self._fine, step, self._carriers[carrier], spread)
                locks.setdefault((position // self._fine, carrier), lock)
        return list(locks.values())
