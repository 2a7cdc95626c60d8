"""What is known of one transmitter between segments."""

from dataclasses import dataclass, field

import numpy as np

from .cross_spectra import power
from .delay_line import STEP, DelayLine
from .gain import along, on_steadiest_path, with_steady_power
from .quality import Quality

_OTHER_STATION = 0.8  # a squared correlation of two channels, under which no station jumps
_JUMP_STEPS = 4  # of signal, within which a change counts as a jump
_BRIEF = 4096  # samples
_MOST_DRIFT, _CORRECTION = 10.0, 0.1  # of the stream's power; and the share made up in a segment


@dataclass(eq=False)
class Transmitter:
    """line: its channel to the chains; None while no beam catches it.
    offset: the delay, Doppler shift and phasor of the line's anchor against the stream. They are
        not 0, 0 and 1 once the path that the stream started on has faded.
    is_absent: it has been silent so long that it is no longer nulled.
    longest_pause: in samples, after which it came back. samples_on: in all.
    user: its column of the training, if known.
    heard: the clock at the end of the last segment in which it was on. quality: in that segment.
    level: its stream's power while it is on, as all chains last showed it.
    strength: its power over the noise's, summed over the chains. peak: the most so far.
    jumps: how often its channel has jumped, as when two stations take turns.
    signatures: (paths, elements) unit responses of its strong paths, to know it by.
    """

    line: DelayLine | None = None
    offset: tuple[float, float, complex] = (0.0, 0.0, 1)
    is_absent: bool = False
    longest_pause: int = 0
    samples_on: int = 0
    user: int | None = None
    heard: int = -(2**62)
    quality: Quality | None = None
    level: float = 0.0
    strength: float = 0.0
    peak: float = 0.0
    jumps: int = 0
    signatures: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def stream_line(self) -> DelayLine:
        """The channel from its stream to the chains."""
        assert self.line
        return self.line if self.offset == (0, 0, 1) else self.line.shifted(*self.offset)

    def is_provisional(self, quality: Quality) -> bool:
        """Whether it was heard only briefly and far worse than this, as through beams that caught
        an echo. Its stream should then start again, on the strongest path."""
        return bool(
            self.quality and self.samples_on < _BRIEF and quality.snr > 2 * self.quality.snr
        )

    def advance(self, elapsed: int) -> None:
        """Predict the line for a segment that starts so many samples after the last one."""
        if self.line is None:
            return
        at = float(elapsed)
        if len(self.line.gains) > 1 and self.quality:
            at = min(at, STEP * (np.flatnonzero(self.quality.levels)[-1] + 0.5))
        self.line, (delay, doppler, phasor) = self.line.frozen(at, elapsed), self.offset
        self.offset = delay, doppler, phasor * np.exp(2j * np.pi * doppler * elapsed)

    def continued(self, line: DelayLine, before: DelayLine | None, quality: Quality) -> DelayLine:
        """A fitted line, with the factor that keeps the stream as it was under the line `before`.

        With no such line, the stream takes the delay and carrier of the strongest path.
        """
        levels = quality.levels / (self.level if before and self.level else quality.level)
        is_on = np.flatnonzero(levels)
        if before is None:
            first = is_on[: 2 * _JUMP_STEPS][-1] if len(line.gains) > 1 else 0
            path = int(power(line.gains[first, : line.paths]).sum(axis=1).argmax())
            line = line.shifted(-line.delays[path], -line.dopplers[path], 1)
            before = line.with_gains(line.gains[first, None])
            levels = levels / levels[is_on[: 2 * _JUMP_STEPS]].mean()
        shared = min(line.paths, before.paths)
        if len(line.gains) > 1:  # a fade bends the shifts that were fitted before it was tracked
            errors = np.pad(
                line.dopplers[:shared] - before.dopplers[:shared], (0, len(line.delays) - shared)
            )
            line = line.with_shifts(-errors)
        seen = line.gains[is_on[_JUMP_STEPS // 2 :: _JUMP_STEPS] if len(line.gains) > 1 else [0]]
        rows = np.concatenate([before.gains[:, :shared], seen[:, :shared]])
        rows = rows.reshape(len(rows), -1)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30
        self.jumps += int((power((rows[1:] * rows[:-1].conj()).sum(axis=1)) < _OTHER_STATION).sum())
        steady = on_steadiest_path(line, before, levels)
        return (
            steady
            or along(line, before, quality.spectrum)
            or with_steady_power(line, quality.spectrum, before)
        )

    def store(self, line: DelayLine, elements: int, is_new: bool) -> float:
        """Keep a line to the chains, and return the factor that its gains were given.

        A new stream has the gain of its strongest path at one element. Under fading, one steadiest
        path after another would let that wander off for good, so it is slowly pulled back.
        """
        excess = line.powers[line.strongest] / elements
        factor = excess**-0.5
        if not is_new:
            factor = (np.clip(excess, 1 / _MOST_DRIFT, _MOST_DRIFT) / excess) ** _CORRECTION
        delay, doppler, phasor = (0.0, 0.0, 1) if is_new else self.offset
        later, faster = line.delays[line.anchor], line.dopplers[line.anchor]
        self.line = line.shifted(-later, -faster, factor)
        self.offset = delay + later, doppler + faster, phasor
        return float(factor)
