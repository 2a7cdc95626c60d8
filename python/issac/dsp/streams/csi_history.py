"""One transmitter's true responses behind the held beams, from training to training."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from ..channel.cross_spectra import power
from ..channel.delay_line import phasors
from ..channel.gain import common_factor

BINS = 256  # on which responses are kept
FREQUENCIES = np.fft.fftfreq(BINS, 1.0)
_MOST_FRAMES = 16  # over which a static channel is averaged
_CHANCE = 2.0  # times a difference's expected value, up to which it is no sign of motion
_DRIFT_KEPT = 0.5  # from one training to the next
_UNPROBED = 1e3  # the prior power of what no probe has measured, over the chains'


@dataclass(frozen=True)
class Measurement:
    """response: (bins, live chains), and `error`, its expected relative squared error.
    beams: (elements, live chains) weights, without the chains' gains. is_live: (chains,).
    """

    response: np.ndarray
    error: float
    beams: np.ndarray
    is_live: np.ndarray

    def behind(self, factors: np.ndarray) -> np.ndarray:
        """The beams with the chains' gains, from the (chains,) factors that equalise those."""
        own = factors[self.is_live]
        return np.asarray(self.beams * own / (power(own) + 1e-30))


class ResponseHistory:
    """The measurements that still hold, all with one gain and delay.

    spectrum: (bins,) of the training, which adds up to 1.
    """

    def __init__(self, spectrum: np.ndarray) -> None:
        self.spectrum = spectrum
        self.measurements: list[Measurement] = []
        #: The last (bins, elements) estimate, and the relative error of what the probes gave to it.
        self.estimate: np.ndarray | None = None
        self.probe_error = np.nan
        #: The channel's relative squared change from one training to the next.
        self.drift = 0.0

    @property
    def frames(self) -> float:
        """How many are worth averaging. Over n, the noise falls as e / n and the lag's error grows
        as drift·(n / 2)², so their sum is least at n³ = 2e / drift."""
        single = np.nan_to_num(self.probe_error * len(self.measurements))
        single += self.measurements[-1].error if self.measurements else 1
        return float(np.clip(np.cbrt(2 * single / (self.drift + 1e-30)), 1, _MOST_FRAMES))

    @property
    def error(self) -> float:
        """The relative squared error that the measurements leave in an estimate."""
        trained = 1 / sum(1 / max(each.error, 1e-9) for each in self.measurements)
        return trained + self.drift * ((len(self.measurements) - 1) / 2) ** 2

    def add(self, new: Measurement, factors: np.ndarray) -> np.ndarray:
        """Returns the (bins,) factor that gave it the gain and the delay of the earlier ones."""
        factor = np.ones(BINS, complex)
        if self.estimate is not None:
            beams = new.behind(factors)
            gain, delay, difference = common_factor(
                new.response, self.estimate @ beams.conj(), self.spectrum
            )
            factor = gain * phasors(FREQUENCIES, np.array([delay]))[:, 0]
            self._learn_drift(difference, new, beams, factors)
        recent = [*self.measurements, replace(new, response=new.response * factor[:, None])]
        self.measurements = recent[-round(self.frames) :]
        return factor

    def corrected(
        self,
        response: np.ndarray,
        error: float,
        subcarriers: np.ndarray,
        factors: np.ndarray,
        steering: np.ndarray | None = None,
    ) -> np.ndarray:
        """The LMMSE update of an estimate by the measurements, which see the channel within their
        beams far better than the probes do.

        response: (bins and then subcarriers, elements), with this squared error, or infinity.
        steering: (elements, paths) directions in which the error is likely to lie.
        """
        measured = self.measurements
        beams = np.hstack([each.behind(factors) for each in measured])
        chains = np.hstack([each.response for each in measured])
        level = max(power(each.response).sum(axis=1).mean() for each in measured)
        # An error of the training is a factor on all chains, so it counts in full on each.
        errors = [each.error + self.drift * age**2 for age, each in enumerate(measured[::-1])]
        variances = level * np.repeat(errors[::-1], [each.beams.shape[1] for each in measured])
        spread = beams * (error if np.isfinite(error) else _UNPROBED * level) / len(beams)
        if steering is not None:
            spread += steering @ (steering.conj().T @ spread)
        gram = beams.conj().T @ spread
        loading = np.diag(variances + 1e-4 * gram.diagonal().real + 1e-30)
        gain = np.linalg.solve(gram + loading, spread.conj().T)
        left = chains - response[:BINS] @ beams.conj()
        # Between the bins, the difference is interpolated through its taps.
        between = phasors(subcarriers, BINS * FREQUENCIES) @ fft.ifft(left, axis=0)
        return np.asarray(response + np.vstack([left, between]) @ gain.conj())

    def _learn_drift(
        self, difference: float, new: Measurement, beams: np.ndarray, factors: np.ndarray
    ) -> None:
        """From the relative difference between a measurement and the last estimate."""
        last = self.measurements[-1]
        old = last.behind(factors)
        # Outside the last beams, the estimate has only the probes' accuracy.
        inside = power(old @ np.linalg.lstsq(old, beams, rcond=1e-2)[0]).sum() / power(beams).sum()
        if np.isnan(self.probe_error) and inside < 0.99:
            return
        unseen = np.nan_to_num(self.probe_error) * (1 - inside) * beams.shape[1] / len(beams)
        excess = max(difference - _CHANCE * (new.error + last.error + unseen), 0)
        drift = excess / ((len(self.measurements) + 1) / 2) ** 2  # over the estimate's mean age
        self.drift = max(drift, _DRIFT_KEPT * self.drift + (1 - _DRIFT_KEPT) * drift)
