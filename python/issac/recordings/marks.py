"""Events and notes that a recording attaches to particular samples."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..dsp.timing.events import Event, Gap, Restart

Plain = str | int | float | None
FREQUENCY = "rx_freq"
ANNOTATION = "annotation"
MARK_CHUNK = 2**22  # samples whose marks are held at a time in a search of a whole recording


@dataclass(frozen=True)
class Note:
    """Metadata that the receiver does not act on. It becomes an ordinary stream tag."""

    key: str
    value: Plain | dict[str, Plain]


@dataclass(frozen=True)
class Mark:
    """An event or a note at a sample, counted from the recording's first."""

    sample: int
    what: Event | Note


#: Gives the marks from one sample up to, but not including, another.
MarkFinder = Callable[[int, int], list[Mark]]


def in_order(marks: Iterable[Mark]) -> list[Mark]:
    """Sorted by sample. At one sample, gaps and restarts come first."""
    return sorted(marks, key=lambda mark: (mark.sample, not isinstance(mark.what, Gap | Restart)))


def finder(marks: Iterable[Mark]) -> MarkFinder:
    """A `MarkFinder` for marks that are held in memory."""
    ordered = in_order(marks)
    samples = [mark.sample for mark in ordered]
    return lambda start, stop: ordered[bisect_left(samples, start) : bisect_left(samples, stop)]


def with_carrier(find: MarkFinder, stored: float | None, carrier: float) -> MarkFinder:
    """The same marks with another first carrier, in Hz. Retunes keep their offsets from it."""

    def shifted(mark: Mark) -> Mark:
        if not _is_carrier(mark):
            return mark
        offset = mark.what.value - (stored or 0)  # type: ignore[union-attr, operator]
        return Mark(mark.sample, Note(FREQUENCY, carrier + offset))

    def find_shifted(start: int, stop: int) -> list[Mark]:
        marks = [
            shifted(mark) for mark in find(start, stop) if mark.sample or not _is_carrier(mark)
        ]
        return [Mark(0, Note(FREQUENCY, carrier))] * (start <= 0 < stop) + marks

    return find_shifted


def _is_carrier(mark: Mark) -> bool:
    return isinstance(mark.what, Note) and mark.what.key == FREQUENCY


class MarkCollector:
    """Turns the carriers and time stamps of a file's segments into retunes, gaps and restarts."""

    def __init__(self) -> None:
        self.marks: list[Mark] = []
        self.first_frequency: float | None = None
        self._frequency: float | None = None
        self._restarted = -1

    def tune(self, sample: int, frequency: float | None) -> None:
        """Set the carrier in Hz from this sample on. A change of carrier restarts the frame."""
        if frequency is None or frequency == self._frequency:
            return
        if self._frequency is not None:
            self.restart(sample)
        elif frequency > 0:  # 0 Hz is how many tools say "baseband"
            self.first_frequency = frequency
        self._frequency = frequency
        self.marks.append(Mark(sample, Note(FREQUENCY, frequency)))

    def skip(self, sample: int, lost: int) -> None:
        """Mark `lost` samples as missing before this one. A negative count is a clock reset."""
        if 0 < lost < 2**63:
            self.marks.append(Mark(sample, Gap(lost)))
        elif lost:
            self.restart(sample)

    def restart(self, sample: int, kind: Restart | None = None) -> None:
        """Restart the frame timing at this sample, unless that is already marked."""
        if sample != self._restarted:
            self._restarted = sample
            self.marks.append(Mark(sample, kind or Restart()))
