"""Beam Sink."""

import math
from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from ..blocks.runtime.base import complexes
from ..blocks.runtime.readers import unstamped_blocks
from ..blocks.runtime.tags import BlockStamp
from ..dsp.model.array import Array
from ..dsp.model.codebook import whiteners
from ..dsp.timing.events import Steer
from ..errors import IssacError, number
from . import style
from .angle_plot import AnglePlot
from .sink import ArraySink
from .taps import CommandTap, Tap


class BeamSink(ArraySink):
    """Shows the present analog beams, and the pattern that the combiner makes of them.

    Gains are over that of one element. A panel's are the best at any of its paths' elevations.

    Inputs: 0 a receiver's ĥ, whose stamps carry the beams. With `true_slots`, 1 that many true
    angles, from a Multipath Channel.

    range_db: how far below the array's full gain the picture reaches.
    commands: take the beams from a message input `command` instead, with no other inputs. It then
        shows the best combination of the beams towards each angle, and any angles found.
    """

    def __init__(
        self,
        array: Array,
        *,
        true_slots: int = 0,
        polar: bool = False,
        range_db: float = 30.0,
        title: str = "Beams",
        commands: bool = False,
    ) -> None:
        if not isinstance(array, Array):
            raise IssacError(
                "a beam's pattern needs a geometry: give an issac.Array. If it is unknown, a line "
                "of as many elements shows the beams' spatial spectrum"
            )
        if commands and true_slots:
            raise IssacError("commands have no time to match true angles to: give only one of them")
        self._tap: Tap | CommandTap = (
            CommandTap(array)
            if commands
            else Tap(complexes(array.elements), unstamped_blocks(), array=array)
        )
        self._range_db, self._is_polar = number("the range in dB", range_db, 1, 200), polar
        ArraySink.__init__(self, "Beam Sink", title, [self._tap], true_slots)

    def lay_out(self, array: Array) -> None:
        points = int(np.clip(16 * array.reach / array.beamwidth, 361, 4096))
        self._grid = array.to_degrees(np.linspace(-array.reach, array.reach, points))
        if array.sky:
            self._grid = np.linspace(*array.sector_deg, points)
        self._cut = lru_cache(maxsize=8)(partial(array.steering, self._grid))

        top = 5 * math.ceil(2 * math.log10(array.elements))  # the full gain, rounded up to 5 dB
        levels, polar = (top - self._range_db, top), self._is_polar
        self._plot = AnglePlot(self.widget, "Array gain (dB)", array.sector_deg, levels, polar)
        self.true_lines = style.Curve(self._plot.axes, style.INK, dashed=True)
        self.analog = style.Curve(self._plot.axes, style.ORANGE)
        self.combined = style.Curve(self._plot.axes, style.BLUE, bold=True)
        keys = [(style.LINE, style.ORANGE, "Analog beams"), (style.LINE, style.BLUE, "Combined")]
        if isinstance(self._tap, CommandTap):
            self.found_lines = style.Curve(self._plot.axes, style.GREEN, dashed=True)
            keys[1] = (style.LINE, style.BLUE, "Best combination")
            keys.append((style.DASHES, style.GREEN, "Angles found"))
        style.add_legend(self.widget, keys + [style.TRUTH_KEY] * bool(self.truth))

    def draw(self) -> None:
        if isinstance(self._tap, Tap):
            self._draw_estimate(*self._tap.latest()[-1])
        elif self._tap.last:
            self._draw_command(self._tap.last)

    def _draw_command(self, command: Steer) -> None:
        beams = command.weights[:, command.weights.any(axis=0)]
        basis = beams @ whiteners(beams, 1e-6) if beams.size else beams
        cuts = self._cuts(command.elevations_deg)
        self.analog.trace(*self._patterns(_unit(beams.T[:, None]), cuts))
        self.combined.trace(*self._patterns(basis.T[None], cuts))
        self.found_lines.trace(*self._plot.rays(command.angles_deg))

    def _draw_estimate(self, stamp: BlockStamp, channel: np.ndarray) -> None:
        beams, combiner = np.empty((len(channel), 0)), channel[:, None]  # a digital array has none
        if stamp.weights.any():
            beams = stamp.weights[:, stamp.weights.any(axis=0)]
            basis = beams @ whiteners(beams, 1e-6)
            combiner = basis @ (basis.conj().T @ combiner)
        if stamp.fingers:  # these have nulls too, which ĥ does not show
            chains = stamp.weights if beams.size else np.eye(len(channel))
            combiner = chains @ np.reshape(stamp.fingers, (-1, chains.shape[1])).T
        cuts = self._cuts(stamp.elevations_deg)
        self.analog.trace(*self._patterns(_unit(beams.T[:, None]), cuts))
        self.combined.trace(*self._patterns(_unit(combiner.T[None]), cuts))
        if self.truth:
            self.true_lines.trace(*self._plot.rays(self.truth.at([stamp.clock])[0]))

    def _cuts(self, elevations_deg: Iterable[float]) -> np.ndarray:
        """(elevations, elements, angles) steering vectors."""
        elevations = {round(deg) for deg in elevations_deg if np.isfinite(deg)}
        return np.array([self._cut(elevation) for elevation in elevations or [None]])

    def _patterns(self, weights: np.ndarray, cuts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One curve for (patterns, rows, elements) weights, with NaN between the patterns.

        The powers of a pattern's rows add up.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            powers = (np.abs(weights.conj() @ cuts[:, None]) ** 2).sum(axis=2)
            gains_db = 10 * np.log10(powers.max(axis=0))
        angles = np.tile(np.append(self._grid, np.nan), len(gains_db))
        return self._plot.place(angles, np.pad(gains_db, ((0, 0), (0, 1))).ravel())


def _unit(weights: np.ndarray) -> np.ndarray:
    """(patterns, rows, elements) weights, scaled so that each pattern passes unit noise power."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(weights / np.linalg.norm(weights, axis=(1, 2), keepdims=True))
