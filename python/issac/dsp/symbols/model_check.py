"""The model check: whether a scheduled link is narrowband, as the paper's quicker route assumes."""

import numpy as np

from ..equalise.weights import mmse
from ..model.frame import Frame
from .acquisition import verified
from .demodulation import Demodulator
from .narrowband import NarrowbandReceiver
from .projection import Projection
from .window import Lock, Window, pilot_level

LEAST_PILOTS = 4  # that the synchroniser needs

_BLOCKS, _MOST_SYMBOLS = 8, 2**15
_EVERY = 64  # frames
_CLEAR = (
    0.2  # the error, -7 dB, above which the synchroniser's own symbols are too noisy to compare
)


class ModelCheck:
    """Now and then receives a few blocks both ways. An interferer, a delay, a carrier offset or
    phase noise shows as symbols that the synchroniser gets clearly better."""

    def __init__(self, frame: Frame, gains: str) -> None:
        self._frame, self._frames = frame, 0
        # Least squares on the pilots is the paper's receiver, and stays that.
        self._is_on = gains == "semi-blind" and len(frame.pilots) >= LEAST_PILOTS
        self._is_due = self._is_on

    @property
    def blocks(self) -> int:
        """How many blocks it wants to see next; mostly none."""
        most = max(1, _MOST_SYMBOLS // self._frame.block_symbols)
        return min(_BLOCKS, most) if self._is_due else 0

    def count_frame(self) -> None:
        self._frames += 1
        self._is_due |= self._is_on and self._frames % _EVERY == 0

    def fails(self, blocks: np.ndarray, projection: Projection) -> bool:
        """Whether the narrowband model fails on (blocks, pilots + data, chains) samples."""
        frame, count, self._is_due = self._frame, len(self._frame.pilots), False
        window = Window.of(blocks.reshape(-1, blocks.shape[2]), projection.whitener, frame)
        locks, is_proven = verified(window, [Lock.expected(0, frame)], len(blocks))
        if not is_proven or len(window.invalid):
            return False
        result = Demodulator(window, len(blocks), True, mmse)(locks[0], True, surveys=True)
        weights = NarrowbandReceiver(frame.pilots)(blocks, projection).weights
        plain = (blocks @ weights.conj()[..., None])[..., 0] / pilot_level(frame.pilots)
        if result.after.alphabet:
            excess = np.mean(np.abs(plain - result.recovered.symbols) ** 2, axis=1)
        else:  # only the pilots can judge, and a few of them only roughly
            excess = np.mean(np.abs(plain[:, :count] - window.pilots) ** 2, axis=1) / 4
        # Each has taken its gain from the pilots in its own way.
        worse = np.median(excess / result.error) > 0.3 + 2 / count
        return bool(worse and np.median(result.error) < _CLEAR)
