"""Channel state information for every element and subcarrier, from a few chains.

The training gives the chains' true responses. During a search, those give the transmitted signal
from the held chains, and the probes are regressed on it. Paths are fitted where they explain the
result, and the regression keeps what they leave.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from ..beams.chain_balance import ChainBalance
from ..beams.probes import ProbeBeams, ProbeRegression
from ..channel.cross_spectra import power
from ..channel.delay_line import phasors
from ..channel.known import Training
from ..channel.model import Channel
from ..channel.path_fit import fit_paths
from ..equalise.filter import apply_filters, equaliser_taps
from ..frontend.chain_gains import corrections
from ..model.codebook import Codebook
from ..model.path_set import PathSet
from .csi_history import BINS, FREQUENCIES, Measurement, ResponseHistory
from .directions import Directions
from .segments import Segment

MOST_SUBCARRIERS = 2**15
_EARLIEST, _LATEST, _LONGEST = -16, 32, 112  # lags of the regression, unless a path lies beyond
_ECHO, _ECHO_LAGS = 3e-3, 13  # an echo's power over the strongest lag's, and the lags fitted to it
_NEW_GAINS = 0.1  # the relative change of the chains' factors that outdates all earlier sums
_MOST_REFINED = 2**15  # samples of a segment from which the chains' responses are refined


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


def unprobed_warning(unprobed: int, total: int) -> str:
    """For so many estimates with no expected error, of a total."""
    return (
        f"Warning: {unprobed:,} of {total:,} channel estimates, the earliest, have no expected "
        "error (NaN), and may be far off: only the held beams had seen the channel. It takes a "
        "search after a training to measure the rest."
    )


class CsiEstimator:
    """Gives a `ChannelState` on so many subcarriers for each segment that holds the training."""

    def __init__(
        self, codebook: Codebook, training: Training, subcarriers: int, directions: Directions
    ) -> None:
        self._codebook, self._training, self._directions = codebook, training, directions
        self._subcarriers, users = np.fft.fftfreq(subcarriers, 1.0), training.transmitters
        self._histories = [ResponseHistory(training.spectrum(user, BINS)) for user in range(users)]
        self._probes = None if codebook.is_digital else ProbeBeams(codebook)
        self._balance = self._probes and ChainBalance(self._probes)
        self._regression: ProbeRegression | None = None
        self._sweep_start = 0
        # For each user, the true channel over the one that the combiner works with.
        self._scales = np.zeros((BINS, users), complex)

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
        found = self._training.fit(streams, users)
        for column, user in enumerate(users):
            if user in found:
                start, lags, taps, error = found[user]
                knot = round(start / segment.count * (len(channel.response) - 1))
                response = _on_bins(channel.response[knot])[..., column]
                own = _on_bins(weights[min(knot, len(weights) - 1)])[..., column]
                passed = (own.conj() * response).sum(axis=1)
                scale = _divided(phasors(FREQUENCIES, lags) @ taps, passed, 1e-4)
                if len(channel.response) == 1 and len(users) == channel.response.shape[-1] == 1:
                    chains = segment.samples[segment.start : segment.stop, is_live]
                    spectrum = self._histories[user].spectrum
                    response, left = _refined(response, passed, chains, streams[:, 0], spectrum)
                    error += left
                new = Measurement(
                    response * scale[:, None], error, _beams_of(segment, is_live), is_live
                )
                self._scales[:, user] = scale * self._histories[user].add(new, self._factors)
        if segment.is_searching:
            self._probe(segment, channel, users, is_live, squint)
        if not found:
            return None
        start = min(each[0] for each in found.values())
        return self._estimate(segment.sample + start, squint)

    @property
    def _factors(self) -> np.ndarray:
        """(chains,) that equalise the chains."""
        return self._balance.factors if self._balance else np.ones(self._codebook.chains)

    def _probe(
        self,
        segment: Segment,
        channel: Channel,
        users: list[int],
        is_held: np.ndarray,
        squint: float,
    ) -> None:
        """Regress the sweeping chains on the estimate of what was sent."""
        if not (self._probes and self._balance and segment.beams):
            return
        self._sweep_start = segment.clock if segment.starts_sweep else self._sweep_start
        chains = segment.samples[segment.start : segment.stop]
        states = self._probes.states(segment.count, segment.clock - self._sweep_start)
        held = dict(zip(np.flatnonzero(is_held), _beams_of(segment, is_held).T, strict=True))
        before, gains = self._factors, segment.beams.chain_gains or len(is_held) * (1,)
        self._balance.update(chains, states, held, corrections(gains))
        has_new_gains = self._balance.differs_from(before, _NEW_GAINS)

        sent = self._sent(segment, channel, users, is_held)
        if not sent.any(axis=0).all():
            return
        if not self._regression:
            self._regression = ProbeRegression(self._probes, self._lags(), sent.shape[1])
        if segment.starts_sweep:
            self._regression.forget(1 - 1 / min(each.frames for each in self._histories))
        if has_new_gains:
            self._regression.forget(0)
        self._regression.add(chains, states, sent, np.flatnonzero(~is_held).tolist())
        if has_new_gains:
            for history in self._histories:
                history.measurements, history.drift = history.measurements[-1:], 0.0
            self._estimate(segment.sample, squint)

    def _sent(
        self, segment: Segment, channel: Channel, users: list[int], is_held: np.ndarray
    ) -> np.ndarray:
        """(time, all users) Wiener estimate of the transmitted signals, from the held chains."""
        responses, count = _on_bins(channel.response[-1]), len(users)
        amplitudes = np.ones((BINS, 1, responses.shape[2]))  # other transmitters count as white
        for column, user in enumerate(users):
            amplitudes[:, 0, column] = np.sqrt(self._histories[user].spectrum * BINS)
        scaled = responses * amplitudes
        covariances = scaled @ scaled.conj().swapaxes(1, 2) + channel.noise[0]
        wiener = (np.linalg.solve(covariances, scaled) * amplitudes)[..., :count]
        weights = np.zeros((BINS, responses.shape[1], len(self._histories)), complex)
        weights[..., users] = wiener * _divided(1, self._scales[:, users], 1e-3).conj()[:, None]
        taps = equaliser_taps(weights)
        return apply_filters(segment.samples[:, is_held], taps, segment.start, segment.count)

    def _lags(self) -> np.ndarray:
        """Those at which the chains show any of the channel, and some on either side."""
        lags = np.arange(-_LONGEST, _LONGEST + 1)
        is_used = (lags >= _EARLIEST) & (lags <= _LATEST)
        taper = np.fft.fftshift(np.hanning(BINS))[:, None]
        for last in (each.measurements[-1] for each in self._histories if each.measurements):
            profile = power(fft.ifft(last.response * taper, axis=0)).sum(axis=1)[lags]
            is_used |= maximum_filter1d(profile > _ECHO * profile.max(), _ECHO_LAGS)
        return lags[is_used]

    def _estimate(self, sample: int, squint: float) -> ChannelState:
        responses, errors = self._from_probes(squint)
        relative = np.full(len(errors), np.nan)
        for user, history in enumerate(self._histories):
            if not history.measurements:
                responses[user] = np.nan
                continue
            is_blind = bool(self._probes) and np.isinf(errors[user])  # outside the held beams
            steering = self._directions.responses(None) if is_blind else None
            responses[user] = history.corrected(
                responses[user], errors[user], self._subcarriers, self._factors, steering
            )
            history.estimate = responses[user, :BINS]
            if not is_blind:
                total = history.spectrum @ power(history.estimate).sum(axis=1) + 1e-30
                history.probe_error = errors[user] / total if self._probes else 0.0
                relative[user] = history.probe_error + history.error
        return ChannelState(
            sample, responses[:, BINS:].astype(np.complex64), 10 * np.log10(relative)
        )

    def _from_probes(self, squint: float) -> tuple[np.ndarray, np.ndarray]:
        """(users, bins and then subcarriers, elements) responses, and each one's squared error."""
        users, elements = len(self._histories), self._codebook.elements
        frequencies = np.r_[FREQUENCIES, self._subcarriers]
        responses = np.zeros((users, len(frequencies), elements), complex)
        found = self._regression.solve(self._factors) if self._regression else None
        if not (found and self._regression):
            return responses, np.full(users, np.inf)
        shifts = phasors(frequencies, found.lags)
        free = shifts[:BINS] @ found.unshrunk.reshape(users, len(found.lags), elements)
        for user in range(users):
            if paths := self._paths(user, free[user], squint):
                responses[user] = paths.response(frequencies)
        if responses.any():
            means = shifts[:BINS].conj().T @ responses[:, :BINS] / BINS
            found = self._regression.solve(self._factors, means.reshape(-1, elements)) or found
        responses += shifts @ found.taps.reshape(users, len(found.lags), elements)
        return responses, found.errors.reshape(users, -1).sum(axis=1) + found.missed / users

    def _paths(self, user: int, response: np.ndarray, squint: float) -> PathSet | None:
        known = self._directions
        if not (known.array and len(known.angles_deg)):
            return None
        heights = known.elevations_deg if len(known.elevations_deg) else None
        start = PathSet(known.array, known.angles_deg, 0 * known.angles_deg, heights, squint=squint)
        return fit_paths(start, response, self._histories[user].spectrum)


def _refined(
    response: np.ndarray,
    passed: np.ndarray,
    chains: np.ndarray,
    stream: np.ndarray,
    spectrum: np.ndarray,
) -> tuple[np.ndarray, float]:
    """The combiner's (bins, chains) response with the weak echoes that it leaves out, and the
    relative error that remains. They are the taps of its residual on the stream that stand out.

    passed: (bins,) response of the stream. chains, stream: (time, chains) and (time,).
    """
    count = min(len(stream), _MOST_REFINED) // BINS
    if count < 2:
        return response, 0.0
    window = np.hanning(BINS).astype(np.float32) ** 0.5
    inputs = fft.fft(chains[: count * BINS].reshape(count, BINS, -1) * window[:, None], axis=1)
    output = fft.fft(stream[: count * BINS].reshape(count, BINS) * window)
    energies = power(output).sum(axis=0)
    cross = np.einsum("bfk,bf->fk", inputs, output.conj()) * passed[:, None]
    left = (cross - response * energies[:, None]) / (energies + 0.1 * energies.mean())[:, None]
    # What all chains share is the training's to measure.
    shared = (response.conj() * left).sum(axis=1) / (power(response).sum(axis=1) + 1e-30)
    taps = fft.ifft(left - response * shared[:, None], axis=0)
    profile = power(taps).sum(axis=1) + 1e-30
    chance = np.median(profile) * (1 + 2 / np.sqrt(chains.shape[1]))
    shrinkage = (1 - chance / profile).clip(0)
    error = np.minimum(profile - np.median(profile), chance).sum().clip(0)
    total = spectrum @ power(response).sum(axis=1) + 1e-30
    return response + fft.fft(taps * shrinkage[:, None], axis=0), float(error / total)


def _beams_of(segment: Segment, is_live: np.ndarray) -> np.ndarray:
    """(elements, live chains) weights, without the gains that the combiner gives the chains."""
    if not segment.beams:
        return np.eye(len(is_live))[:, is_live]
    factors = corrections(segment.beams.chain_gains or len(is_live) * (1,))
    return np.asarray((segment.beams.weights * factors.conj())[:, is_live])


def _divided(top: np.ndarray | float, bottom: np.ndarray, floor: float) -> np.ndarray:
    """A ratio that goes to 0 in bins where the bottom has under `floor` of its mean power."""
    sizes = power(bottom)
    return np.asarray(top * bottom.conj() / (sizes + floor * sizes.mean(axis=0) + 1e-300))


def _on_bins(values: np.ndarray) -> np.ndarray:
    """(1 or a multiple of BINS, ...) values on BINS."""
    return np.repeat(values, BINS, axis=0) if len(values) == 1 else values[:: len(values) // BINS]
