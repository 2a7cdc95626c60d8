"""Which transmitter has which output stream."""

from ...errors import IssacError, number
from ..channel.transmitter import Transmitter

WEAKER = "weaker"

# A transmitter that has come back before, as in time division, is waited for twice its longest
# pause, and at most so many times the patience.
_PAUSES, _MOST_PATIENCE = 2, 16


def wanted_choice(wanted: object) -> str | float | None:
    """None, `WEAKER`, or an angle in degrees."""
    if wanted is None or (isinstance(wanted, str) and wanted in ("", "strongest")):
        return None
    if isinstance(wanted, str):
        if wanted != WEAKER:
            raise IssacError(
                f"the wanted transmitter must be 'strongest', 'weaker' or an angle in degrees, "
                f"not {wanted!r}"
            )
        return wanted
    return number("the wanted transmitter's angle in degrees", wanted, -360, 360)


class Association:
    """Gives free streams to the strongest transmitters, and a returning one its old stream.

    patience: samples of silence after which a transmitter loses its stream.
    """

    def __init__(self, streams: int, patience: int) -> None:
        self.streams: list[Transmitter | None] = [None] * streams
        self._last: list[Transmitter | None] = [None] * streams
        self._patience = patience

    def update(self, known: list[Transmitter], eligible: list[Transmitter], clock: int) -> None:
        """At the start of a segment. Only `eligible` ones, in order of preference, get a stream.

        One that sent a column of the training gets that stream and no other.
        """
        for each in known:
            learnt = min(_PAUSES * each.longest_pause, _MOST_PATIENCE * self._patience)
            each.is_absent = clock - each.heard >= max(self._patience, learnt)
        kept = [each for each in eligible if not each.is_absent]
        self.streams = [each if each in kept else None for each in self.streams]
        waiting = [each for each in kept if each not in self.streams and each.heard > clock]
        for each in sorted(waiting, key=lambda each: each not in self._last):
            free = [stream for stream, other in enumerate(self.streams) if other is None]
            if each.user is not None:
                free = [each.user]
            if free:
                ranks = [(self._last[s] is not each, self._last[s] is not None, s) for s in free]
                stream = min(ranks)[-1]
                self.streams[stream] = self._last[stream] = each
