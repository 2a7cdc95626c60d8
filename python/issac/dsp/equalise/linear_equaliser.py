"""The linear equaliser for pulses: from a combiner's weights to one FIR filter an input."""

from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ..channel.multipath import BlockSamples, Multipath
from ..model.pulse import band_limited, raised_cosine_spectrum
from .filter import apply_filters, equaliser_taps
from .weights import Combiner

_KNOTS_A_TERM = 4  # between which the taps are interpolated, with an error of about -33 dB


@dataclass(frozen=True)
class Equaliser:
    """taps: (blocks or 1, knots, inputs, length), at `phases` samples a symbol.
        The knots lie evenly over a block, from its start to its end.
    error: (blocks or 1,) mean squared error of the symbols, if the channel was right.
    """

    taps: np.ndarray
    error: np.ndarray
    phases: int

    @classmethod
    def design(cls, paths: Multipath, samples: BlockSamples, combiner: Combiner) -> "Equaliser":
        """The unbiased linear MMSE filter behind a combiner, as long as the samples' two margins.

        The combiner leaves one signal with the SINR γ(f). The filter for that is γ / (1 + Γ), where
        Γ(f) = Σₖ G(f + k)·γ(f + k) is folded at the symbol rate, and G is the pulse's spectrum.
        """
        phases, knots = samples.phases, 1 + _KNOTS_A_TERM * (paths.gains.shape[1] - 1)
        frequencies = np.fft.fftfreq(max(1, 2 * samples.margin * phases), 1 / phases)
        channel = paths.channel(frequencies, np.linspace(-1, 1, knots))
        weights, response = combiner(channel)[..., 0], channel.response[..., 0]
        gain = np.einsum("...i,...i", weights.conj(), response)
        noise = np.einsum("...i,...i", weights.conj() @ paths.noise[:, None], weights).real
        scale = gain / np.maximum(noise, 1e-300)
        pulse = raised_cosine_spectrum(frequencies, samples.rolloff) if phases > 1 else 1
        folded = ((scale * gain.conj()).real * pulse).reshape(*gain.shape[:2], phases, -1).sum(2)
        # The symbols' gain, which is kept above 0 for a block that has no signal.
        bias = np.mean(folded / (1 + folded), axis=2, keepdims=True) + 1e-9
        weights = weights * (scale / np.tile((1 + folded) * bias, phases))[..., None]
        error = np.mean(np.mean(1 / (1 + folded), axis=2) / bias[..., 0], axis=1)
        return cls(equaliser_taps(weights[..., None])[:, :, 0], error, phases)

    def __call__(self, samples: BlockSamples) -> np.ndarray:
        """The (blocks, symbols) stream, with the samples' margins."""
        taps, values, phases = self.taps, samples.values, samples.phases
        blocks, rows, inputs = values.shape
        stream = np.empty((blocks, rows), np.complex64)
        if taps.shape[1:] == (1, 1, 1):
            np.multiply(values[..., 0], taps[:, 0, 0], out=stream)
        elif taps.shape[1] == taps.shape[3] == 1:
            weights = np.broadcast_to(taps[:, 0, :, 0].conj(), (blocks, inputs))
            _kernels.combine_blocks(values, weights, 0, stream)
        else:
            # The first and the last knot are repeated, so that they hold over the margins.
            step = -(-samples.length * phases // max(1, taps.shape[1] - 1))
            more = -(-samples.margin * phases // step) * (taps.shape[1] > 1)
            taps = np.pad(taps, ((0, 0), (more, more), (0, 0), (0, 0)), "edge")
            lead = max(0, more * step - samples.margin * phases)
            stream = np.empty((blocks, lead + rows), np.complex64)
            for block, own, out in zip(values, taps, stream, strict=True):
                apply_filters(block, own[:, None], -lead, step=step, out=out[:, None])
            stream = stream[:, lead:]
        return np.ascontiguousarray(stream[:, ::phases])

    def of(self, blocks: slice | np.ndarray) -> "Equaliser":
        """For some of its blocks."""
        if len(self.taps) == 1:
            return self
        return Equaliser(self.taps[blocks], self.error[blocks], self.phases)

    def at_sample_rate(self, step: float, carrier: float) -> np.ndarray:
        """The first (inputs, length) taps for samples that still have their `carrier`, in cycles a
        symbol, and `step` samples a symbol. The tap `length // 2` has no delay."""
        taps = self.taps[0, 0]
        lags = (np.arange(taps.shape[1]) - taps.shape[1] // 2) / self.phases
        taps = taps * np.exp(2j * np.pi * carrier * lags)
        if self.phases == 1:
            return taps
        half = int(np.ceil(-lags[0] * step))  # the outer taps are tapered, so none need more room
        return taps @ band_limited().at(np.arange(-half, half) - step * lags[:, None])

    def weights(self, delays: np.ndarray) -> np.ndarray:
        """(blocks or 1, delays, inputs) weights for so many symbols late, at a block's start."""
        places = self.taps.shape[3] // 2 - np.round(delays * self.phases).astype(int)
        return self.taps[:, 0].swapaxes(1, 2)[:, places].conj()
