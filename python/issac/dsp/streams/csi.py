"""Channel state information for every element and subcarrier, from a few chains.

The training gives the chains' true responses. During a search, those give the transmitted signal
from the held chains, and the probes are regressed on it. Paths are fitted where they explain the
result, and the regression keeps what they leave.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..beams.probes import ProbeBeams, ProbeRegression
from ..channel.cross_spectra import power
from ..channel.delay_line import phasors
from ..channel.gain import common_factor
from ..channel.known import Training
from ..channel.model import Channel
from ..channel.path_fit import fit_paths
from ..equalise.filter import apply_filters, equaliser_taps
from ..frontend.chain_gains import corrections
from ..model.codebook import Codebook
from ..model.path_set import PathSet
from .directions import Directions
from .segments import Segment

MOST_SUBCARRIERS = 2**15
_BINS = 256  # on which responses are kept
_FREQUENCIES = np.fft.fftfreq(_BINS, 1.0)
_EARLIEST, _LATEST, _LONGEST = -16, 32, 112  # lags of the regression, unless a path lies beyond
_FRAMES = 16  # whose chains' responses are kept; the probes' sums fade over as many
_MOVED = 3.0  # times the expected error, from which a difference means that the channel has moved


@dataclass(frozen=True)
class ChannelState:
    """One estimate, from the training at `sample` and all before it that still holds.

    response: (transmitters, subcarriers, elements), in the order of `numpy.fft.fftfreq`. Each
        transmitter's has any gain and delay that all elements share, and is NaN until it is heard.
    error_db: (transmitters,) expected NMSE; NaN where nothing outside the beams has been measured.
    """

    sample: int
    response: np.ndarray
    error_db: np.ndarray


@dataclass(frozen=True)
class _Measured:
    """(bins, chains) true responses behind (elements, chains) beams, and their relative error."""

    beams: np.ndarray
    response: np.ndarray
    error: float


class CsiEstimator:
    def __init__(
        self, codebook: Codebook, training: Training, subcarriers: int, directions: Directions
    ) -> None:
        self._codebook, self._training, self._directions = codebook, training, directions
        self._subcarriers, users = np.fft.fftfreq(subcarriers, 1.0), training.transmitters
        self._probes = None if codebook.is_digital else ProbeBeams(codebook)
        self._regression: ProbeRegression | None = None
        self._sweep_start = 0
        self._measured: list[list[_Measured]] = [[] for _ in range(users)]
        self._elements: list[np.ndarray | None] = [None] * users  # the last estimates, on _BINS
        self._errors = np.full(users, np.nan)
        # For each user, the true channel over the one that the combiner works with.
        self._factors = np.zeros((_BINS, users), complex)

    def update(
        self,
        segment: Segment,
        channel: Channel,
        users: list[int],
        weights: np.ndarray,
        streams: np.ndarray,
        is_live: np.ndarray,
        squint: float,
    ) -> ChannelState | None:
        """Take a combined segment. Returns a new estimate if it holds the training.

        channel: on the live chains, with knots; its first columns are those of these `users`.
        weights: (knots, bins, live chains, users) that made the (time, users) streams.
        """
        responses = _on_bins(channel.response[-1])
        found = self._training.fit(streams, users)
        for column, user in enumerate(users):
            if user in found:
                own = responses[..., column]
                passed = (_on_bins(weights[-1])[..., column].conj() * own).sum(axis=1)
                lags, taps, error = found[user][1:]
                factor = phasors(_FREQUENCIES, lags) @ taps * passed.conj()
                factor /= power(passed) + 1e-4 * power(passed).mean()
                beams = segment.beams.weights if segment.beams else np.eye(len(is_live))
                self._factors[:, user] = factor * self._take(
                    user, _Measured(beams[:, is_live], own * factor[:, None], error)
                )
        if segment.is_searching and self._probes:
            self._probe(segment, responses, channel.noise[0], users, is_live)
        if not found:
            return None
        start = min(each[0] for each in found.values())
        return self._estimate(segment.sample + start, squint)

    def _take(self, user: int, new: _Measured) -> np.ndarray:
        """Keep a measurement. Returns the factor that gave it the earlier ones' gain and delay."""
        factor, earlier, kept = np.ones(_BINS, complex), self._elements[user], 1 - 1 / _FRAMES
        if earlier is not None:
            spectrum = self._training.spectrum(user, _BINS)
            gain, delay, difference = common_factor(
                new.response, earlier @ new.beams.conj(), spectrum
            )
            factor = gain * phasors(_FREQUENCIES, np.array([delay]))[:, 0]
            expected = _MOVED * (new.error + np.nan_to_num(self._errors[user], nan=1))
            if difference > expected:
                self._measured[user], kept = [], expected / difference / _FRAMES
        if self._regression:
            self._regression.forget(kept ** (1 / len(self._measured)))
        measured = _Measured(new.beams, new.response * factor[:, None], new.error)
        self._measured[user] = [*self._measured[user][1 - _FRAMES :], measured]
        return factor

    def _probe(
        self,
        segment: Segment,
        responses: np.ndarray,
        noise: np.ndarray,
        users: list[int],
        is_held: np.ndarray,
    ) -> None:
        """Regress the sweeping chains on the Wiener estimate of what was sent."""
        assert self._probes
        assert segment.beams
        self._sweep_start = segment.clock if segment.starts_sweep else self._sweep_start
        spectra = np.transpose([self._training.spectrum(user, _BINS) for user in users]) * _BINS
        scaled = (
            responses
            * np.sqrt(
                np.pad(spectra, ((0, 0), (0, responses.shape[2] - len(users))), constant_values=1)
            )[:, None]
        )
        wiener = np.linalg.solve(scaled @ scaled.conj().swapaxes(1, 2) + noise, scaled)
        factors = self._factors[:, users]
        inverses = factors / (power(factors) + 1e-3 * power(factors).mean(axis=0) + 1e-300)
        weights = np.zeros((_BINS, len(noise), len(self._measured)), complex)
        weights[..., users] = wiener[..., : len(users)] * (np.sqrt(spectra) * inverses)[:, None]
        taps = equaliser_taps(weights)
        sent = apply_filters(segment.samples[:, is_held], taps, segment.start, segment.count)
        if not sent.any(axis=0).all():
            return
        chains = segment.samples[segment.start : segment.stop]
        if segment.beams.chain_gains:
            chains = chains * corrections(segment.beams.chain_gains).astype(np.complex64)
        if not self._regression:
            self._regression = ProbeRegression(self._probes, self._lags(), sent.shape[1])
        states = self._probes.states(segment.count, segment.clock - self._sweep_start)
        self._regression.add(chains, states, sent, np.flatnonzero(~is_held).tolist())

    def _lags(self) -> np.ndarray:
        """Those at which the chains show any of the channel, and some on either side."""
        lags = np.arange(-_LONGEST, _LONGEST + 1)
        is_used = (lags >= _EARLIEST) & (lags <= _LATEST)
        for measured in filter(None, self._measured):
            taper = np.fft.fftshift(np.hanning(_BINS))[:, None]
            profile = power(fft.ifft(measured[-1].response * taper, axis=0)).sum(axis=1)[lags]
            is_used |= np.convolve(profile > 3e-3 * profile.max(), np.ones(13), "same") > 0
        return lags[is_used]

    def _estimate(self, sample: int, squint: float) -> ChannelState:
        users, elements = len(self._measured), self._codebook.elements
        both = np.r_[_FREQUENCIES, self._subcarriers]
        response = np.zeros((users, len(both), elements), complex)
        errors = np.full(users, np.inf)
        found = self._regression and self._regression.solve(np.ones(self._codebook.chains))
        if found and self._regression:
            shifts = phasors(both, found.lags)
            free = shifts[:_BINS] @ found.unshrunk.reshape(users, len(found.lags), elements)
            paths = [self._paths(user, free[user], squint) for user in range(users)]
            for user, each in enumerate(paths):
                response[user] = each.response(both) if each else 0
            if any(paths):
                means = shifts[:_BINS].conj().T @ response[:, :_BINS] / _BINS
                found = (
                    self._regression.solve(
                        np.ones(self._codebook.chains), means.reshape(-1, elements)
                    )
                    or found
                )
            response += shifts @ found.taps.reshape(users, len(found.lags), elements)
            errors = found.errors.reshape(users, -1).sum(axis=1) + found.missed
        for user, measured in enumerate(self._measured):
            if not measured:
                response[user] = self._errors[user] = np.nan
                continue
            response[user], self._errors[user] = self._corrected(
                response[user], errors[user], measured
            )
            self._elements[user] = response[user, :_BINS]
        error_db = 10 * np.log10(self._errors)
        return ChannelState(sample, response[:, _BINS:].astype(np.complex64), error_db)

    def _paths(self, user: int, response: np.ndarray, squint: float) -> PathSet | None:
        known = self._directions
        if not (known.array and len(known.angles_deg)):
            return None
        heights = known.elevations_deg if len(known.elevations_deg) else None
        start = PathSet(known.array, known.angles_deg, 0 * known.angles_deg, heights, squint=squint)
        return fit_paths(start, response, self._training.spectrum(user, _BINS))

    def _corrected(
        self, response: np.ndarray, error: float, measured: list[_Measured]
    ) -> tuple[np.ndarray, float]:
        """An estimate with this squared error, updated by the chains' responses (LMMSE); and its
        relative error. The held beams see their part of the channel far better than the probes."""
        beams = np.hstack([each.beams for each in measured]).astype(complex)
        chains = np.hstack([each.response for each in measured])
        level = max(power(each.response).sum(axis=1).mean() for each in measured)
        # An error of the training is a factor on all chains, so it counts in full on each.
        variances = np.concatenate(
            [[each.error * level] * each.beams.shape[1] for each in measured]
        )
        is_probed, elements = np.isfinite(error), len(beams)
        spread = beams * (error if is_probed else 1e3 * level) / elements
        if not is_probed and self._probes:  # the paths' directions are all that is known
            steering = self._directions.responses(None)
            spread += steering @ (steering.conj().T @ spread)
        gram = beams.conj().T @ spread
        gain = np.linalg.solve(
            gram + np.diag(variances + 1e-4 * gram.diagonal().real), spread.conj().T
        )
        left = chains - response[:_BINS] @ beams.conj()
        # Between the bins, the difference is interpolated through its taps.
        lags = np.fft.fftfreq(_BINS, 1 / _BINS)
        left = np.vstack([left, phasors(self._subcarriers, lags) @ fft.ifft(left, axis=0)])
        response = response + left @ gain.conj()
        trained = 1 / sum(1 / max(each.error, 1e-9) for each in measured)
        if not self._probes:
            return response, trained
        total = power(response[:_BINS]).sum(axis=1).mean()
        return response, error / total + trained if is_probed else np.nan


def _on_bins(values: np.ndarray) -> np.ndarray:
    """(1 or a multiple of _BINS, ...) values on _BINS."""
    return np.repeat(values, _BINS, axis=0) if len(values) == 1 else values[:: len(values) // _BINS]
