"""From a channel that changes over a segment to the streams: weights, taps and overlap-save."""

import numpy as np

from ..channel.model import Channel
from .filter import apply_filters, equaliser_taps, for_interpolation, taps_of
from .weights import Combiner

# A stream with no echoes has more noise at the frequencies where the channel is weak. It is made
# so while that costs under the first figure, in dB. From the second on, its noise is left white
# and its echoes to the modem's equaliser.
_NO_ECHOES_DB, _WHITE_NOISE_DB = 0.4, 0.7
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
        noises = noises / (noises.max(axis=1, keepdims=True) + 1e-37) + 1e-12
        noises *= (shares / noises).sum(axis=1, keepdims=True)  # over their harmonic mean
        loss_db = 10 * np.log10((shares * noises).sum(axis=1).mean(axis=0))
        whiteness = np.clip((loss_db - _NO_ECHOES_DB) / (_WHITE_NOISE_DB - _NO_ECHOES_DB), 0, 1)
        wanted = np.minimum(noises ** (1 - whiteness), _MOST_NOISE)
        weights = weights * np.sqrt(wanted / noises, dtype=np.float32)[:, :, None]
    return weights


def equalise(
    samples: np.ndarray,
    weights: np.ndarray,
    response: np.ndarray,
    interval: int,
    rows: tuple[int, int, int],
    unbroken: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """(time, transmitters) streams from (time, inputs) samples.

    weights, response: (knots, bins, inputs, transmitters), so many samples apart.
    rows: the first row that is due, the row after the last, and the end of those under the same
        beams.
    unbroken: for each input, whether its rows before the first, and those after the end, are valid.

    Next to a break, a delayed path has no samples. The other paths then make up its share.
    """
    (start, stop, end), (before, after) = rows, unbroken
    first, last = 0 if before.any() else start, len(samples) if after.any() else end
    valid = samples[first:last]
    if before.any() != before.all() or after.any() != after.all():
        valid = valid.copy()
        valid[: start - first, ~before] = valid[end - first :, ~after] = 0
    taps = for_interpolation(equaliser_taps(weights))
    streams = apply_filters(valid, taps, start - first, stop - start, interval)

    half = taps.shape[3] // 2
    if half and not (before.all() and after.all()):
        knots = [0, min(round((stop - start) / interval), len(taps) - 1)]
        # The share of the signal that each input gives at each delay, from -half + 1 on.
        shares = taps[knots, ..., :0:-1] * taps_of(response[knots]).swapaxes(1, 2)[..., 1:]
        shares /= shares.sum(axis=(2, 3), keepdims=True) + 1e-37
        early = shares[0][:, ~before].sum(axis=1).cumsum(axis=1)[:, half - 2 :: -1]
        late = shares[1][:, ~after].sum(axis=1)[:, ::-1].cumsum(axis=1)[:, : half - 1]
        for lost, at in ((early, 0), (late, end - start - half + 1)):
            left = 1 - lost.T[max(-at, 0) : max(len(streams) - at, 0)]
            streams[max(at, 0) :][: len(left)] /= np.where(np.abs(left) > _LEAST_SHARE, left, 1)
    return streams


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
