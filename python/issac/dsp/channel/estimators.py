"""Three ways to a first estimate of a transmitter's channel: from paths, from training, and blind.

Each proposes delay lines behind the interface `Estimator`. The blind fit then refines them all.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import fft

from ..timing.delay import peak_delay
from .cross_spectra import BINS, FREQUENCIES, power
from .delay_line import DelayLine, phasors
from .known import Training
from .noise import Observation

_DISTINCT = 0.1  # the share of a direction that those before it must leave unexplained
_SAME_DIRECTION = 0.5  # the squared correlation from which two directions are one path's
_UNEXPLAINED = 3.0  # a direction's share of the power, over what the known lines give it
_RISEN = 1.5  # the samples' power over the known lines', from which someone has come on
_TRAINED_PATHS = 4
_WEAKEST_PATH = 0.02  # of a trained channel's power
_WEAKEST_INTERFERER = 0.03  # of the trained power: a radio's own distortion can be this strong


@dataclass(frozen=True)
class Proposal:
    """line: in the observation's coordinates.
    user: the column of the training that it sent, if known. Then `time` is when, `spectrum` is the
        training's, and `error` is the line's expected relative squared error.
    """

    line: DelayLine
    user: int | None = None
    time: float = 0.0
    spectrum: np.ndarray | None = None
    error: float = np.inf


class Estimator(Protocol):
    def __call__(self, observation: Observation, known: list[DelayLine]) -> list[Proposal]:
        """Lines for what the observation holds beside the known ones, the strongest first."""


@dataclass(frozen=True)
class FromPaths:
    """A flat line for each path that holds power which the known lines do not explain.

    responses: (chains, paths), from the paths' angles.
    is_given: the user named them, so they are tried even if a stronger source hides their power.
    """

    responses: np.ndarray
    is_given: bool = False

    def __call__(self, observation: Observation, known: list[DelayLine]) -> list[Proposal]:
        vectors = (observation.to_white @ self.responses).T
        units, covariance = _unit(vectors), observation.covariance
        powers = np.einsum("pk,kl,pl->p", units.conj(), covariance, units).real - 1
        is_new = powers > 10 / np.sqrt(len(observation.samples))
        for line in known if not self.is_given else []:
            gains = line.gains[0]
            paths = _unit(gains[: line.paths])[line.powers[: line.paths] > 1e-3 * line.powers.max()]
            is_new &= power(units.conj() @ paths.T).max(axis=1, initial=0) < _SAME_DIRECTION
            share = power(units.conj() @ gains.T).sum(axis=1) / (line.powers.sum() + 1e-30)
            is_new &= powers > _UNEXPLAINED * share * (np.trace(covariance).real - len(covariance))
        order = [path for path in np.argsort(-powers) if is_new[path]]
        return [Proposal(DelayLine.flat(vectors[path])) for path in _distinct(units, order)]


@dataclass(frozen=True)
class Blind:
    """A flat line along the strongest direction that the known lines leave of the covariance.

    replaces: nothing tells transmitters apart, so the line takes the known one's place.
    """

    replaces: bool = False

    def __call__(self, observation: Observation, known: list[DelayLine]) -> list[Proposal]:
        left = observation.covariance
        if known and not self.replaces:
            explained = sum(line.gains[0].T @ line.gains[0].conj() for line in known)
            spanned = np.array([line.gains[0, line.strongest] for line in known]).T
            away = np.eye(len(left)) - spanned @ np.linalg.pinv(spanned)
            # A difference shows a newcomer's own direction, if it is not lost in the known
            # lines' changes of power. What lies outside those lines is enough to null them.
            is_clear = np.trace(left).real - len(left) > _RISEN * np.trace(explained).real > 0
            scale = np.vdot(spanned, left @ spanned).real / (
                np.vdot(spanned, explained @ spanned).real + 1e-300
            )
            left = left - explained if is_clear else away @ (left - scale * explained) @ away
        strongest = np.linalg.eigh(left)[1][:, -1]
        return [Proposal(DelayLine.flat(strongest))]


@dataclass(frozen=True)
class FromTraining:
    """A line for each transmitter whose training is there, and one for each strong interferer."""

    training: Training

    def __call__(self, observation: Observation, known: list[DelayLine]) -> list[Proposal]:
        found = self.training.locate(observation.samples, observation.covariance)
        if not found:
            return []
        users, start, fit = found
        proposals, (sizes, axes) = [], np.linalg.eigh(fit.noise)
        for column, user in enumerate(users):
            spectrum = self.training.spectrum(user, BINS)
            sent = np.count_nonzero(self.training.waveforms[user])
            taps = _shrunk(fit.taps[:, :, column], sizes / sent, axes)
            line = _with_paths(fit.lags, taps, spectrum, fit.error[column])
            time = start + self.training.length / 2
            proposals.append(Proposal(line, user, time, spectrum, fit.error[column]))

        least = _WEAKEST_INTERFERER * max(each.line.powers.sum() for each in proposals)
        wanted = [each.line.gains[0, each.line.strongest] for each in proposals]
        units = _unit(np.vstack([wanted, axes.T[sizes > max(least, 4 * sizes[0])][::-1]]))
        others = _distinct(units, list(range(len(units))))
        return proposals + [Proposal(DelayLine.flat(units[i])) for i in others if i >= len(users)]


def _shrunk(taps: np.ndarray, errors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(lags, inputs) taps without what an interferer adds, which would pass for echoes.

    errors: the squared error along each of the `axes`, rising. A tap's power along the quiet ones
        is its prior along all (a Wiener filter).
    """
    parts, is_quiet = taps @ axes.conj(), errors < 4 * errors[0]
    priors = power(parts[:, is_quiet]).mean(axis=1, keepdims=True)
    return np.asarray(parts * np.where(is_quiet, 1, priors / (priors + errors)) @ axes.T)


def _with_paths(
    lags: np.ndarray, taps: np.ndarray, spectrum: np.ndarray, error: float
) -> DelayLine:
    """The same response as (lags, inputs) taps, with its peaks taken out as paths."""
    matched = phasors(FREQUENCIES, lags).astype(complex)
    whole, roots = matched @ taps, np.sqrt(spectrum)[:, None]
    left, delays, gains = whole, np.empty(0), taps[:0]
    while len(delays) < _TRAINED_PATHS:
        lagged = fft.ifft(spectrum[:, None] * left, axis=0, norm="forward")[lags]
        best = int(power(lagged).sum(axis=1).argmax())
        if (
            len(delays)
            and power(lagged[best]).sum() < _WEAKEST_PATH * (spectrum @ power(whole)).sum()
        ):
            break
        delay = peak_delay(spectrum * (left @ lagged[best].conj()), float(lags[best]))
        delays = np.append(delays, delay)
        paths = phasors(FREQUENCIES, delays)
        gains = np.linalg.lstsq(roots * paths, roots * whole, rcond=0.03)[0]
        left = whole - paths @ gains
    gram = (matched.conj().T * spectrum) @ matched
    rest = np.linalg.solve(gram + 1e-3 * np.eye(len(lags)), (matched.conj().T * spectrum) @ left)
    is_kept = power(rest).sum(axis=1) > 0.02 * error * (spectrum @ power(whole)).sum()
    lags, rest = lags[is_kept], rest[is_kept]
    every = np.r_[delays, lags] - round(delays[0])
    return DelayLine(every, 0 * every, np.vstack([gains, rest])[None], len(delays))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30)


def _distinct(units: np.ndarray, order: list[int]) -> list[int]:
    """Of these rows, those that the ones before them do not nearly span."""
    left, kept = units.astype(complex), []
    for row in order:
        size = np.vdot(left[row], left[row]).real
        if size > _DISTINCT:
            left -= np.outer(left @ left[row].conj() / size, left[row])
            kept.append(row)
    return kept
