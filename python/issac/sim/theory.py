"""The paper's closed forms. `snr` is linear: a symbol's power over one element's noise.

`channel_power` is ‖h‖², and `pilots` their number. All take arrays.
"""

import numpy as np

from ..dsp.model.frame import Frame
from ..dsp.model.pulse import raised_cosine

Values = float | np.ndarray


def snr_bound(channel_power: Values, snr: Values) -> Values:
    """Theorem 4: the SNR with the channel known."""
    return snr * channel_power


def matched_filter_bound(
    frame: Frame, paths: np.ndarray, delays: np.ndarray, interferers: np.ndarray, noise: float
) -> float:
    """The matched filter bound: Theorem 4 with pulses, delays and interferers, and no ISI.

    paths, interferers: a row of the elements' gains for each. delays: in samples.
    noise: on one element in one sample. A pulse's matched filter lowers it by the samples a symbol.
    """
    noise /= frame.sps
    rolloff = frame.rolloff * (frame.sps > 1)
    firsts = np.flatnonzero(np.diff(delays, prepend=np.nan))  # paths of one delay act as one
    paths, delays = np.add.reduceat(paths, firsts), delays[firsts]
    products = paths.conj() @ paths.T
    if len(interferers):  # Woodbury's identity
        leaks = interferers.conj() @ paths.T
        gram = interferers.conj() @ interferers.T + noise * np.eye(len(interferers))
        products -= leaks.conj().T @ np.linalg.lstsq(gram, leaks, rcond=None)[0]
    if len(paths) > 1:
        products *= raised_cosine((delays[:, None] - delays) / frame.sps, rolloff)
    return max(0.0, float(products.sum().real)) / noise


def estimation_error(dimensions: Values, snr: Values, pilots: Values) -> Values:
    """E‖ĥ − h‖² of least squares over M elements or, by Theorem 3, over L known angles."""
    return dimensions / (snr * pilots)


def combined_snr(channel_power: Values, dimensions: Values, snr: Values, pilots: Values) -> Values:
    """The SNR of combining with that estimate: Theorem 1 for M dimensions, Theorem 5 for L."""
    error = estimation_error(1, snr, pilots)
    return snr * channel_power * (channel_power + error) / (channel_power + dimensions * error)


def line_of_sight_snr(channel: np.ndarray, beam: np.ndarray, snr: float) -> float:
    """Theorem 2: the SNR through one beam, which is a steering vector at the estimated angle."""
    return float(snr * abs(np.vdot(beam, channel)) ** 2 / len(beam))


def equivalent_pilots(
    channel_power: Values, elements: Values, paths: Values, snr: Values, pilots: Values
) -> Values:
    """The pilots with which least squares matches the SNR of the method with `pilots`."""
    return ((elements - 1) * pilots + (elements - paths) / (snr * channel_power)) / (paths - 1)
