"""Which of the estimators' proposals become transmitters, and which are another's paths."""

from collections.abc import Iterable

import numpy as np

from .blind import fit as fit_blindly
from .cross_spectra import FREQUENCIES
from .delay_line import DelayLine
from .esprit import fewest_paths
from .estimators import Blind, Estimator, Proposal
from .gain import common_factor
from .grouping import after_a_jump, have_like_powers
from .segment_fit import NOISE_ERROR, Lines, SegmentFit
from .transmitter import Transmitter

_AGREES = 4.0  # times a trained line's expected error, within which the known line is kept
_DISTINCT = 0.9  # the squared correlation of two directions under which both can be nulled
_SIMPLER = 1.03  # the cost that a model with fewer paths or transmitters may add
_UNKNOWN_LEVEL = 1e-18  # of a line that has never been heard


def learn(fit: SegmentFit, estimators: Iterable[Estimator]) -> None:
    """Take each estimator's proposals in turn, and refine all lines that are heard."""
    for each, line in fit.lines.items() if fit.has_more else []:
        if each not in fit.heard() and (jumped := after_a_jump(line, fit.residual)):
            fit.use(fit.lines | {each: jumped})
    for estimator in estimators:
        levels = {each: quality.level for each, quality in fit.heard().items()}
        known = [
            line.shifted(0, 0, (each.level or levels.get(each, _UNKNOWN_LEVEL)) ** 0.5)
            for each, line in fit.lines.items()
        ]
        proposals = estimator(fit.observation, known)
        if isinstance(estimator, Blind):
            _try_blindly(fit, proposals[0].line, estimator.replaces)
        elif proposals:
            _add(fit, proposals)
    fit.refine()
    if len(fit.lines) == 1 and not (fit.predicted or fit.is_trained):
        _try_fewer_paths(fit)


def _add(fit: SegmentFit, proposals: list[Proposal]) -> None:
    """Trained lines replace their users', unless those still agree. The others are new."""
    lines, new = dict(fit.lines), []
    for proposal in proposals:
        if proposal.user is not None:
            lines = _with_trained(fit, lines, proposal)
        elif len(lines) < fit.dimensions and _is_distinct(proposal.line, lines):
            new.append(Transmitter())
            lines[new[-1]] = proposal.line
    if lines == fit.lines:
        return
    fit.use(lines)
    fit.merge(new)
    if unheard := [each for each in new if each in fit.lines and each not in fit.heard()]:
        fit.use({each: line for each, line in fit.lines.items() if each not in unheard})
    if new and fit.lines and not (fit.predicted or fit.is_trained) and fit.dimensions > 1:
        _try_as_one(fit)


def _with_trained(fit: SegmentFit, lines: Lines, proposal: Proposal) -> Lines:
    each = next((e for e in lines if e.user == proposal.user), Transmitter(user=proposal.user))
    line = proposal.line
    if each in lines:
        assert proposal.spectrum is not None
        times = np.array([proposal.time])
        new, old = (one.response(times, FREQUENCIES)[0] for one in (line, lines[each]))
        gain, delay, difference = common_factor(new, old, proposal.spectrum)
        if difference < _AGREES * proposal.error:
            return lines
        line = line.shifted(delay, 0, gain)
    # A line with no name may be this one, found earlier by other means.
    fit.merged += [other for other in lines if other.user is None]
    named = {other: kept for other, kept in lines.items() if other.user is not None}
    return named | {each: line}


def _try_blindly(fit: SegmentFit, line: DelayLine, replaces: bool) -> None:
    """Keep a blind proposal only if a fit shows a signal of its own."""
    others = {} if replaces else fit.lines
    if len(others) >= fit.dimensions or not _is_distinct(line, others):
        return
    each = next(iter(fit.lines), Transmitter()) if replaces else Transmitter()
    with fit.trial() as keep:
        fit.blindly_found, fit.is_anonymous = fit.blindly_found | {each}, replaces
        fit.use(others | {each: line})
        if not others:
            fit.adopt(fit_blindly(fit.residual, [0]))
        fit.merge([each])
        if each in fit.heard():
            keep()


def _try_as_one(fit: SegmentFit) -> None:
    """Where the paths do not explain the samples, or only as several transmitters that send at the
    same times and frequencies, see whether one transmitter does so blindly."""
    if not (have_like_powers(fit.residual) if len(fit.lines) > 1 else fit.has_more):
        return
    one = fit_blindly(fit.residual_of([Blind()(fit.observation, [])[0].line]), [0])
    is_better = one.cost < NOISE_ERROR * one.freedom and len(fit.lines) > 1
    if not is_better:
        fit.refine()
        rival = fit.residual
        noise = rival.cost / rival.freedom if rival.freedom else _SIMPLER
        is_simpler = len(rival.lines) > 1 or one.lines[0].paths < rival.lines[0].paths
        is_better = one.cost / one.freedom < noise * (_SIMPLER if is_simpler else 1 / _SIMPLER)
    if is_better:
        fit.use({next(iter(fit.lines)): one.lines[0]}, one)


def _try_fewer_paths(fit: SegmentFit) -> None:
    residual = fit.residual
    if np.ptp(residual.lines[0].delays) < 0.1:  # samples: a flat channel shows no paths
        return
    gradient = residual.gradient(0)
    if line := fewest_paths(residual.lines[0], gradient.spectrum, gradient.times[0]):
        fewer = fit_blindly(fit.residual_of([line]), [0])
        if fewer.cost < _SIMPLER * residual.cost and fewer.lines[0].paths <= line.paths:
            fit.adopt(fewer)


def _is_distinct(line: DelayLine, lines: Lines) -> bool:
    vectors = np.array([each.gains[0, each.strongest] for each in (line, *lines.values())])
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30
    return bool((np.abs(vectors[1:] @ vectors[0].conj()) ** 2 < _DISTINCT).all())
