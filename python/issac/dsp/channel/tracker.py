"""Following the transmitters' channels from segment to segment."""

from collections.abc import Callable, Iterable

import numpy as np

from .admission import learn
from .cross_spectra import power
from .delay_line import STEP, DelayLine, responses
from .estimators import Estimator
from .model import Channel
from .noise import NoiseModel, Observation
from .quality import Quality
from .segment_fit import SegmentFit
from .transmitter import Transmitter

_ENOUGH = 256  # samples, under which a segment would teach less than is known already
_CAUGHT = 0.05  # the least share of a channel that the beams must keep
_PLANE_WAVE = 0.998  # the squared correlation of a path's gains with a steering vector
_NOISE_ROUNDS = 3
_SAME_DIRECTION = 0.5  # the squared correlation by which a returning transmitter is known
_STRONG = 0.1  # of the strongest path's power
_MOST_REMEMBERED = 24  # transmitters


class ChannelTracker:
    """Keeps a delay line for each transmitter that it knows of, and the chains' noise.

    elements: how many lie behind the chains.
    """

    def __init__(self, chains: int, elements: int) -> None:
        self.transmitters: list[Transmitter] = []
        #: Those that the last segment's chains could receive.
        self.present: list[Transmitter] = []
        self.noise, self._elements = NoiseModel(chains), elements
        self._beams: np.ndarray | None = None
        self._clock, self.snr = 0, 1.0
        self._fitted: tuple[list[Transmitter], np.ndarray] = [], self.noise.is_live
        #: Counts the changes of what `channel` gives.
        self.version = 0
        #: Whether the last `update` changed any line.
        self.has_changed = False

    def steer(self, beams: np.ndarray, steering: np.ndarray) -> None:
        """Carry the lines over to new (elements, chains) beams.

        Their channels at the elements are estimated by LMMSE, with a prior that favours those of
        the (elements, paths) steering vectors that a line's paths follow.
        """
        old, self._beams = self._beams, beams
        if old is None or np.array_equal(old, beams):
            return
        self.version += 1
        through = old.conj().T @ steering
        through /= np.linalg.norm(through, axis=0) + 1e-30
        for each in self.transmitters:
            if line := each.line:
                paths = line.gains[-1, : line.paths]
                likeness = power(paths.conj() @ through) / (
                    power(paths).sum(axis=1)[:, None] + 1e-30
                )
                plane = steering[:, likeness.max(axis=0) > _PLANE_WAVE]
                prior = old + plane @ (plane.conj().T @ old)
                gram = (old.conj().T @ prior).astype(complex)
                loading = 1e-4 * np.diag(gram.diagonal().real + 1e-6 * gram.real.max() + 1e-30)
                moved = line.through(beams.conj().T @ prior @ np.linalg.inv(gram + loading))
                each.line = moved if moved.powers.sum() > _CAUGHT * line.powers.sum() else None

    def update(
        self,
        samples: np.ndarray,
        clock: int,
        beams: np.ndarray | None,
        estimators: Callable[[SegmentFit], Iterable[Estimator]] | None,
    ) -> None:
        """Fit the lines to (time, chains) samples that start at this clock.

        beams: those that the chains hold now, with zeros for any that sweep or are off.
        estimators: gives those to ask for new lines. None only listens, and changes no line.
        """
        self._advance(clock, beams)
        self.present, self.version, self.has_changed = [], self.version + 1, False
        is_partial = estimators is None
        known = {each: each.line for each in self.transmitters if each.line}
        if known and len(samples) < _ENOUGH:
            estimators = None
        for _ in range(_NOISE_ROUNDS):
            paths = [e.line.gains[0, : e.line.paths] for e in self.transmitters if e.line]
            vectors = np.vstack([np.empty((0, samples.shape[1])), *paths])
            observation = self.noise.observe(samples, vectors, bool(estimators))
            if observation is None:
                return
            fit, self.snr = SegmentFit(observation, self._in_view(observation)), observation.snr
            if not estimators:
                break
            learn(fit, estimators(fit))
            for each, quality in fit.heard().items():
                if each.is_provisional(quality):
                    known.pop(each, None)
            fit.keep_streams_steady(known)
            self.has_changed |= bool(fit.changed)
            self._store(fit, known)
            known = {each: each.line.frozen(0, 0) for each in known if each.line}
            if not (fit.heard() and self.noise.refine(fit.residual)):
                break
        for each, quality in fit.heard().items():
            self.listen(each, quality, len(samples))
            if not is_partial or not each.level:
                each.level, each.strength = (
                    quality.level,
                    quality.level * fit.lines[each].powers.sum(),
                )
                each.peak = max(each.peak, each.strength)
        self.present = [each for each in fit.lines if each.quality]
        if not is_partial:
            self._fitted = self.present, self.noise.is_live

    def predict(self, clock: int, beams: np.ndarray | None) -> bool:
        """Go on to this clock with the lines of the last fit, if they serve these beams."""
        self._advance(clock, beams)
        self.present, self.noise.is_live = self._fitted
        is_on = self.noise.is_live if beams is None else beams.any(axis=0)
        return all(e.line for e in self.present) and np.array_equal(is_on, self.noise.is_live)

    def listen(self, each: Transmitter, quality: Quality, count: int) -> None:
        """Note that a transmitter is on in the present segment of so many samples."""
        if each.quality:
            each.longest_pause = max(each.longest_pause, self._clock - each.heard)
        each.samples_on += STEP * int(np.count_nonzero(quality.levels))
        each.heard, each.quality, each.is_absent = self._clock + count, quality, False

    def channel(self, present: list[Transmitter], count: int) -> tuple[Channel, int]:
        """Of some who are present, on the live chains, with a leading axis of knots over so many
        samples; and the samples between the knots."""
        lines = [each.stream_line for each in present]
        response, interval = responses(lines, count, self.snr)
        levels = np.sqrt([each.level for each in present], dtype=np.float32)
        response = response[:, :, self.noise.is_live] * levels
        return Channel(response, self.noise.covariance[None]), interval

    def _in_view(self, observation: Observation) -> dict[Transmitter, DelayLine]:
        """The lines that the live chains catch, whitened. Those heard last come first."""
        lines, live = {}, self.noise.is_live
        latest = sorted(self.transmitters, key=lambda each: -each.heard)
        for each in [each for each in latest if not each.is_absent] or latest[:1]:
            if (
                each.line
                and power(each.line.gains[..., live]).sum() > _CAUGHT * power(each.line.gains).sum()
            ):
                lines[each] = each.line.through(observation.to_white)
        return lines

    def _store(self, fit: SegmentFit, known: dict[Transmitter, DelayLine]) -> None:
        for each in fit.merged:
            if each in self.transmitters:
                self.transmitters.remove(each)
        for each in fit.changed:
            line = fit.lines[each].through(fit.observation.to_chains)
            powers = line.powers[: line.paths]
            vectors = line.gains[0, : line.paths][powers >= _STRONG * powers.max()].T
            if self._beams is not None:
                vectors = np.linalg.lstsq(self._beams.conj().T, vectors, rcond=0.03)[0]
            signatures = (vectors / (np.linalg.norm(vectors, axis=0) + 1e-30)).T
            if each not in self.transmitters:
                same = self._returning(fit, each, signatures)
                fit.use({same if e is each else e: kept for e, kept in fit.lines.items()})
                each = same
            each.signatures = signatures
            is_new = each not in known or (each.is_absent and each not in fit.predicted)
            if (factor := each.store(line, self._elements, is_new)) != 1:
                fit.use(fit.lines | {each: fit.lines[each].shifted(0, 0, factor)})

    def _returning(self, fit: SegmentFit, new: Transmitter, signatures: np.ndarray) -> Transmitter:
        """The absent transmitter that a new one is, or else the new one."""
        for each in self.transmitters:
            is_alike = power(each.signatures @ signatures.conj().T).max() > _SAME_DIRECTION
            is_alike |= fit.is_anonymous
            is_gone = each not in fit.lines
            if is_gone and each.user == new.user and (is_alike or new.user is not None):
                return each
        self.transmitters.sort(key=lambda each: (not each.line, -each.heard))
        self.transmitters[_MOST_REMEMBERED - 1 :] = [new]
        return new

    def _advance(self, clock: int, beams: np.ndarray | None) -> None:
        for each in self.transmitters if clock != self._clock else []:
            line = each.line
            each.advance(clock - self._clock)
            self.version += each.line is not line or bool(each.offset[1])
        self._clock = clock
        self.noise.use_beams(beams)
