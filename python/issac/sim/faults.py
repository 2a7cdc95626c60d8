"""Faults between a radio and its host: late and lost commands, and overflows."""

import math

from ..errors import number, whole
from .randomness import generator

_MOST_LATENCY = 1024  # sweeps, whose commands are all held in memory


class Faults:
    """Late and lost commands, and overflows. The same seed gives the same faults.

    command_delay: each command takes effect after a random number of samples, up to this many.
    command_loss: the share of commands that never arrive.
    overflow_rate: overflows per sample, at random places; each loses 1 to `overflow_length`.
    command_latency: each command takes effect this many sweeps after the one that it answers,
        except the first. The front end need not wait meanwhile, so short frames run faster.
    """

    def __init__(
        self,
        *,
        command_delay: int = 0,
        command_loss: float = 0.0,
        overflow_rate: float = 0.0,
        overflow_length: int = 500,
        seed: int = 0,
        command_latency: int = 0,
    ) -> None:
        self._delay = whole("the longest delay of a command", command_delay, 0)
        self._loss = number("the share of lost commands", command_loss, 0, 1)
        self.overflow_rate = number("the overflows per sample", overflow_rate, 0, 0.1)
        self._overflow_length = whole("the longest overflow", overflow_length, 1)
        self.latency = whole("the commands' latency in sweeps", command_latency, 0, _MOST_LATENCY)
        self._seed = whole("the seed", seed, 0)

    def __repr__(self) -> str:
        commands = f"commands up to {self._delay} late, {self._loss:.0%} lost"
        commands += f", {self.latency} sweeps of latency" * bool(self.latency)
        return f"<Faults: {commands}; {self.overflow_rate:g} overflows a sample>"

    def delay(self, sweep: int) -> int | None:
        """How late the answer to this sweep is, or None if it is lost."""
        if not (self._delay or self._loss):
            return 0
        rng = generator(self._seed, "commands", sweep)
        return None if rng.random() < self._loss else int(rng.integers(self._delay + 1))

    def overflow_after(self, clock: int) -> tuple[float, float]:
        """The clocks at which the next overflow starts and ends."""
        if not self.overflow_rate:
            return math.inf, math.inf
        rng = generator(self._seed, "overflows", clock)
        start = clock + int(rng.geometric(self.overflow_rate))
        return start, start + 1 + int(rng.integers(self._overflow_length))
