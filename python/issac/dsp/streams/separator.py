"""From a segment of chains to a row of samples for each transmitter, and a report on each."""

from dataclasses import dataclass, field, replace

import numpy as np

from ... import _kernels
from ...errors import IssacError, whole
from ..angles.carrier import CarrierTest
from ..angles.paths import NO_SIGNAL, OK
from ..frontend.dc import DcRemover
from ..model.array import Array
from ..model.codebook import Codebook
from .blind import BlindGuide
from .branch import read_all
from .by_angle import AngleGuide
from .by_training import TrainingGuide
from .roster import Roster
from .segments import Segment
from .stream import STEP, Stream
from .training import Training

SILENT = "silent"  # the weights are held
SWEEPING = "sweeping"  # no beam is on the transmitter


@dataclass(frozen=True)
class PathReport:
    """One transmitter's paths from `sample` on, strongest first.

    delays, in samples, and dopplers, in cycles a sample, are against its stream.
    powers_db: against the strongest. snr_db: of the stream.
    """

    sample: int
    transmitter: int
    status: str
    snr_db: float = np.nan
    angles_deg: tuple[float, ...] = ()
    delays: tuple[float, ...] = ()
    dopplers: tuple[float, ...] = ()
    powers_db: tuple[float, ...] = ()
    elevations_deg: tuple[float, ...] = field(default=())


class Separator:
    """Behind a front end, or with an array and no training, it goes by the paths' angles."""

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook,
        transmitters: int,
        training: Training | None,
        patience: int,
        dc: str,
    ) -> None:
        self.transmitters = whole("the number of transmitters", transmitters, 1)
        if transmitters > codebook.chains:
            raise IssacError(
                f"{transmitters} transmitters cannot be separated with {codebook.chains} RF "
                "chain(s): each needs one for every path"
            )
        if training and training.transmitters != transmitters:
            raise IssacError(
                f"the number of transmitters is {transmitters}, but that of the training's columns "
                f"is {training.transmitters}: give one for each"
            )
        self._roster = Roster([None] * transmitters, whole("the patience", patience, 0))
        self._training = training
        self._dc = DcRemover(codebook, dc, CarrierTest.digital(array) if array else None)
        self.guide: AngleGuide | BlindGuide | TrainingGuide
        if training and codebook.is_digital:
            self.guide = TrainingGuide(training, self._roster)
        elif array:
            self.guide = AngleGuide(array, codebook, self._roster, dc)
        elif transmitters == 1:
            self.guide = BlindGuide(self._roster)
        else:
            raise IssacError(
                "several transmitters are told apart by their angles or by known waveforms: give "
                "the array, or the training"
            )

    def use_array(self, array: Array) -> None:
        self._dc.is_carrier = CarrierTest.digital(array)
        if isinstance(self.guide, AngleGuide):
            self.guide.use_array(array)

    def __call__(self, segment: Segment) -> np.ndarray:
        """(transmitters, time) samples. A sweep gives zeros."""
        if segment.is_deaf and segment.starts_sweep:
            self._dc.learn_sweep(segment.seen)
        elif not segment.is_deaf and (len(segment.seen) >= 1024 or not segment.clock):
            self._dc.learn(segment.seen, is_steered=bool(segment.beams))
        segment = replace(segment, samples=self._dc(segment.samples))
        roster, out = self._roster, np.zeros((self.transmitters, segment.count), np.complex64)
        if segment.is_deaf:
            if segment.starts_sweep and isinstance(self.guide, AngleGuide):
                self.guide.overhear(segment.seen)
            roster.review(segment.clock, takes_anyone=False)
            return out
        self.guide.update(segment)
        if isinstance(self.guide, AngleGuide) and self.guide.is_misled and self._is_lonely(segment):
            self.guide = BlindGuide(roster)
            self.guide.update(segment)
        read = {
            stream: self._listen(stream, segment) for stream in roster.streams if stream.present
        }
        self._mark_heard(list(read), segment.clock + segment.count)
        roster.review(segment.clock, takes_anyone=not self._training)
        mixed = self._name_strangers(read, segment)
        for stream, row in zip(roster.columns, out, strict=True):
            if stream in mixed:
                row[:] = mixed[stream]
            elif stream in read:
                stream.mix(*read[stream], segment, row)
        return out

    def reports(self, segment: Segment) -> list[PathReport]:
        """On each transmitter in the segment that was just separated, unless it was a sweep."""
        columns = range(0 if segment.is_deaf and not segment.beams else self.transmitters)
        return [self._report(column, segment) for column in columns]

    def _is_lonely(self, segment: Segment) -> bool:
        """Whether the one transmitter that is wanted has no rival, and so needs no geometry."""
        streams = [stream for stream in self._roster.streams if stream.present]
        for stream in streams if self.transmitters == 1 else []:
            self._listen(stream, segment)
        powers = [stream.loudness for stream in streams]
        return self.transmitters == 1 and max(powers, default=0) >= 0.9 * sum(powers)

    def _listen(self, stream: Stream, segment: Segment) -> tuple[np.ndarray, np.ndarray]:
        samples = read_all(stream.present, segment, segment.count)
        scatters = _kernels.scatter_by_step(samples, STEP)
        powers = np.einsum("kpp->p", scatters).real * (STEP / segment.count)
        for branch, power in zip(stream.present, powers.tolist(), strict=True):
            branch.power = power
        stream.hear(scatters, self.guide.floor, segment.count)
        return samples, scatters

    def _mark_heard(self, streams: list[Stream], clock: int) -> None:
        loudest = max((stream.loudness for stream in streams), default=0)
        for stream in streams:
            # What is left after a transmitter has stopped may be another's leak.
            is_leak = stream.loudness < min(0.01 * stream.loudest, 0.02 * loudest)
            if stream.stands_out and not is_leak:
                stream.heard = clock

    def _name_strangers(
        self, read: dict[Stream, tuple[np.ndarray, np.ndarray]], segment: Segment
    ) -> dict[Stream, np.ndarray]:
        """Seat whoever sends the training of a free column. Returns the samples of those tried."""
        roster = self._roster
        strangers = [s for s in read if s not in roster.columns and s.heard > segment.clock]
        if not (self._training and strangers and None in roster.columns):
            return {}
        rows = np.empty((len(strangers), segment.count), np.complex64)
        for stream, row in zip(strangers, rows, strict=True):
            stream.mix(*read[stream], segment, row)
        levels = np.sqrt(np.mean(np.abs(rows) ** 2, axis=1, keepdims=True)) + np.float32(1e-30)
        for user, (_, matches) in self._training.find(rows / levels).items():
            stream = strangers[int(matches.argmax())]
            if roster.columns[user] is None and stream not in roster.columns:
                roster.seat(stream, user)
        return dict(zip(strangers, rows, strict=True))

    def _report(self, column: int, segment: Segment) -> PathReport:
        stream = self._roster.columns[column]
        if not stream:
            return PathReport(segment.sample, column, NO_SIGNAL)
        if stream.heard <= segment.clock:
            return PathReport(segment.sample, column, SILENT if stream.present else SWEEPING)
        floor = self.guide.floor or stream.floor
        branches = sorted(stream.present, key=lambda branch: floor * branch.noise - branch.power)
        powers = np.array(
            [max(b.power - floor * b.noise, 1e-6 * b.power, 1e-300) for b in branches]
        )
        is_alone = len(branches) == 1 and self.guide.floor > 0
        snr = powers[0] / (floor * branches[0].noise) if is_alone else stream.snr
        elevations = [branch.elevation_deg for branch in branches]
        return PathReport(
            segment.sample,
            column,
            OK,
            float(10 * np.log10(snr)),
            tuple(float(branch.angle_deg) for branch in branches),
            tuple(branch.delay for branch in branches),
            tuple(branch.doppler for branch in branches),
            tuple((10 * np.log10(powers / powers[0])).tolist()),
            tuple(map(float, elevations)) if np.isfinite(elevations).any() else (),
        )
