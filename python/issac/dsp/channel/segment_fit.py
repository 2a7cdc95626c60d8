"""The state of one segment's fit: each transmitter's line, the residual, and who is on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations

import numpy as np

from .blind import best_updates, fit, simplified
from .delay_line import DelayLine
from .grouping import common_signal, without_leaks
from .noise import Observation
from .quality import Quality, measure
from .residual import Residual
from .transmitter import Transmitter
from .updates import MOST_PATHS

Lines = dict[Transmitter, DelayLine]

#: A residual within this factor of the noise is explained.
NOISE_ERROR = 1.1
# Signal over noise power that counts as a transmitter. The noise power is uncertain by about the
# first, and by the second where nothing but that power shows the signal.
_HEARD, _HEARD_BLINDLY = 0.05, 0.3
_CORRELATED = 1.5  # times the most that independent noise correlates the chains
# What is left of a transmitter that has stopped may be another's leak: under these shares of its
# own peak power and of the other's.
_FADED, _LEAKED = 0.01, 0.02
_LEAK_ROUNDS = 3


class SegmentFit:
    """predicted: the transmitters' channels before the fit, in the observation's coordinates."""

    def __init__(self, observation: Observation, predicted: Lines) -> None:
        self.observation, self.predicted = observation, predicted
        self.dimensions = len(observation.covariance)
        #: Those that turned out to be another's paths, and those that only a blind search found.
        self.merged: list[Transmitter] = []
        self.blindly_found: set[Transmitter] = set()
        #: Whether a new line may be anyone's, since nothing tells transmitters apart.
        self.is_anonymous = False
        self.lines: Lines = {}
        self._residual: Residual | None = None
        self._heard: dict[Transmitter, Quality] | None = None
        self._is_settled: bool | None = None
        self.use(predicted)

    def use(self, lines: Lines, residual: Residual | None = None) -> None:
        """Go on with these lines, as far as there are dimensions, and their residual if known."""
        self.lines, self._residual = dict(list(lines.items())[: self.dimensions]), residual
        self._heard = self._is_settled = None

    def adopt(self, residual: Residual) -> None:
        """Go on with a residual's lines for the same transmitters."""
        if residual is not self._residual:
            self.use(dict(zip(self.lines, residual.lines, strict=True)), residual)

    @contextmanager
    def trial(self) -> Iterator[Callable[[], None]]:
        """Undo all changes on leaving, unless the function that it gives was called."""
        state = dict(vars(self), merged=list(self.merged))
        yield state.clear
        vars(self).update(state)

    def residual_of(self, lines: list[DelayLine]) -> Residual:
        return Residual(self.observation.samples, lines, self.observation.snr)

    @property
    def residual(self) -> Residual:
        """There must be lines."""
        self._residual = self._residual or self.residual_of(list(self.lines.values()))
        return self._residual

    @property
    def changed(self) -> list[Transmitter]:
        return [each for each, line in self.lines.items() if line is not self.predicted.get(each)]

    @property
    def is_trained(self) -> bool:
        return any(each.user is not None for each in self.lines)

    @property
    def is_settled(self) -> bool:
        """Whether someone is heard, and no line of those heard can be improved."""
        if self._is_settled is None:
            active = self._active()
            self._is_settled = bool(active) and not best_updates(
                self.residual, active, self.is_trained
            )
        return self._is_settled

    @property
    def has_more(self) -> bool:
        """Whether the residual may hold more than the noise that was there before."""
        if not self.lines or not self.residual.freedom:
            return True
        return self.residual.cost > NOISE_ERROR * self.residual.freedom

    def heard(self) -> dict[Transmitter, Quality]:
        """Those that are on."""
        if self._heard is None:
            found = {each: self._detect(index, each) for index, each in enumerate(self.lines)}
            heard = {each: quality for each, quality in found.items() if quality}
            strengths = {
                e: quality.level * self.lines[e].powers.sum() for e, quality in heard.items()
            }
            leak = _LEAKED * max(strengths.values(), default=0)
            self._heard = {e: heard[e] for e in heard if strengths[e] >= min(_FADED * e.peak, leak)}
        return self._heard

    def refine(self) -> None:
        """The blind fit of the lines that are heard."""
        if self.heard() and not self.is_settled:
            self.adopt(fit(self.residual, self._active(), self.is_trained))
            self.merge(list(self.lines))
        for attempt in range(_LEAK_ROUNDS if len(self.lines) > 1 else 0):
            better = {i: without_leaks(self.residual, i, attempt > 0) for i in self._active()}
            if any(better.values()):
                lines = [better.get(i) or line for i, line in enumerate(self.lines.values())]
                self.adopt(self.residual_of(lines))
            elif attempt or self.residual.freedom:
                break
        self._is_settled = bool(self.heard())

    def merge(self, candidates: list[Transmitter]) -> None:
        """Join each of these to an earlier line that carries the same signal."""
        lines = dict(self.lines)
        for (first, kept), (second, other) in combinations(enumerate(self.lines), 2):
            is_open = (
                kept in lines and other in lines and other in candidates and other.user is None
            )
            if is_open and (peak := common_signal(self.residual, first, second)):
                paths = lines.pop(other).shifted(peak.delay, peak.doppler, peak.sums[0])
                if lines[kept].paths < MOST_PATHS and other not in self.blindly_found:
                    lines[kept] = lines[kept].with_paths(paths)
                self.merged.append(other)
        if len(lines) < len(self.lines):
            self.use(lines)

    def keep_streams_steady(self, before: Lines) -> None:
        """Give the changed lines the gain, phase and delay of these earlier ones to the chains."""
        lines, changed = dict(self.lines), self.changed
        for index, each in enumerate(self.lines):
            # Better noise powers can show that another of a new line's paths is the strongest.
            if each in changed or (each not in before and each in self.heard()):
                quality = self.heard().get(each) or measure(self.residual, index)
                earlier = (
                    before[each].through(self.observation.to_white) if each in before else None
                )
                line = each.continued(lines[each], earlier, quality)
                lines[each] = simplified(line, self.residual.gradient(index))
        if lines != self.lines:
            self.use(lines)

    def _active(self) -> list[int]:
        return [index for index, each in enumerate(self.lines) if each in self.heard()]

    def _detect(self, index: int, each: Transmitter) -> Quality | None:
        """By its stream's power; or for a lone weak one, by the chains' correlation."""
        quality = measure(self.residual, index)
        # A second path has passed a test of its own, which needs no noise power.
        is_doubtful = each in self.blindly_found and self.lines[each].paths == 1
        if quality.excess > (_HEARD_BLINDLY if is_doubtful else _HEARD):
            return quality
        if self.observation.is_single:
            return replace(quality, excess=np.inf, snr=np.nan)
        is_shared = self.observation.correlation > _CORRELATED * np.sqrt(quality.redundancy)
        is_alone = len(self.lines) == 1 and self.residual.freedom > 0
        return quality if is_alone and is_shared and quality.excess > -_HEARD / 2 else None
