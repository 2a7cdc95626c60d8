"""The filter from the chains to some transmitters' streams, in one segment or several alike."""

import numpy as np

from ..channel.cross_spectra import power
from ..channel.tracker import ChannelTracker
from ..channel.transmitter import Transmitter
from ..equalise.stream import Equaliser, fade_from, passed, stream_weights
from ..equalise.weights import Combiner
from .model_check import blocking_weights
from .segments import Segment


class StreamFilter:
    """For the `wanted` ones of those present in the tracker, at the gain that their lines define.

    blocking: a seed, with which a last output blocks all transmitters; or None.
    """

    def __init__(
        self,
        tracker: ChannelTracker,
        wanted: list[Transmitter],
        count: int,
        combiner: Combiner,
        blocking: int | None = None,
    ) -> None:
        self.wanted, self.is_live, self._version = wanted, tracker.noise.is_live, tracker.version
        every = wanted + [each for each in tracker.present if each not in wanted]
        #: On the live chains, with knots. The wanted transmitters' columns come first.
        self.channel, interval = tracker.channel(every, count)
        spectra = np.array([each.quality.spectrum for each in every if each.quality])
        self._amplitudes = np.sqrt([each.level for each in wanted], dtype=np.float32)
        self.weights = stream_weights(self.channel, combiner, spectra)[..., : len(wanted)]
        self.weights = weights = self.weights * self._amplitudes
        knot, share = divmod(count / interval, 1) if len(weights) > 1 else (0, 0)
        after = weights[min(int(knot) + 1, len(weights) - 1)]
        #: (bins, live chains, streams) at the segment's end.
        self.last_weights = (1 - share) * weights[int(knot)] + share * after
        if blocking is not None:
            weights = np.concatenate([weights, blocking_weights(self.channel, blocking)], axis=3)
            root = np.linalg.cholesky(self.channel.noise[0])
            white = root.conj().T @ self.weights[len(weights) // 2]
            #: What each stream passes of the modelled noise.
            self.noises = power(white).sum(axis=1).mean(axis=0)
        self._equaliser = Equaliser(weights, self.channel.response[..., : len(wanted)], interval)

    def serves(self, tracker: ChannelTracker) -> bool:
        """Whether the tracker's channel is still the one that this was made for."""
        return tracker.version == self._version

    def __call__(self, segment: Segment) -> np.ndarray:
        """(time, outputs)."""
        live = self.is_live
        return self._equaliser(
            segment.samples if live.all() else segment.samples[:, live],
            (segment.start, segment.stop, segment.end),
            (segment.before[live], segment.after[live]),
        )

    def follow(self, held: "StreamFilter", segment: Segment, streams: np.ndarray) -> None:
        """Start these (time, streams) at the gain that a search's filter left them with."""
        if not (segment.before & self.is_live)[held.is_live].all():
            return
        for column, each in enumerate(self.wanted):
            if each in held.wanted and each.quality:
                weights = held.last_weights[..., held.wanted.index(each)]
                response = self.channel.response[0, ..., column][:, held.is_live[self.is_live]]
                gain = passed(weights, response / self._amplitudes[column], each.quality.spectrum)
                fade_from(gain, streams[:, column])
