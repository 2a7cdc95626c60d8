"""Each chain's noise power, and the coordinates in which a channel is fitted."""

from dataclasses import dataclass

import numpy as np

from ... import _kernels
from ..frontend.covariance import frame_moments
from ..frontend.noise import noise_edge, noise_powers, signal_rank
from ..model.codebook import Codebook
from .cross_spectra import power
from .residual import Residual

_ALL_KEPT = 6  # chains that are not worth reducing
_MOST_DIMENSIONS = 16  # bounds the time of a fit
_MOST_BANDED = 16  # chains whose covariance is taken in each band
_FACTOR_ROUNDS = 4
_ROUNDING = 1e-6  # of a chain's power: the least noise that single-precision sums resolve
_SILENT = 1e-12  # of the loudest chain's power: a chain that gives only zeros or rounding
_OVERLAP_LOADING = 0.01  # beams that overlap almost wholly still have some noise of their own
_SPUR, _UNSHARED = 30.0, 0.8  # over a chain's usual band; and the share that no other chain has
_LOUD = 6.0  # a lone channel this much louder than all others is taken for a signal
_SETTLED = 1.15  # a noise power that is right within this factor costs under 0.03 dB
_ALIKE = 4.0  # strong paths' side lobes make a sweep's noise powers differ by this much
_REGAINED = 4.0  # a change between the chains' powers, as after a gain step


@dataclass(frozen=True)
class Observation:
    """A segment in coordinates with white noise of unit power.

    samples: (time, dimensions). covariance: theirs.
    to_white: (dimensions, chains). to_chains: (chains, dimensions), its right inverse.
    correlation: how much the chains share, over the most that independent white noise would.
    is_single: there is one channel and no sweep, so nothing tells a signal from noise.
    """

    samples: np.ndarray
    covariance: np.ndarray
    to_white: np.ndarray
    to_chains: np.ndarray
    correlation: float
    is_single: bool

    @property
    def snr(self) -> float:
        """Roughly, of all signals together."""
        return float(max(np.trace(self.covariance).real - len(self.covariance), 1))


class NoiseModel:
    """Q = C^½·diag(powers)·C^½, with C the correlation that overlapping beams give the noise."""

    def __init__(self, chains: int) -> None:
        self.powers = np.zeros(chains)
        #: Upper bounds on those, from a sweep.
        self._sweep_powers: np.ndarray | None = None
        self.is_live = np.ones(chains, bool)
        self._root = np.eye(chains, dtype=complex)  # C^½
        self._beams: np.ndarray | None = None
        self._balance = np.ones(chains)  # the chains' powers when the noise's were estimated
        self._is_reduced = self._is_loaded = False

    @property
    def covariance(self) -> np.ndarray:
        """Of the live chains."""
        root = self._root[np.ix_(self.is_live, self.is_live)]
        return (root * self.powers[self.is_live]) @ root

    def use_beams(self, beams: np.ndarray | None) -> None:
        """(elements, chains) weights, or None for a digital array."""
        old, self._beams = self._beams, beams
        if beams is not None and (old is None or not np.array_equal(beams, old)):
            unit = beams / (np.linalg.norm(beams, axis=0) + 1e-30)
            sizes, axes = np.linalg.eigh((unit.conj().T @ unit).astype(complex))
            self._is_loaded = np.count_nonzero(sizes > _OVERLAP_LOADING) < beams.any(axis=0).sum()
            self._root = (axes * np.sqrt(np.maximum(sizes, _OVERLAP_LOADING))) @ axes.conj().T

    def learn_sweep(self, samples: np.ndarray, codebook: Codebook) -> None:
        """Where every chain carries a path, only a sweep's quiet states show the noise."""
        if len(samples) >= codebook.cycle:
            (covariances,), (counts,), *_ = frame_moments(samples, codebook, len(samples))
            if (counts > 1).any():
                powers = np.einsum("ikk->ik", covariances[counts > 1]).real
                is_quiet = powers <= np.quantile(powers, 0.3, axis=0) * noise_edge(1, counts.max())
                self._sweep_powers = (powers * is_quiet).sum(axis=0) / is_quiet.sum(axis=0) + 1e-37

    def observe(
        self, samples: np.ndarray, known: np.ndarray, may_learn: bool
    ) -> Observation | None:
        """Whiten (time, chains) samples; None if they are all zero.

        Many chains are reduced to their signal subspace, which includes the (vectors, chains) that
        are `known`. If there are none, the noise powers are estimated anew.
        """
        step = max(1, min(samples.size // 2**16, len(samples) // 4096))
        count = len(samples[::step])
        covariance = np.asarray(_kernels.scatter(samples, step), complex) / count
        totals = covariance.diagonal().real
        self.is_live = live = totals > _SILENT * totals.max()
        if self._beams is not None:
            live &= self._beams.any(axis=0)
        if not live.any():
            return None
        root = self._root[np.ix_(live, live)]
        unmix = np.zeros((len(root), len(live)), complex)
        unmix[:, live] = np.linalg.inv(root)
        covariance = unmix @ covariance @ unmix.conj().T
        totals = covariance.diagonal().real
        correlation = np.linalg.eigvalsh(covariance / np.sqrt(np.outer(totals, totals)))[-1]

        changes = totals / self._balance[live]
        is_changed = self._beams is None and changes.max() > _REGAINED * changes.min()
        if not self.powers[live].all() or (may_learn and (is_changed or not len(known))):
            is_shared = correlation > noise_edge(len(root), count / 8)
            first = self._first_powers(samples, unmix, covariance, count, is_shared)
            self.powers[live] = np.fmax(first, _ROUNDING * totals)
            self._balance[live] = totals
        basis = np.eye(len(root))
        if len(root) > _ALL_KEPT:
            basis = self._reduce(covariance, count, known @ unmix.T)
        self._is_reduced, scales = basis.shape[1] < len(root), np.sqrt(self.powers[live])
        to_white, to_chains = (
            basis.conj().T / scales,
            np.zeros((len(live), basis.shape[1]), complex),
        )
        covariance, to_chains[live] = (
            to_white @ covariance @ to_white.conj().T,
            root * scales @ basis,
        )
        to_white = to_white @ unmix
        white = to_white.astype(np.complex64) @ samples.T
        is_single = len(root) == 1 and self._beams is None
        excess = (correlation - 1) / (noise_edge(len(root), count) - 1)
        return Observation(white.T, covariance, to_white, to_chains, float(excess), is_single)

    def refine(self, residual: Residual) -> bool:
        """Re-estimate the powers from a fit's residual, and say whether they changed much.

        With P the projector away from the signals, the residual's expected power on chain k is
        Σⱼ |Pₖⱼ|²·σⱼ². What that does not determine, as with two chains, stays as it is.
        """
        # Two beams that are nearly one may differ by far less noise than the loading says.
        if self._is_reduced or self._is_loaded:
            return False
        if residual.freedom < 1:  # only a band with no signal can show that the noise is lower
            ratios = [
                residual.signal_powers[:, index].sum(axis=0)
                / (residual.noise_gains(index).sum(axis=0) + 1e-30)
                for index in range(len(residual.lines))
            ]
            floor = np.reshape(ratios, (-1, 8)).mean(axis=1).min() * noise_edge(
                1, residual.count / 64
            )
            self.powers *= np.clip(floor, 0.1, 1) if self._beams is None and len(ratios) > 1 else 1
            return bool(self._beams is None and len(ratios) > 1 and floor < 1 / _SETTLED)
        response, weights = (
            values[len(values) // 2, :: max(1, values.shape[1] // 32)]
            for values in (residual.response, residual.weights)
        )
        projectors = np.eye(response.shape[1]) - response @ weights.conj().swapaxes(1, 2)
        mixing = power(projectors).mean(axis=0)
        measured = power(residual.errors).sum(axis=0) / residual.count
        common = measured.sum() / mixing.sum() + 1e-30
        if np.abs(measured / (common * mixing.sum(axis=1) + 1e-30) - 1).max() < (_SETTLED - 1) / 2:
            measured = common * mixing.sum(axis=1)  # a chain that holds the signal would only drift
        # The ridge stands for the model's error, which the residual holds too.
        normal = mixing.T @ mixing + (5e-3 + 20 / residual.count) * np.eye(len(mixing))
        changes = np.linalg.solve(normal, mixing.T @ (measured / common - mixing.sum(axis=1)))
        factors = max(common, 1e-9 * residual.snr) * np.clip(1 + changes, 0.25, 4)
        if np.abs(np.log(factors)).max() < np.log(_SETTLED) / 3:
            return False
        self.powers[self.is_live] *= factors
        self.powers = np.maximum(self.powers, _ROUNDING * self._balance * (self.powers > 0))
        return bool(np.abs(np.log(factors)).max() > np.log(_SETTLED))

    def _reduce(self, covariance: np.ndarray, count: int, known: np.ndarray) -> np.ndarray:
        """(chains, dimensions) basis of the whitened signal subspace, with one more for the noise;
        or of all chains, if that saves little. The rest refines the noise powers."""
        size, live = len(covariance), self.is_live
        for _ in range(_FACTOR_ROUNDS):
            scales = np.sqrt(self.powers[live])
            white, unit = covariance / np.outer(scales, scales), known / scales
            unit /= np.linalg.norm(unit, axis=1, keepdims=True) + 1e-30
            sizes, axes = np.linalg.eigh(white + 4 * unit.T @ unit.conj())
            # Filtered noise has fewer independent samples, and so a wider spread of eigenvalues.
            rank = min(max(signal_rank(sizes, count / 2), 1), _MOST_DIMENSIONS - 1)
            if rank + 1 > 0.6 * size and size <= _MOST_DIMENSIONS:
                return np.eye(size)
            rest = power(axes[:, :-rank])
            factors = (rest @ sizes[:-rank].clip(0) + 1e-3) / (rest.sum(axis=1) + 1e-3)
            if np.abs(np.log(factors)).max() < 0.01 + 4 / np.sqrt(count):
                break
            self.powers[live] *= np.maximum(factors, 0.1)
            self.powers[live] = np.fmax(self.powers[live], _ROUNDING * covariance.diagonal().real)
        # The axes belong to the powers before their last change.
        basis = axes[:, : -rank - 2 : -1] * (scales / np.sqrt(self.powers[live]))[:, None]
        return np.asarray(np.linalg.qr(basis)[0])

    def _first_powers(
        self,
        samples: np.ndarray,
        unmix: np.ndarray,
        covariance: np.ndarray,
        count: int,
        is_shared: bool,
    ) -> np.ndarray:
        """The live chains' noise powers, with no model of the channel."""
        totals, size = covariance.diagonal().real, len(covariance)
        if size > _MOST_BANDED:
            powers = noise_powers(covariance[None], np.array([count]))
            floor = np.median(np.linalg.eigvalsh(covariance))
            return np.maximum(floor if powers is None else powers, 1e-7 * totals)
        chains = (unmix.astype(np.complex64) @ samples[: 2**15].T).T / np.sqrt(totals, dtype="f4")
        powers = totals * _unpredictable(chains)
        if self._beams is not None:
            # A path in one beam alone would pass for that chain's noise.
            swept = self._sweep_powers
            powers = np.minimum(powers, powers.min() if swept is None else swept[self.is_live])
            # The beams hold the chains' gains, as far as those are known.
            shape = power(self._beams[:, self.is_live]).sum(axis=0)
            alike = shape * (powers / shape).min()
            return np.where(powers < _ALIKE * alike, alike, powers)
        if size == 2 and is_shared:
            return _of_two(chains, powers / totals, totals) * totals
        if size > 1 and not is_shared and powers.max() > _LOUD * np.sort(totals)[-2]:
            powers[powers.argmax()] = np.sort(powers)[-2]
        return powers


def _unpredictable(chains: np.ndarray) -> np.ndarray:
    """Each chain's power that the others do not predict, in the bands where it is least.

    That bounds the noise from above, and equals it in a band with no signal.
    """
    count, size = chains.shape
    bins = min(256, 2 ** int(np.log2(max(count / (16 * size + 32), 1))))
    spectra = chains.T[None]
    if bins >= 8:
        window = np.hanning(bins + 1)[:-1].astype(np.float32)
        starts = np.arange(0, count - bins + 1, bins // 2)
        spectra = _kernels.short_time_spectra(chains, starts, window / np.linalg.norm(window)).T
    frames, spectra = spectra.shape[2], np.ascontiguousarray(spectra)
    covariances = (spectra @ spectra.conj().swapaxes(1, 2)).astype(complex) / frames
    inverses = np.linalg.inv(
        covariances
        + _ROUNDING * np.eye(size) * (1 + np.abs(covariances).max(axis=(1, 2), keepdims=True))
    )
    left = frames / max(frames - size + 1, 1) / np.einsum("fkk->fk", inverses).real
    is_low = left <= np.quantile(left, 0.05, axis=0) * (1 + 5 / np.sqrt(frames))
    floors = (left * is_low).sum(axis=0) / is_low.sum(axis=0)
    # A spur on one chain is noise too, if the chains share something else.
    totals = np.einsum("fkk->fk", covariances).real
    is_spur = (left > _SPUR * np.median(left, axis=0)) & (left > _UNSHARED * totals)
    shares_more = (left < totals / 2)[~is_spur.any(axis=1)].any()
    return np.asarray(floors + shares_more * (left * is_spur).mean(axis=0))


def _of_two(chains: np.ndarray, shares: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The noise's share of two channels of unit power, given `_unpredictable` shares.

    A signal that fills the band leaves the split of the noise open. Its fourth-order cumulants
    settle that, unless it is Gaussian. Then the two noise powers are taken to be equal.
    """
    product = chains[:, 0] * chains[:, 1].conj()
    shared = abs(product.mean())
    if shares.min() < 0.5 * (1 - shared**2) or shares.prod() < 0.4 * (1 - shared**2) ** 2:
        return shares  # some band shows the noise alone
    powers = power(chains)
    cumulants = (product @ powers / len(chains) / product.mean()).real - 2 * powers.mean(axis=0)
    if np.abs(cumulants).min() > 0.1 + 30 / np.sqrt(len(chains)) and cumulants.prod() > 0:
        signals = shared * (cumulants / cumulants[::-1]) ** 0.5
        return np.clip(1 - signals, (1 - shared**2) / 30, shares)
    covariance = np.sqrt(np.outer(totals, totals)) * [[1, shared], [shared, 1]]
    return np.asarray(max(np.linalg.eigvalsh(covariance)[0], 1e-7 * totals.max()) / totals)
