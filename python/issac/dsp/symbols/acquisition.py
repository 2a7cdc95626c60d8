"""Finding the block boundary and the carrier offset of a transmitter that just repeats blocks."""

import numpy as np

_FALSE_LOCK = 1e-4
_LEAST_MATCH = 0.2  # of the energy; another transmitter's pilots match a little, and steadily
_KEPT = 0.7  # of the evidence from earlier windows


class BoundaryFinder:
    """Correlates with the pilots, and folds the evidence over the block length."""

    def __init__(self, pilots: np.ndarray, block_length: int) -> None:
        self._pilots, self._length = pilots.astype(complex), block_length
        self.reset()

    def reset(self) -> None:
        """Forget the timing."""
        self._evidence, self._looks = np.zeros((2, self._length))

    def __call__(self, white: np.ndarray, clock: int) -> int | None:
        """The index of the first block in (time, dimension) samples, or None if it is not clear."""
        count = len(self._pilots)
        size = 1 << (len(white) - 1).bit_length()
        spectrum = np.fft.fft(white, size, axis=0) * np.fft.fft(self._pilots, size).conj()[:, None]
        explained = (np.abs(np.fft.ifft(spectrum, axis=0)[: len(white) - count + 1]) ** 2).sum(1)
        running = np.concatenate([[0], np.cumsum((np.abs(white) ** 2).sum(axis=1))])
        energy = running[count:] - running[:-count] + 1e-9 * running[-1] + 1e-300
        match = explained / (energy * np.sum(np.abs(self._pilots) ** 2))
        # Exponential with mean 1, at most, where there are no pilots.
        evidence = -(count - 1) * np.log1p(-np.minimum(match, 0.99))

        positions = (clock + np.arange(len(match))) % self._length
        fresh = np.bincount(positions, evidence, self._length)
        looks = np.bincount(positions, minlength=self._length)
        alone = self._clear_peak(fresh, looks)
        self._evidence = _KEPT * self._evidence + fresh
        self._looks = _KEPT * self._looks + looks
        position = self._clear_peak(self._evidence, self._looks)
        if alone is not None and alone != position:  # the timing has slipped
            self._evidence, self._looks, position = fresh, looks, alone
        return None if position is None else (position - clock) % self._length

    def _clear_peak(self, evidence: np.ndarray, looks: np.ndarray) -> int | None:
        rarity = np.log(self._length / _FALSE_LOCK)
        excess = evidence - looks
        best = int(excess.argmax())
        rival = np.delete(excess, best).max()
        is_clear = excess[best] > max(rarity + np.sqrt(2 * looks[best] * rarity), rival + 5)
        is_strong = evidence[best] > -looks[best] * (len(self._pilots) - 1) * np.log1p(
            -_LEAST_MATCH
        )
        return best if is_clear and is_strong else None


class CarrierEstimator:
    """The carrier offset, in cycles a sample.

    The pilots alone give a rough value. It is refined by the fourth power of the data if they are
    PSK or QAM, or else by the turn from block to block if the channel holds still.
    """

    def __init__(self, pilots: np.ndarray) -> None:
        self._pilots = pilots
        self._weighted = self._precision = 0.0
        self._fine: float | None = None

    def __call__(self, blocks: np.ndarray) -> float:
        """From consecutive (blocks, time, dimension) samples with white noise."""
        count, length = len(self._pilots), blocks.shape[1]
        directions = np.linalg.eigh(blocks.swapaxes(1, 2) @ blocks.conj())[1][:, :, -1]
        combined = np.einsum("btd,bd->bt", blocks, directions.conj())
        rough, spread = self._from_pilots(combined[:, :count] * self._pilots.conj())

        data = combined[:, count:]
        fourth = np.abs(data) * np.exp(4j * np.angle(data))
        frequency, height = _strongest_tone(fourth, 4 * rough, 4 * max(5 * spread, 1 / length))
        gains = np.einsum("btd,t->bd", blocks[:, :count], self._pilots.conj())
        turn = np.vdot(gains[:-1], gains[1:])
        prior = rough if abs(rough) > 2 * spread else 0.0
        if height * data.size > len(blocks) + 15 + np.sqrt(30 * len(blocks)):
            self._fine = frequency / 4
        elif len(blocks) > 2 and abs(turn) > 0.85 * np.linalg.norm(gains[:-1]) * np.linalg.norm(
            gains[1:]
        ):
            cycles = np.angle(turn) / (2 * np.pi)
            self._fine = float(cycles + np.round(prior * length - cycles)) / length
        elif self._fine is not None and abs(self._fine - rough) > 4 * spread:
            self._fine = None
        return prior if self._fine is None else self._fine

    def _from_pilots(self, tones: np.ndarray) -> tuple[float, float]:
        count = tones.shape[1]
        frequency, share = _strongest_tone(tones, 0, 0.5 / count)
        snr = min(share / max(1 - share, 1e-9), 1e9)
        precision = (2 * np.pi) ** 2 * snr * len(tones) * count * (count**2 - 1) / 6 + 1e-9
        self._weighted = 0.9 * self._weighted + precision * frequency
        self._precision = 0.9 * self._precision + precision
        return self._weighted / self._precision, self._precision**-0.5


def _strongest_tone(rows: np.ndarray, centre: float, reach: float) -> tuple[float, float]:
    """The frequency within centre ± reach that the rows share, and its share of their energy."""
    length = rows.shape[1]
    size = 8 << (length - 1).bit_length()
    shifted = rows * np.exp(-2j * np.pi * centre * np.arange(length))
    power = (np.abs(np.fft.fft(shifted, size, axis=1)) ** 2).sum(axis=0)
    offsets = np.fft.fftfreq(size, 1.0)
    peak = int(np.where(np.abs(offsets) <= reach, power, -1).argmax())
    left, top, right = power[peak - 1], power[peak], power[(peak + 1) % size]
    bend = 2 * top - left - right
    vertex = np.clip((right - left) / (2 * bend), -1, 1) if bend > 0 else 0
    energy = length * np.sum(np.abs(rows) ** 2) + 1e-300
    return float(centre + offsets[peak] + vertex / size), float(top / energy)
