"""What a radio's time, rate and carrier tags say of its stream."""

from collections.abc import Sequence

from .events import Break, Event, Gap, Restart, Sweep

Time = tuple[int, float]  # whole seconds and a fraction, since their sum cannot resolve a sample


class RadioClock:
    """Radios tag their first sample, and then the first after each loss or change.

    UHD gives the time, the rate and the carrier. Soapy leaves the time out unless the device has a
    clock, and then all that is known is that something was lost.
    """

    def __init__(self) -> None:
        self.rate: float | None = None
        self._carrier: float | None = None
        self._has_sweeps = False
        self._first: Time | None = None
        self._last: tuple[Time, int] | None = None  # with its offset

    def forget_time(self) -> None:
        """The stream's offsets begin again."""
        self._first = self._last = None

    def read(
        self,
        offset: int,
        time: Time | None,
        rate: float | None,
        carrier: float | None,
        stated: Sequence[object],
    ) -> list[Event]:
        """The events that the tags at one sample imply, beside those that are `stated` there."""
        lost = sum(event.lost for event in stated if isinstance(event, Gap))
        if self._last:
            self._last = self._last[0], self._last[1] - lost
        is_retuned = carrier is not None and carrier != self._carrier
        has_new_rate = bool(rate and self.rate and rate != self.rate)
        jump: Event | None = None
        if time:
            jump = self._jump(offset, time)
        elif rate and carrier is not None and not (is_retuned and self._carrier):
            jump = Break()
        self.rate = rate or self.rate
        self._carrier = carrier if is_retuned else self._carrier
        had_sweeps = self._has_sweeps
        self._has_sweeps |= any(isinstance(event, Sweep) for event in stated)

        if not offset or any(isinstance(event, Restart) for event in stated):
            return []
        if has_new_rate or (isinstance(jump, Break) and not (lost or is_retuned)):
            return [Break()]
        if is_retuned:
            # A front end that tags its sweeps goes on regardless, and will say where it is.
            return [Break() if had_sweeps or isinstance(jump, Break) else Restart()]
        return [] if jump is None or isinstance(jump, Break) else [jump]

    def _jump(self, offset: int, time: Time) -> Event | None:
        last, self._last = self._last, (time, offset)
        if not offset:
            self._first = time
        elif time == self._first:
            return Restart()  # a file that repeats
        if last is None or not self.rate:
            return Break()
        (seconds, fraction), then = last
        elapsed = (time[0] - seconds) * self.rate + (time[1] - fraction) * self.rate
        lost = round(elapsed) - (offset - then)
        return None if lost == 0 else Gap(lost) if lost > 0 else Break()
