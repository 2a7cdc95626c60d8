"""Beam failure detection: noticing that the beams no longer point at the paths."""

import numpy as np

_WEAK_BLOCKS = 2  # in a row, since one weak block may be a fade
_AVERAGED_BLOCKS = 16


class BeamFailureDetector:
    """Reports once that the SNR has stayed `drop_db` below its running mean, until it is reset."""

    def __init__(self, drop_db: float) -> None:
        self._factor = 10 ** (-drop_db / 10)
        self.reset()

    def reset(self) -> None:
        """Forget the mean, for new beams."""
        self._mean, self._seen, self._weak = 0.0, 0, 0

    def detects(self, snrs: np.ndarray) -> bool:
        """Whether the beams fail within the next blocks, which have these linear SNRs."""
        for snr in np.nan_to_num(snrs).tolist():
            if self._weak == _WEAK_BLOCKS:
                break
            if snr < self._factor * self._mean:
                self._weak += 1
                if self._weak == _WEAK_BLOCKS:
                    return True
            else:
                self._weak, self._seen = 0, min(self._seen + 1, _AVERAGED_BLOCKS)
                self._mean += (snr - self._mean) / self._seen
        return False
