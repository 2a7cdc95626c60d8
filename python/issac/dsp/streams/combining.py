"""From a segment of chains to a stream for each transmitter, and a report on each."""

import numpy as np

from ...errors import IssacError, whole
from ..angles.carrier import CarrierTest
from ..angles.paths import NO_SIGNAL, OK
from ..channel.known import Training
from ..channel.model import Channel
from ..channel.tracker import ChannelTracker
from ..channel.transmitter import Transmitter
from ..equalise.weights import Combiner, combiner
from ..frontend.dc import DcRemover
from ..model.array import Array
from ..model.codebook import Codebook
from ..timing.preamble import find_preambles
from .association import WEAKER, Association, wanted_choice
from .csi import MOST_SUBCARRIERS, ChannelState, CsiEstimator
from .directions import Directions
from .estimator_choice import estimators
from .model_check import ModelCheck
from .reports import SILENT, SWEEPING, PathReport, report_on
from .segments import Segment
from .stream_filter import StreamFilter

_DC_SAMPLES = 1024  # whose mean is worth more than the last one
_CHECKED = 2560  # samples, under which the model check has too few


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
        self._removes_any_dc = dc == "remove"  # also a carrier, which no model check would show
        self.directions = Directions(array, codebook, dc, finding)
        self.tracker = ChannelTracker(codebook.chains, codebook.elements)
        self._association = Association(transmitters, whole("the patience", patience, 0))
        self._check, self._seed = ModelCheck(), 0
        self._channel: Channel | None = None
        # The filter of the last segment, that which the model check is for, and that of a search.
        self._filter: StreamFilter | None = None
        self._checked: StreamFilter | None = None
        self._held: StreamFilter | None = None
        self._others: list[Transmitter] = []  # heard in the last fit, with no stream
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
        tracker, beams, self.state = self.tracker, segment.beams, None
        if segment.is_deaf:
            self._listen_to_sweep(segment)
            self._associate(segment)
            return np.zeros((self.transmitters, segment.count), np.complex64)
        if beams and not segment.is_searching:
            tracker.steer(beams.weights, self.directions.take(beams))
        cleaned = self._without_dc(segment, self._removes_any_dc)
        if (streams := self._predicted(cleaned)) is None:
            cleaned = cleaned if self._removes_any_dc else self._without_dc(segment, True)
            streams = self._fitted(cleaned)
        if streams is not None:
            self._finish(cleaned, streams)
        used = self._used()
        if streams is not None and len(used) == self.transmitters:
            return streams.T[: len(used)]
        out = np.zeros((self.transmitters, segment.count), np.complex64)
        if not self._squelch:
            out[:] = _strongest_direction(cleaned)
        if streams is not None:
            out[list(used)] = streams.T[: len(used)]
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

    def _without_dc(self, segment: Segment, learns: bool) -> Segment:
        if learns and (len(segment.seen) >= _DC_SAMPLES or not segment.clock):
            self._dc.learn(segment.seen, is_steered=bool(segment.beams))
        return segment.with_samples(self._dc(segment.samples))

    def _listen_to_sweep(self, segment: Segment) -> None:
        self.tracker.present = []
        if segment.starts_sweep:
            self._dc.learn_sweep(segment.seen)
            if not self.tracker.noise.powers.all():
                self.tracker.noise.learn_sweep(self._dc(segment.seen), self._codebook)

    def _predicted(self, segment: Segment) -> np.ndarray | None:
        """(time, outputs) by the last fit's channel, if the model check accepts that."""
        tracker, last = self.tracker, self._checked
        if not last or self._check.is_fit_due or segment.is_searching or segment.count < _CHECKED:
            return None
        if not tracker.predict(segment.clock, segment.beams.weights if segment.beams else None):
            return None
        if not last.serves(tracker):
            last = StreamFilter(tracker, last.wanted, segment.count, self._combiner, self._seed)
        outputs = last(segment)
        qualities = self._check.passes(outputs, last.noises)
        if qualities is None:
            return None
        others = [each.quality if each in self._others else None for each in tracker.present]
        for each, quality in [
            *zip(last.wanted, qualities, strict=True),
            *zip(tracker.present, others, strict=True),
        ]:
            if quality:
                tracker.listen(each, quality, len(segment.seen))
        self._associate(segment)
        self._filter = self._checked = last
        return outputs if list(self._used().values()) == last.wanted else None

    def _fitted(self, segment: Segment) -> np.ndarray | None:
        """(time, outputs) by a new fit; None if no stream has a transmitter."""
        tracker, is_searching = self.tracker, segment.is_searching
        choice = self.directions, self._training, self.wanted, self.transmitters
        tracker.update(
            segment.seen,
            segment.clock,
            segment.beams.weights if segment.beams else None,
            None if is_searching else lambda fit: estimators(fit, segment, *choice),
        )
        if is_searching:
            self._name_by_training(segment)
        self._associate(segment)
        wanted, is_checked = list(self._used().values()), False
        if not is_searching and segment.count >= _CHECKED:
            is_steady = len(wanted) == self.transmitters
            is_steady &= len(tracker.present) < tracker.noise.is_live.sum()
            is_steady &= all(each.line and len(each.line.gains) == 1 for each in tracker.present)
            is_checked = self._check.fitted(tracker.has_changed, is_steady, tracker.snr)
            self._checked, self._seed = None, self._check.fits
        elif tracker.has_changed:
            self._checked = None
        if not wanted:
            return None
        seed = self._seed if is_checked else None
        self._filter = StreamFilter(tracker, wanted, segment.count, self._combiner, seed)
        outputs = self._filter(segment)
        if is_checked:
            heard = [each for each in tracker.present if each.heard > segment.clock]
            qualities = [each.quality if each in heard else None for each in wanted]
            self._check.arm(outputs, self._filter.noises, qualities)
            self._checked, self._others = self._filter, [e for e in heard if e not in wanted]
        return outputs

    def _finish(self, segment: Segment, outputs: np.ndarray) -> None:
        """Join the streams to those of a search, and estimate the channel at the elements."""
        used = self._filter
        assert used
        streams = outputs[:, : len(used.wanted)]
        users = [each.user for each in used.wanted if each.user is not None]
        if self._csi and users:
            self.state = self._csi.update(
                segment,
                used.channel,
                users,
                used.weights,
                streams,
                used.is_live,
                self.directions.squint,
            )
        if self._held and not segment.is_searching:
            used.follow(self._held, segment, streams)
        self._held = used if segment.is_searching else None
        self._channel = self._channel if segment.is_searching else used.channel

    def _associate(self, segment: Segment) -> None:
        self._association.update(self.tracker.transmitters, self._eligible(), segment.clock)

    def _used(self) -> dict[int, Transmitter]:
        """The streams whose transmitter the chains can receive."""
        streams = enumerate(self._association.streams)
        return {stream: each for stream, each in streams if each and each in self.tracker.present}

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

    def _name_by_training(self, segment: Segment) -> None:
        """A training that falls within a search reaches only the held chains. It cannot give a
        line, but it shows whose stream is whose."""
        present = self.tracker.present
        unnamed = [each for each in present if each.user is None]
        if self._training and unnamed and len(present) - len(unnamed) < self.transmitters:
            streams = StreamFilter(self.tracker, unnamed, segment.count, self._combiner)(segment).T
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
