"""How signals correlate with a reference at each delay and Doppler shift."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..symbols.tones import strongest_tone
from .branch import MAX_LAG, REACHES

#: Samples that are summed before Doppler shifts are told apart. Those reach half a turn in one.
PIECE = 512


@dataclass(frozen=True)
class Peak:
    """The signal is the reference, `delay` samples later and `doppler` cycles a sample higher.

    reach: of the filter that a fractional delay of it needs.
    """

    delay: float
    doppler: float
    reach: int = REACHES[1]


class Ambiguity:
    """Of (signals, time) against (references, time), which start together.

    values: (signals, references, Doppler shifts, delays), each a mean product.
    """

    def __init__(self, signals: np.ndarray, references: np.ndarray, piece: int = PIECE) -> None:
        count, self._piece = references.shape[1], piece
        pieces, size = -(-count // piece), piece + 2 * MAX_LAG
        signals = signals[:, : pieces * piece + MAX_LAG]
        signals = np.pad(signals, ((0, 0), (MAX_LAG, pieces * piece + MAX_LAG - signals.shape[1])))
        references = np.pad(references, ((0, 0), (0, pieces * piece - count)))
        late = fft.fft(sliding_window_view(signals, size, axis=1)[:, ::piece])
        early = fft.fft(references.reshape(len(references), pieces, piece), size)
        self._cross = late[:, None] * early.conj()
        lagged = fft.ifft(self._cross)[..., : 2 * MAX_LAG + 1]
        self.values = fft.fft(lagged, 2 * pieces, axis=2) / np.float32(count)
        self.dopplers = np.fft.fftfreq(2 * pieces, piece)

    def highest(self, heights: np.ndarray) -> tuple[int, int]:
        """Of a (Doppler shifts, delays) map. A signal that repeats has many: it takes the first."""
        nearness = 1 - 0.02 * np.abs(np.arange(-MAX_LAG, MAX_LAG + 1)) / MAX_LAG
        row, column = divmod(int((heights * nearness).argmax()), heights.shape[1])
        return row, column

    def refined(self, at: tuple[int, int], signal: np.ndarray, reference: int = 0) -> Peak:
        """A peak between the map's points, for the signals combined by the weights `signal`."""
        cross = np.tensordot(signal.conj().astype(np.complex64), self._cross[:, reference], 1)
        times = self._piece * np.arange(len(cross))
        angles = 2 * np.pi * np.fft.fftfreq(cross.shape[1], 1.0)
        lag, doppler = float(at[1]), float(self.dopplers[at[0]])
        turned = cross @ np.exp(1j * angles * lag) * np.exp(-2j * np.pi * doppler * times)
        if len(cross) > 1:
            doppler += strongest_tone(turned[None], 0.75 / len(cross))[0] / self._piece
        spectrum = np.exp(-2j * np.pi * doppler * times) @ cross
        for _ in range(5):  # Newton's steps on the logarithm of the correlation's power
            terms = spectrum * np.exp(1j * angles * lag)
            total = terms.sum() + 1e-30
            slope = 1j * (terms @ angles) / total
            bend = (terms @ angles**2 / total + slope**2).real
            lag += float(np.clip(slope.real / bend, -0.4, 0.4)) if bend > 0 else 0
        shares = (terms / total).real
        edges = [abs(shares[np.abs(angles) > np.pi * edge].sum()) for edge in (0.6, 0.86)]
        return Peak(lag - MAX_LAG, doppler, REACHES[int(edges[0] > 0.01) + (edges[1] > 0.05)])


def redundancy(signals: np.ndarray) -> float:
    """How many of these (signals, time) samples are worth one that is independent of the others."""
    size = 64
    pieces = signals[:, : min(signals.shape[1], 4096) // size * size].reshape(
        len(signals), -1, size
    )
    if pieces.shape[1] < 2:
        return 1.0
    spectra = (np.abs(fft.fft(pieces)) ** 2).mean(axis=1) + 1e-30
    spectra /= spectra.mean(axis=1, keepdims=True)
    return float(np.mean(spectra**2))


def busiest(signals: np.ndarray, most: int) -> slice:
    """The `most` consecutive of these (signals, time) samples in which they are strongest."""
    if signals.shape[1] <= most:
        return slice(0, signals.shape[1])
    whole = signals[:, : signals.shape[1] // PIECE * PIECE]
    powers = (whole.real**2 + whole.imag**2).reshape(len(signals), -1, PIECE).sum(axis=2)
    # Roots favour a stretch in which all of them are on.
    shares = np.sqrt(powers / (powers.mean(axis=1, keepdims=True) + 1e-30)).sum(axis=0)
    first = PIECE * int(np.convolve(shares, np.ones(most // PIECE), "valid").argmax())
    return slice(first, first + most)
