"""One transmitter's channel as a tapped delay line: a few paths, and taps for what they leave."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

#: Samples from one value of a changing gain to the next.
STEP = 256
#: Samples between the stream and any tap.
MAX_DELAY = 128

_FLAT = 1e-3  # samples: a smaller delay changes the response by under -50 dB
# Radians that a Doppler shift may turn between knots. Interpolating linearly across a turn of φ
# errs by about φ²/30, which `responses` keeps 20 dB under the noise.
_LARGEST_TURN, _TURN_AT_0_DB = 0.5, 1.6
_ANCHOR_FIRST = 4.0  # a path must be this much stronger to replace the anchor
_SHORTEST_INTERVAL = 64  # samples between knots


@dataclass(frozen=True, eq=False)
class DelayLine:
    """H(f, t) = Σⱼ gⱼ(t)·exp(2πj·(νⱼ·t − f·τⱼ)), with t in samples from the start of a segment.

    delays, dopplers: τ in samples and ν in cycles a sample, one for each tap.
    gains: g, (steps, taps, inputs), at the middle of each `STEP`. One step is a constant.
    paths: the first so many taps are paths, at any delay and Doppler shift. The others lie at
        whole delays, and hold the diffuse part of the channel.
    smoothness: steps over which the gains hardly change, if there are several.
    """

    delays: np.ndarray
    dopplers: np.ndarray
    gains: np.ndarray
    paths: int
    smoothness: int = 1

    @classmethod
    def flat(cls, gains: np.ndarray) -> "DelayLine":
        """One path with these (inputs,) gains."""
        return cls(np.zeros(1), np.zeros(1), np.asarray(gains, complex)[None, None], 1)

    @cached_property
    def powers(self) -> np.ndarray:
        """Of each tap, summed over the inputs and averaged over time."""
        return (np.abs(self.gains) ** 2).sum(axis=2).mean(axis=0)

    @property
    def strongest(self) -> int:
        """The index of the strongest path."""
        return int(self.powers[: self.paths].argmax())

    @property
    def anchor(self) -> int:
        """The path whose gain, delay and Doppler shift a blind fit keeps: the one that has no delay
        and no shift, unless it is weak."""
        powers = self.powers[: self.paths]
        is_anchor = (self.delays == 0) & (self.dopplers == 0)
        return int((powers * np.where(is_anchor[: self.paths], _ANCHOR_FIRST, 1)).argmax())

    def with_gains(self, gains: np.ndarray) -> "DelayLine":
        return replace(self, gains=gains)

    def through(self, matrix: np.ndarray) -> "DelayLine":
        """The channel to other inputs, which are an (outputs, inputs) matrix times these."""
        return self.with_gains(self.gains @ matrix.T)

    def with_paths(self, other: "DelayLine") -> "DelayLine":
        """The sum of this and the paths of another."""
        at, count = self.paths, other.paths
        steps = max(len(self.gains), len(other.gains))
        own, new = (np.resize(line.gains, (steps, *line.gains.shape[1:])) for line in (self, other))
        return DelayLine(
            np.insert(self.delays, at, other.delays[:count]),
            np.insert(self.dopplers, at, other.dopplers[:count]),
            np.concatenate([own[:, :at], new[:, :count], own[:, at:]], axis=1),
            at + count,
            self.smoothness,
        )

    def with_taps(self, delays: np.ndarray) -> "DelayLine":
        """With further diffuse taps of no gain."""
        return replace(
            self,
            delays=np.append(self.delays, delays),
            dopplers=np.pad(self.dopplers, (0, len(delays))),
            gains=np.pad(self.gains, ((0, 0), (0, len(delays)), (0, 0))),
        )

    def only(self, is_kept: np.ndarray) -> "DelayLine":
        paths = int(is_kept[: self.paths].sum())
        taps = self.delays[is_kept], self.dopplers[is_kept], self.gains[:, is_kept]
        return DelayLine(*taps, paths, self.smoothness)

    def shifted(self, delay: float, doppler: float, gain: complex) -> "DelayLine":
        """The channel times gain·exp(2πj·(doppler·t − f·delay))."""
        taps = self.delays + delay, self.dopplers + doppler, self.gains * gain
        return DelayLine(*taps, self.paths, self.smoothness)

    def with_shifts(self, shifts: np.ndarray) -> "DelayLine":
        """The same channel, with these (taps,) Doppler shifts moved out of its changing gains."""
        times = STEP * (np.arange(len(self.gains)) + 0.5)
        gains = self.gains * np.exp(-2j * np.pi * np.outer(times, shifts))[..., None]
        return replace(self, dopplers=self.dopplers + shifts, gains=gains)

    def frozen(self, at: float, start: float) -> "DelayLine":
        """With the gains of the time `at` for good, and with times counted from `start`."""
        if len(self.gains) == 1 and not self.dopplers.any():
            return self
        turns = np.exp(2j * np.pi * self.dopplers * start)
        return self.with_gains(self._gains_at(np.array([at])) * turns[:, None])

    def response(self, times: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """(times, frequencies, inputs)."""
        turns = np.exp(2j * np.pi * np.outer(times, self.dopplers))
        gains = (self._gains_at(times) * turns[..., None]).astype(np.complex64)
        return phasors(frequencies, self.delays) @ gains

    def response_at(self, times: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """(points, inputs), at pairs of a time and a frequency."""
        turns = np.exp(2j * np.pi * np.outer(times, self.dopplers))
        turns *= phasors(frequencies, self.delays)
        return (turns[:, None] @ self._gains_at(times))[:, 0]

    def _gains_at(self, times: np.ndarray) -> np.ndarray:
        if len(self.gains) == 1:
            return self.gains
        places = np.clip(times / STEP - 0.5, 0, len(self.gains) - 1)
        before = np.minimum(places.astype(int), len(self.gains) - 2)
        share = (places - before)[:, None, None]
        return (1 - share) * self.gains[before] + share * self.gains[before + 1]


def phasors(frequencies: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """(frequencies, delays) of exp(−2πj·f·τ), in single precision."""
    angles = (-2 * np.pi * (np.outer(frequencies, delays) % 1)).astype(np.float32)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result


def responses(lines: list[DelayLine], count: int, snr: float) -> tuple[np.ndarray, int]:
    """H as (knots, bins, inputs, transmitters) over `count` samples, and the samples between knots.

    It has as few bins and knots as the delays, the Doppler shifts and the SNR allow.
    """
    reach = max(np.abs(line.delays).max() for line in lines)
    # Weights divide by ‖H‖², which lengthens their impulse response beyond that of H.
    bins = 1 if reach < _FLAT else 256 if reach <= 48 else 512 if reach <= 112 else 1024
    turn = min(_LARGEST_TURN, _TURN_AT_0_DB / max(snr, 1) ** 0.25)
    fastest = 2 * np.pi * max(np.abs(line.dopplers).max() for line in lines)
    changing = [STEP * line.smoothness for line in lines if len(line.gains) > 1]
    # A shift that the knots left out, however small, would never be corrected by a fit.
    if not (changing or fastest):
        times, interval = np.array([count / 2]), count
    else:
        interval = int(max(min(turn / (fastest + 1e-12), count, *changing), _SHORTEST_INTERVAL))
        times = interval * np.arange(-(-count // interval) + 1)
    frequencies = np.fft.fftfreq(bins, 1.0)
    return np.stack([line.response(times, frequencies) for line in lines], axis=-1), interval
