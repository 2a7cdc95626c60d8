"""From a segment of chains to a stream for each transmitter, and a report on each."""

from collections.abc import Iterator

import numpy as np

from ...errors import IssacError, whole
from ..angles.carrier import CarrierTest
from ..angles.paths import NO_SIGNAL, OK
from ..channel.estimators import Blind, Estimator, FromPaths, FromTraining
from ..channel.known import Training
from ..channel.model import Channel
from ..channel.segment_fit import SegmentFit
from ..channel.tracker import ChannelTracker
from ..channel.transmitter import Transmitter
from ..equalise.stream import equalise, fade_from, passed, stream_weights
from ..equalise.weights import Combiner, combiner
from ..frontend.dc import DcRemover
from ..model.array import Array
from ..model.codebook import Codebook
from ..timing.preamble import find_preambles
from .association import WEAKER, Association, wanted_choice
from .csi import MOST_SUBCARRIERS, ChannelState, CsiEstimator
from .directions import Directions
from .reports import SILENT, SWEEPING, PathReport, report_on
from .segments import Segment

_DC_SAMPLES = 1024  # whose mean is worth more than the last one
_LONGEST_PAUSE = 64  # segments between searches for a training, while nothing changes


class StreamCombining:
    """Estimates a `Channel` in each segment, and equalises it.

    The arguments are those of the Stream Combiner block.
    """

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook,
        transmitters: int,
        training: Training | None,
        patience: int,
        dc: str,
        squelch: bool,
        wanted: object,
        weights: str | Combiner,
        subcarriers: int,
        finding: dict[str, object],
    ) -> None:
        self.transmitters = whole("the number of transmitters", transmitters, 1)
        self.wanted = wanted_choice(wanted)
        _require_separable(array, codebook, transmitters, training, self.wanted)
        self._codebook, self._training, self._squelch = codebook, training, bool(squelch)
        self._combiner = combiner(weights)
        self._dc = DcRemover(codebook, dc, CarrierTest.digital(array) if array else None)
        self.directions = Directions(array, codebook, dc, finding)
        self.tracker = ChannelTracker(codebook.chains, codebook.elements)
        self._association = Association(transmitters, whole("the patience", patience, 0))
        self._pause = self._until_search = 0
        self._channel: Channel | None = None
        # The chains that were held in the last search, and each stream's weights on them.
        self._held: dict[Transmitter, tuple[np.ndarray, np.ndarray]] = {}
        self._csi, subcarriers = None, whole("the subcarriers", subcarriers, 0, MOST_SUBCARRIERS)
        if subcarriers and not training:
            raise IssacError("a channel estimate needs known samples: give the training")
        if subcarriers and training:
            self._csi = CsiEstimator(codebook, training, subcarriers, self.directions)
        #: The channel estimate that the last segment gave, if any.
        self.state: ChannelState | None = None

    def last_channel(self) -> Channel | None:
        """To the live chains at the end of the last hold, with the streams' columns first."""
        return self._channel and Channel(self._channel.response[-1], self._channel.noise)

    def use_array(self, array: Array) -> None:
        self._dc.is_carrier = CarrierTest.digital(array)
        self.directions.use_array(array)

    def __call__(self, segment: Segment) -> np.ndarray:
        """(transmitters, time) samples. They are 0 while no chain holds a beam."""
        out = np.zeros((self.transmitters, segment.count), np.complex64)
        segment, tracker, self.state = self._without_dc(segment), self.tracker, None
        if segment.is_deaf:
            tracker.present = []
            if segment.starts_sweep and not tracker.noise.powers.all():
                tracker.noise.learn_sweep(segment.seen, self._codebook)
        else:
            self._track(segment)
        tracker.present = [each for each in tracker.present if each.line and each.quality]
        if segment.is_searching:
            self._name_by_training(segment)
        self._association.update(tracker.transmitters, self._eligible(), segment.clock)
        streams = enumerate(self._association.streams)
        used = {stream: each for stream, each in streams if each and each in tracker.present}
        if used:
            out[list(used)] = self._equalised(segment, list(used.values())).T
        if not (self._squelch or segment.is_deaf):
            out[[s for s in range(len(out)) if s not in used]] = _strongest_direction(segment)
        return out

    def reports(self, segment: Segment) -> list[PathReport]:
        """On each stream in the segment that was just combined, unless that was a full sweep."""
        reports = []
        for stream, each in enumerate(self._association.streams):
            if each is None:
                reports.append(PathReport(segment.sample, stream, NO_SIGNAL))
            elif each.heard <= segment.clock or not each.line:
                status = SILENT if each in self.tracker.present else SWEEPING
                reports.append(PathReport(segment.sample, stream, status))
            else:
                error_db = self.state.error_db[stream] if self.state else np.nan
                head = PathReport(segment.sample, stream, OK, csi_error_db=float(error_db))
                reports.append(report_on(each, head, self.directions, segment.beams))
        return [] if segment.is_deaf and not segment.beams else reports

    def _without_dc(self, segment: Segment) -> Segment:
        if segment.is_deaf and segment.starts_sweep:
            self._dc.learn_sweep(segment.seen)
        elif not segment.is_deaf and (len(segment.seen) >= _DC_SAMPLES or not segment.clock):
            self._dc.learn(segment.seen, is_steered=bool(segment.beams))
        return segment.with_samples(self._dc(segment.samples))

    def _track(self, segment: Segment) -> None:
        beams = segment.beams
        if beams and not segment.is_searching:
            self.tracker.steer(beams.weights, self.directions.take(beams))
        self.tracker.update(
            segment.seen,
            segment.clock,
            beams.weights if beams else None,
            None if segment.is_searching else lambda fit: self._estimators(fit, segment),
        )

    def _estimators(self, fit: SegmentFit, segment: Segment) -> Iterator[Estimator]:
        """Each is chosen once those before it have had their turn."""
        if self._training and self._is_training_due(fit):
            yield FromTraining(self._training)
        if self.directions.array:
            if not segment.beams and (not fit.is_settled or fit.has_more):
                self.directions.estimate(segment.seen)
            yield FromPaths(self.directions.responses(segment.beams))
        tells_apart = bool(self._training or self.wanted is not None or self.transmitters > 1)
        if not fit.heard() and not self._training:
            yield Blind(replaces=not (tells_apart or self.directions.is_trusted))
        elif fit.lines and tells_apart and not fit.is_settled and not fit.changed:
            yield Blind()  # an interferer that has just come on would draw a line to itself
        if self.wanted == WEAKER and len(fit.heard()) == 1:
            fit.refine()
            yield Blind()

    def _is_training_due(self, fit: SegmentFit) -> bool:
        """The search is slow, so while the lines fit it waits twice as long each time."""
        users = sum(each.user is not None for each in fit.lines)
        if users < self.transmitters or not fit.is_settled:
            self._pause = self._until_search = 0
            return True
        self._until_search -= 1
        if self._until_search < 0:
            self._pause = self._until_search = min(2 * self._pause + 1, _LONGEST_PAUSE)
        return self._until_search == self._pause

    def _eligible(self) -> list[Transmitter]:
        """Those that may have a stream, the most wanted first."""
        known = sorted(self.tracker.transmitters, key=lambda each: -each.strength)
        if self._training:
            return [each for each in known if each.user is not None]
        if self.wanted == WEAKER:
            jammer = max(known, key=lambda each: each.peak, default=None)
            return [each for each in known if each is not jammer]
        if isinstance(self.wanted, float):
            wanted = self.directions.nearest(known, self.wanted)
            others = [each for each in known if each is not wanted]
            return [wanted, *others[: len(others) * (self.transmitters > 1)]] if wanted else []
        return known

    def _equalised(self, segment: Segment, wanted: list[Transmitter]) -> np.ndarray:
        """(time, these transmitters), at the gain that their lines define."""
        tracker, live, count = self.tracker, self.tracker.noise.is_live, len(wanted)
        every = wanted + [each for each in tracker.present if each not in wanted]
        channel, interval = tracker.channel(every, segment.count)
        spectra = np.array([each.quality.spectrum for each in every if each.quality])
        weights = stream_weights(channel, self._combiner, spectra)[..., :count]
        weights *= np.sqrt([each.level for each in wanted], dtype=np.float32)
        streams = equalise(
            segment.samples if live.all() else segment.samples[:, live],
            weights,
            channel.response[..., :count],
            interval,
            (segment.start, segment.stop, segment.end),
            (segment.before[live], segment.after[live]),
        )
        if segment.is_searching:
            self._held = {each: (live, weights[-1, ..., c]) for c, each in enumerate(wanted)}
        else:
            self._channel, held, self._held = channel, self._held, {}
            for column, each in enumerate(wanted):
                if each in held and each.quality and (segment.before & live)[held[each][0]].all():
                    response = channel.response[0, ..., column] / np.sqrt(each.level)
                    gain = passed(
                        held[each][1], response[:, held[each][0][live]], each.quality.spectrum
                    )
                    fade_from(gain, streams[:, column])
        users = [each.user for each in wanted if each.user is not None]
        if self._csi and users:
            squint = self.directions.squint
            self.state = self._csi.update(segment, channel, users, weights, streams, live, squint)
        return streams

    def _name_by_training(self, segment: Segment) -> None:
        """A training that falls within a search reaches only the held chains. It cannot give a
        line, but it shows whose stream is whose."""
        present = self.tracker.present
        unnamed = [each for each in present if each.user is None]
        if self._training and unnamed and len(present) - len(unnamed) < self.transmitters:
            streams = self._equalised(segment, unnamed).T
            streams /= np.sqrt(np.mean(np.abs(streams) ** 2, axis=1, keepdims=True)) + 1e-30
            for user, found in find_preambles(streams, self._training.waveforms).items():
                if all(each.user != user for each in self.tracker.transmitters):
                    unnamed[int(found.match.argmax())].user = user


def _strongest_direction(segment: Segment) -> np.ndarray:
    """(time,) principal component of the chains, for where no transmitter was detected."""
    is_live = segment.beams.weights.any(axis=0) if segment.beams else slice(None)
    chains = segment.samples[segment.start : segment.stop, is_live]
    scaled = chains / (np.abs(chains).mean(axis=0) + np.float32(1e-37))
    weights = np.linalg.eigh(scaled.T @ scaled.conj())[1][:, -1]
    weights *= np.exp(-1j * np.angle(weights[0])) * np.abs(chains).mean() / np.sqrt(len(weights))
    return np.asarray(scaled @ weights.conj())


def _require_separable(
    array: Array | None,
    codebook: Codebook,
    transmitters: int,
    training: Training | None,
    wanted: str | float | None,
) -> None:
    if transmitters + (wanted == WEAKER) > codebook.chains:
        raise IssacError(
            f"{transmitters + (wanted == WEAKER)} transmitters cannot be separated with "
            f"{codebook.chains} RF chain(s): each needs at least one"
        )
    if training and training.transmitters != transmitters:
        raise IssacError(
            f"the number of transmitters is {transmitters}, but that of the training's columns "
            f"is {training.transmitters}: give one for each"
        )
    if training and wanted is not None:
        raise IssacError("the training picks the wanted transmitter already: give one of the two")
    if isinstance(wanted, float) and not array:
        raise IssacError(
            "a transmitter can be picked by its angle only with the array's geometry: give that, "
            "or pick it by its training or as the weaker"
        )
    if transmitters > 1 and not (array or training):
        raise IssacError(
            "several transmitters are told apart by their angles or by known waveforms: give "
            "the array, or the training"
        )
