"""Noticing that the beams no longer point at the paths."""

import numpy as np

_IN_A_ROW = 2  # one weak block may be a fade
_AVERAGED = 16


class CollapseDetector:
    """Trips once when the SNR stays `drop_db` below its recent mean, until it is reset."""

    def __init__(self, drop_db: float) -> None:
        self._factor = 10 ** (-drop_db / 10)
        self.reset()

    def reset(self) -> None:
        """Start afresh, for new beams."""
        self._mean, self._seen, self._weak = 0.0, 0, 0

    def trips(self, snrs: np.ndarray) -> bool:
        """Take in the linear SNRs of more blocks."""
        for snr in np.nan_to_num(snrs).tolist():
            if self._weak == _IN_A_ROW:
                break
            if snr < self._factor * self._mean:
                self._weak += 1
                if self._weak == _IN_A_ROW:
                    return True
            else:
                self._weak, self._seen = 0, min(self._seen + 1, _AVERAGED)
                self._mean += (snr - self._mean) / self._seen
        return False
