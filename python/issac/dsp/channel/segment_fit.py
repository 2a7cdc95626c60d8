"""The fit of one segment: who is there, and each one's channel."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

import numpy as np

from .blind import best_updates, fit, simplified
from .cross_spectra import FREQUENCIES
from .delay_line import DelayLine
from .esprit import fewest_paths
from .estimators import Blind, Estimator, Proposal
from .gain import common_factor
from .grouping import after_a_jump, common_signal, have_like_powers, without_leaks
from .noise import Observation
from .quality import Quality, measure
from .residual import Residual
from .transmitter import Transmitter
from .updates import MOST_PATHS

# Signal over noise power that counts as a transmitter. The noise power is uncertain by about the
# first, and by the second where nothing but that power shows the signal.
_HEARD, _HEARD_BLINDLY = 0.05, 0.3
# What is left of a transmitter that has stopped may be another's leak: under these shares of its
# own peak power and of the other's.
_FADED, _LEAKED = 0.01, 0.02
_AGREES = 4.0  # times a trained line's expected error, within which the known line is kept
_DISTINCT = 0.9  # the squared correlation of two directions under which both can be nulled
_LEAK_ROUNDS = 2
_NOISE_ERROR = 1.1  # a residual within this factor of the noise is explained
_SIMPLER = 1.03  # the cost that a line with fewer paths may add


class SegmentFit:
    """lines: the transmitters' predicted channels, in the observation's coordinates."""

    def __init__(self, observation: Observation, lines: dict[Transmitter, DelayLine]) -> None:
        self.observation, self.predicted = observation, lines
        #: Those whose lines were fitted anew, and those that turned out to be another's paths.
        self.changed: list[Transmitter] = []
        self.merged: list[Transmitter] = []
        self._blindly_found: set[Transmitter] = set()
        #: Whether a new line may be anyone's, since nothing tells transmitters apart.
        self.is_anonymous = False
        self.lines: dict[Transmitter, DelayLine] = {}
        self._residual: Residual | None = None
        self._heard: dict[Transmitter, Quality] | None = None
        self._is_settled: bool | None = None
        self._use(dict(list(lines.items())[: len(observation.covariance)]))

    def heard(self) -> dict[Transmitter, Quality]:
        """Those that are on."""
        if self._heard is None:
            self._heard = self._measure()
        return self._heard

    @property
    def is_settled(self) -> bool:
        """Whether someone is heard, and no line of those heard can be improved."""
        if self._is_settled is None:
            self._is_settled = bool(self.residual and self.heard())
            if self.residual and self._is_settled:
                self._is_settled = not best_updates(self.residual, self._active(), self._is_trained)
        return self._is_settled

    @property
    def has_more(self) -> bool:
        """Whether the residual holds more than the noise that was there before."""
        residual = self.residual
        return (
            not residual or not residual.freedom or residual.cost > _NOISE_ERROR * residual.freedom
        )

    def learn(self, estimators: Iterable[Estimator]) -> None:
        """Take each estimator's proposals in turn, and refine all lines that are heard."""
        for each, line in self.lines.items() if self.has_more else []:
            assert self.residual
            if each not in self.heard() and (jumped := after_a_jump(line, self.residual)):
                self._use(self.lines | {each: jumped})
                self._note_changes(self.lines)
        for estimator in estimators:
            levels = {each: quality.level for each, quality in self.heard().items()}
            known = [
                line.shifted(0, 0, (each.level or levels.get(each, 1e-18)) ** 0.5)
                for each, line in self.lines.items()
            ]
            proposals = estimator(self.observation, known)
            if isinstance(estimator, Blind):
                self._try_blindly(proposals[0].line, estimator.replaces)
            elif proposals:
                self._add(proposals)
        self.refine()
        if self.residual and len(self.lines) == 1 and self.changed and not self.predicted:
            self._try_fewer_paths(self.residual)

    def refine(self) -> None:
        """The blind fit of the lines that are heard."""
        if not self.residual or (self.is_settled and len(self.lines) == 1):
            return
        if not self.is_settled:
            self._adopt(fit(self.residual, self._active(), self._is_trained))
            self._merge(list(self.lines))
        for _ in range(_LEAK_ROUNDS if len(self.lines) > 1 else 0):
            better = {i: without_leaks(self.residual, i) for i in self._active()}
            if not any(better.values()):
                break
            lines = [better.get(i) or line for i, line in enumerate(self.lines.values())]
            self._adopt(Residual(self.observation.samples, lines, self.observation.snr))
        self._is_settled = True

    def keep_streams_steady(self, before: dict[Transmitter, DelayLine]) -> None:
        """Give the changed lines the gain, phase and delay of these earlier ones to the chains."""
        lines, residual = dict(self.lines), self.residual
        # Better noise powers can show that another of a new line's paths is the strongest.
        self.changed += [each for each in self.heard() if each not in [*before, *self.changed]]
        for index, each in enumerate(self.lines):
            if residual and each in self.changed:
                quality = self.heard().get(each) or measure(residual, index)
                earlier = (
                    before[each].through(self.observation.to_white) if each in before else None
                )
                line = each.continued(lines[each], earlier, quality)
                lines[each] = simplified(line, residual.gradient(index))
        if self.changed:
            self._use(lines)

    def rename(self, old: Transmitter, new: Transmitter) -> Transmitter:
        self.lines = {new if each is old else each: line for each, line in self.lines.items()}
        self._heard = None
        return new

    def rescale(self, each: Transmitter, factor: float) -> None:
        if factor != 1:
            self._use(self.lines | {each: self.lines[each].shifted(0, 0, factor)})

    def _use(self, lines: dict[Transmitter, DelayLine], residual: Residual | None = None) -> None:
        self.lines, self._residual = lines, residual
        self._heard = self._is_settled = None

    @property
    def residual(self) -> Residual | None:
        if self.lines and not self._residual:
            observed = self.observation
            self._residual = Residual(observed.samples, list(self.lines.values()), observed.snr)
        return self._residual

    def _adopt(self, residual: Residual) -> None:
        if residual is not self._residual:
            lines = dict(zip(self.lines, residual.lines, strict=True))
            self._note_changes(lines)
            self._use(lines, residual)

    def _note_changes(self, lines: dict[Transmitter, DelayLine]) -> None:
        self.changed = [
            each for each, line in lines.items() if line is not self.predicted.get(each)
        ]

    @property
    def _is_trained(self) -> bool:
        return any(each.user is not None for each in self.lines)

    def _active(self) -> list[int]:
        return [index for index, each in enumerate(self.lines) if each in self.heard()]

    def _measure(self) -> dict[Transmitter, Quality]:
        heard, strengths = {}, {}
        for index, (each, line) in enumerate(self.lines.items()):
            assert self.residual
            quality = measure(self.residual, index)
            # A second path has passed a test of its own, which needs no noise power.
            is_doubtful = each in self._blindly_found and line.paths == 1
            least = _HEARD_BLINDLY if is_doubtful else _HEARD
            is_shared = self.observation.correlation > 1.5 * np.sqrt(quality.redundancy)
            is_alone = len(self.lines) == 1 and self.residual.freedom > 0
            if self.observation.is_single and quality.excess <= least:
                quality = replace(quality, excess=np.inf, snr=np.nan)
            if quality.excess > least or (is_alone and is_shared and quality.excess > -_HEARD / 2):
                heard[each], strengths[each] = quality, quality.level * line.powers.sum()
        loudest = max(strengths.values(), default=0)
        return {
            each: quality
            for each, quality in heard.items()
            if strengths[each] >= min(_FADED * each.peak, _LEAKED * loudest)
        }

    def _add(self, proposals: list[Proposal]) -> None:
        """Trained lines replace their users', unless those still agree. Others are new."""
        lines, new = dict(self.lines), []
        for proposal in proposals:
            if proposal.user is not None:
                lines = self._with_trained(lines, proposal)
            elif len(lines) < len(self.observation.covariance) and _is_new(proposal.line, lines):
                new.append(Transmitter())
                lines[new[-1]] = proposal.line
        if lines == self.lines:
            return
        self._use(dict(list(lines.items())[: len(self.observation.covariance)]))
        self._merge(new)
        heard = self.heard()
        if unheard := [e for e in new if e in self.lines and e not in heard]:
            self._use({each: line for each, line in self.lines.items() if each not in unheard})
        self._note_changes(self.lines)
        if new and not self.predicted and all(each.user is None for each in self.lines):
            self._try_as_one()

    def _try_as_one(self) -> None:
        """Where the paths do not explain the samples, or only as several transmitters that send at
        the same times and frequencies, see whether one transmitter does so blindly."""
        residual = self.residual
        if (
            not residual
            or len(residual.samples.T) < 2
            or not (have_like_powers(residual) if len(self.lines) > 1 else self.has_more)
        ):
            return
        line = Blind()(self.observation, [])[0].line
        one = fit(Residual(residual.samples, [line], residual.snr), [0])
        is_better = one.cost < _NOISE_ERROR * one.freedom and len(self.lines) > 1
        if not is_better:
            self.refine()
            assert self.residual
            several = self.residual
            cost = several.cost / several.freedom if several.freedom else _SIMPLER
            is_simpler = len(several.lines) > 1 or one.lines[0].paths < several.lines[0].paths
            is_better = one.cost / one.freedom < cost * (_SIMPLER if is_simpler else 1 / _SIMPLER)
        if is_better:
            self._use({next(iter(self.lines)): one.lines[0]}, one)
            self._note_changes(self.lines)

    def _try_fewer_paths(self, residual: Residual) -> None:
        gradient = residual.gradient(0)
        line = fewest_paths(residual.lines[0], gradient.spectrum, gradient.times[0])
        if line and self.changed[0].user is None and np.ptp(residual.lines[0].delays) > 0.1:
            fewer = fit(Residual(residual.samples, [line], residual.snr), [0])
            if fewer.cost < _SIMPLER * residual.cost and fewer.lines[0].paths <= line.paths:
                self._adopt(fewer)

    def _with_trained(
        self, lines: dict[Transmitter, DelayLine], proposal: Proposal
    ) -> dict[Transmitter, DelayLine]:
        each = next((e for e in lines if e.user == proposal.user), Transmitter(user=proposal.user))
        line = proposal.line
        if each in lines:
            assert proposal.spectrum is not None
            times = np.array([proposal.time])
            new, old = (one.response(times, FREQUENCIES)[0] for one in (line, lines[each]))
            gain, delay, difference = common_factor(new, old, proposal.spectrum)
            line = line.shifted(delay, 0, gain)
            if difference < _AGREES * proposal.error:
                return lines
        # A line with no name may be this one, found earlier by other means.
        self.merged += [other for other in lines if other.user is None]
        return {other: kept for other, kept in lines.items() if other.user is not None} | {
            each: line
        }

    def _merge(self, candidates: list[Transmitter]) -> None:
        """Join each of these to an earlier line that carries the same signal."""
        if len(self.lines) < 2 or not candidates:
            return
        assert self.residual
        lines, order = dict(self.lines), list(self.lines)
        for (first, kept), (second, other) in combinations(enumerate(order), 2):
            if (
                not (kept in lines and other in lines and other in candidates)
                or other.user is not None
            ):
                continue
            if peak := common_signal(self.residual, first, second):
                paths = lines.pop(other).shifted(peak.delay, peak.doppler, peak.sums[0])
                if lines[kept].paths < MOST_PATHS and other not in self._blindly_found:
                    lines[kept] = lines[kept].with_paths(paths)
                self.merged.append(other)
        if len(lines) < len(order):
            self._note_changes(lines)
            self._use(lines)

    def _try_blindly(self, line: DelayLine, replaces: bool) -> None:
        """Keep a blind proposal only if a fit shows a signal of its own."""
        others = {} if replaces else dict(self.lines)
        if len(others) >= len(self.observation.covariance) or not _is_new(line, others):
            return
        state = dict(vars(self))
        each = next(iter(self.lines), Transmitter()) if replaces else Transmitter()
        self._blindly_found = self._blindly_found | {each}
        self._use(others | {each: line})
        self.is_anonymous = replaces
        assert self.residual
        if not others:
            self._adopt(fit(self.residual, [0]))
        self._merge([each])
        if each in self.heard():
            self._note_changes(self.lines)
        else:
            vars(self).update(state)


def _is_new(line: DelayLine, lines: dict[Transmitter, DelayLine]) -> bool:
    vectors = np.array([each.gains[0, each.strongest] for each in (line, *lines.values())])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30
    return bool((np.abs(vectors[1:] @ vectors[0].conj()) ** 2 < _DISTINCT).all())
