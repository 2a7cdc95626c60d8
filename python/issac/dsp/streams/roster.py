"""Which paths are whose, and which transmitter has which output."""

from dataclasses import dataclass

import numpy as np

from .ambiguity import Peak
from .branch import MAX_LAG, Branch
from .stream import Stream

_SAME_PATH = 0.7  # the least likeness of two signatures
_MOST_REMEMBERED = 48  # paths

#: One transmitter's branches, strongest first, with delays and Doppler shifts from any origin.
Group = list[tuple[Branch, Peak]]


@dataclass
class Roster:
    """It remembers paths that are gone, so that a transmitter comes back as it was.

    patience: samples of silence after which a transmitter loses its column.
    """

    columns: list[Stream | None]
    patience: int

    def __post_init__(self) -> None:
        self.streams: list[Stream] = []

    def recognised(self, fresh: list[Branch], among: list[Stream] | None = None) -> list[Branch]:
        """The branches that were known, with their new weights, and the others as they are.

        The rest of those streams' branches are absent from now on.
        """
        known = [
            b for stream in (self.streams if among is None else among) for b in stream.branches
        ]
        was_present = np.array([branch.is_present for branch in known])
        for branch in known:
            branch.is_present = False
        if not (known and fresh):
            return fresh
        old, new = (np.array([branch.signature for branch in side]) for side in (known, fresh))
        likeness = np.abs(new.conj() @ old.T) / old.shape[1]
        likeness = np.where(likeness > _SAME_PATH, likeness + 0.05 * was_present, 0)
        result = list(fresh)
        while likeness.max() > 0:
            row, column = divmod(int(likeness.argmax()), len(known))
            known[column].become(fresh[row])
            result[row], likeness[row], likeness[:, column] = known[column], 0, 0
        return result

    def stream_of(self, branch: Branch) -> Stream | None:
        return next((stream for stream in self.streams if branch in stream.branches), None)

    def regroup(self, groups: list[Group], clock: int) -> list[Stream]:
        """Give each group a stream: the one that had its paths, with its delay and its carrier."""
        streams: list[Stream] = []
        for group in sorted(groups, key=lambda group: not any(map(self._is_anchor, group))):
            owners = [self.stream_of(branch) for branch, _ in group]
            heirs = [stream for stream in owners if stream and stream not in streams]
            stream = min(heirs, key=self._rank, default=None) or Stream()
            kept = [entry for entry in group if entry[0] in stream.branches]
            base, origin = next(filter(self._is_anchor, kept), (kept or group)[0])
            delay, doppler = (base.delay, base.doppler) if kept else (0.0, 0.0)
            for (branch, peak), owner in zip(group, owners, strict=True):
                shift = doppler + peak.doppler - origin.doppler
                if owner is not stream:
                    self._move(branch, owner, stream)
                if branch.gain is None or abs(shift - branch.doppler) > 5e-5:
                    branch.retune(shift, clock)  # otherwise its stream follows it better
                late = delay + peak.delay - origin.delay
                branch.delay, branch.reach = (
                    float(np.clip(late, -2 * MAX_LAG, 2 * MAX_LAG)),
                    peak.reach,
                )
            streams.append(stream)
        self._forget()
        return streams

    def adopt(self, group: Group, among: list[Stream], clock: int) -> Stream:
        """The stream for fresh branches of one transmitter, which may be one of these."""
        branches = self.recognised([branch for branch, _ in group], among)
        known = [(branch, peak) for branch, (_, peak) in zip(branches, group, strict=True)]
        return self.regroup([known], clock)[0]

    def seat(self, stream: Stream, column: int) -> None:
        self.columns[:] = [None if other is stream else other for other in self.columns]
        for other in self.streams:
            other.column = None if other.column == column else other.column
        self.columns[column], stream.column = stream, column

    def review(self, clock: int, takes_anyone: bool) -> None:
        """Free the columns of those long silent, and give free ones to the strongest others."""
        alive = [stream for stream in self.streams if clock - stream.heard < self.patience]
        self.columns[:] = [stream if stream in alive else None for stream in self.columns]
        waiting = [
            stream for stream in alive if stream not in self.columns and stream.heard > clock
        ]
        waiting.sort(key=lambda s: (s.column is None, -sum(branch.power for branch in s.present)))
        for stream in waiting:
            free = [column for column, other in enumerate(self.columns) if other is None]
            owed = {other.column for other in self.streams}
            if stream.column in free or (free and takes_anyone):
                self.seat(stream, min(free, key=lambda c: (c != stream.column, c in owed, c)))

    def _is_anchor(self, entry: tuple[Branch, Peak]) -> bool:
        return any(stream.anchor is entry[0] for stream in self.streams)

    def _rank(self, stream: Stream) -> int:
        return self.columns.index(stream) if stream in self.columns else len(self.columns)

    def _move(self, branch: Branch, owner: Stream | None, stream: Stream) -> None:
        if owner:
            owner.branches.remove(branch)
        stream.branches.append(branch)
        branch.gain = None
        if stream not in self.streams:
            self.streams.append(stream)

    def _forget(self) -> None:
        """Absent paths, from the longest silent transmitter's oldest on."""
        excess = sum(len(stream.branches) for stream in self.streams) - _MOST_REMEMBERED
        for stream in sorted(self.streams, key=lambda stream: stream.heard):
            for branch in [b for b in stream.branches if not b.is_present][: max(excess, 0)]:
                stream.branches.remove(branch)
                excess -= 1
        self.streams = [stream for stream in self.streams if stream.branches]
        self.columns[:] = [stream if stream in self.streams else None for stream in self.columns]
