"""From a channel that changes over a segment to the streams: weights, taps and overlap-save."""

import numpy as np
from scipy import fft

from ..channel.cross_spectra import power
from ..channel.model import Channel
from .filter import apply_filters, changing_equaliser_taps, taps_of, trimmed
from .weights import Combiner

# A stream with no echoes has more noise at the frequencies where the channel is weak. It is made
# so while that costs under the first figure, in dB. From the second on, its noise is left white
# and its echoes to the modem's equaliser, if every single input needs an equaliser too.
_NO_ECHOES_DB, _WHITE_NOISE_DB = 0.4, 0.7
_ECHO_SHARE = 0.5  # of the best input's error, so that the stream is still better than that input
_MOST_NOISE = 30.0  # at any frequency, over the usual: a null of the channel cannot be inverted
_LEAST_STEP, _FADE_SAMPLES = 0.15, 4096  # a smaller step may be the shaping above
_LEAST_SHARE = 0.1  # of the signal that must be left at an edge, for its gain to be restored


def stream_weights(channel: Channel, combiner: Combiner, spectra: np.ndarray) -> np.ndarray:
    """A combiner's weights for a channel with a leading axis of knots, with each stream's frequency
    response chosen so that it has little noise and few echoes.

    spectra: (transmitters, any number of bins) powers of their signals, in FFT order.
    """
    weights = combiner(channel)
    bins = weights.shape[1]
    if bins > 1:
        nearest = np.round(channel.frequencies * spectra.shape[1]).astype(int)
        shares = spectra.T[nearest] / spectra.T[nearest].sum(axis=0)
        coloured = np.tensordot(weights, channel.noise[0].astype(weights.dtype), (2, 1))
        noises = np.einsum("nfkt,nftk->nft", weights.conj(), coloured).real
        noise = noises.mean(axis=(0, 1))
        noises = noises / (noises.max(axis=1, keepdims=True) + 1e-37) + 1e-12
        noises *= (shares / noises).sum(axis=1, keepdims=True)  # over their harmonic mean
        # One response for all knots, since echoes that change are harder to equalise.
        usual = np.exp(np.log(noises).mean(axis=0))
        usual *= (shares / usual).sum(axis=0)
        loss_db = 10 * np.log10((shares * usual).sum(axis=0))
        whiteness = np.clip((loss_db - _NO_ECHOES_DB) / (_WHITE_NOISE_DB - _NO_ECHOES_DB), 0, 1)
        if whiteness.any():
            echoes = (shares / usual).sum(axis=0) / (shares * usual**-0.5).sum(axis=0) ** 2 - 1
            allowed = _ECHO_SHARE * np.maximum(_least_input_error(channel, shares) - noise, 0)
            whiteness = np.minimum(whiteness, np.sqrt(allowed / np.maximum(echoes, 1e-9)))
        wanted = np.minimum(noises / usual**whiteness, _MOST_NOISE)
        weights = weights * np.sqrt(wanted / noises, dtype=np.float32)[:, :, None]
    return weights


def _least_input_error(channel: Channel, shares: np.ndarray) -> np.ndarray:
    """(transmitters,) 1 / SINR of the best single input, for a modem with no equaliser."""
    response = channel.response[len(channel.response) // 2]
    totals = np.einsum("ft,fkt->k", shares, power(response)) + channel.noise[0].diagonal().real
    direct = power(fft.ifft(shares[:, None] * response, axis=0, norm="forward")).max(axis=0)
    return np.asarray((totals[:, None] / (direct + 1e-30)).min(axis=0) - 1)


class Equaliser:
    """One FIR an input for each output, from (knots, bins, inputs, outputs) weights.

    response: that of the first so many outputs' transmitters, shaped alike.
    interval: samples between the knots.
    """

    def __init__(self, weights: np.ndarray, response: np.ndarray, interval: int) -> None:
        self._response, self._interval = response, interval
        self._whole = changing_equaliser_taps(weights, interval)
        self._taps = trimmed(self._whole)
        self._shares: dict[int, np.ndarray] = {}

    def __call__(
        self,
        samples: np.ndarray,
        rows: tuple[int, int, int],
        unbroken: tuple[np.ndarray, np.ndarray],
    ) -> np.ndarray:
        """(time, outputs) from (time, inputs) samples.

        rows: the first row that is due, the row after the last, and the end of those under the
            same beams.
        unbroken: for each input, whether its rows before the first, and after the end, are valid.

        Next to a break, a delayed path has no samples. The other paths then make up its share.
        """
        (start, stop, end), (before, after) = rows, unbroken
        first, last = 0 if before.any() else start, len(samples) if after.any() else end
        valid = samples[first:last]
        if before.any() != before.all() or after.any() != after.all():
            valid = valid.copy()
            valid[: start - first, ~before] = valid[end - first :, ~after] = 0
        outputs = apply_filters(valid, self._taps, start - first, stop - start, self._interval)

        half = self._whole.shape[3] // 2
        if half and not before.all():
            lost = self._shares_at(0)[:, ~before].sum(axis=1).cumsum(axis=1)
            _restore(outputs, lost[:, half - 2 :: -1], 0)
        if half and not after.all():
            knot = min(round((stop - start) / self._interval), len(self._whole) - 1)
            lost = self._shares_at(knot)[:, ~after].sum(axis=1)[:, ::-1].cumsum(axis=1)
            _restore(outputs, lost[:, : half - 1], end - start - half + 1)
        return outputs

    def _shares_at(self, knot: int) -> np.ndarray:
        """(transmitters, inputs, delays): each one's share of the signal, earliest first."""
        if knot not in self._shares:
            channel = taps_of(self._response[knot]).swapaxes(0, 1)
            shares = self._whole[knot, : len(channel), :, :0:-1] * channel[..., 1:]
            self._shares[knot] = shares / (shares.sum(axis=(1, 2), keepdims=True) + 1e-37)
        return self._shares[knot]


def _restore(outputs: np.ndarray, lost: np.ndarray, at: int) -> None:
    """Make up for the (streams, time) shares of the signal that are lost from this row on."""
    left = 1 - lost.T[max(-at, 0) : max(len(outputs) - at, 0)]
    part = outputs[max(at, 0) :][: len(left), : len(lost)]
    part /= np.where(np.abs(left) > _LEAST_SHARE, left, 1)


def passed(weights: np.ndarray, response: np.ndarray, spectrum: np.ndarray) -> complex:
    """The mean gain wᴴ·h of (bins, inputs) weights and responses, for a signal of this spectrum."""
    nearest = [
        np.arange(len(spectrum)) * len(each) // len(spectrum) for each in (weights, response)
    ]
    return complex(spectrum @ (weights[nearest[0]].conj() * response[nearest[1]]).sum(axis=1))


def fade_from(gain: complex, stream: np.ndarray) -> None:
    """Let a stream start at this gain and return to its own, so that it has no step.

    A path that fades while it is the only one received cannot be told from the transmitter, so the
    stream fades with it until the other paths are back.
    """
    if abs(gain - 1) > _LEAST_STEP and abs(gain) > _LEAST_SHARE:
        head = stream[:_FADE_SAMPLES]
        head *= (gain ** np.linspace(1, 0, len(head))).astype(np.complex64)
