"""The kinds of trial. Each is a function of its seed alone, and can be sent to another process."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth, qr
from scipy.optimize import linear_sum_assignment

from ..dsp.channel.model import Channel, effective_snr
from ..dsp.equalise.weights import Combiner, mmse
from ..dsp.model.path_set import PathSet
from ..dsp.model.sky import arc_deg, directions
from ..sim.bounds import cramer_rao_bound
from .receivers.base import Estimate, Receiver, Reception
from .receivers.steered import Steered
from .scenario import Draw, Scenario

#: Named results. Those of many trials are stacked, so that the first axis is the trial.
Outcome = dict[str, np.ndarray]

# Beams whose difference has less than this share of their amplitude count as one.
_DISTINCT_BEAMS = 1e-3


@dataclass(frozen=True)
class Trial(ABC):
    scenario: Scenario

    @abstractmethod
    def __call__(self, seed: int) -> Outcome: ...


@dataclass(frozen=True)
class Link(Trial):
    """A whole receiver. For each scored frame it gives the means over the blocks of:

    power, error: ‖H‖² and ‖Ĥ − H‖², for one subcarrier on average.
    snr, rate: the SNR after combining, and log₂(1 + SNR).
    bound, rate_bound: the same with a chain on every element and H known.

    It also gives `angle_error`, (frames, scored paths), which is NaN if it looks for no angles.
    """

    receiver: Receiver

    def __call__(self, seed: int) -> Outcome:
        draw = self.scenario.draw(seed)
        frames = [
            self._score(draw, frame, reception)
            for frame, reception in enumerate(self.receiver.receive(draw))
            if frame >= self.scenario.warm_up
        ]
        return {name: np.array([frame[name] for frame in frames]) for name in frames[0]}

    def _score(self, draw: Draw, frame: int, reception: Reception) -> Outcome:
        true, estimates = draw.responses(frame).astype(complex), reception.estimates
        pairs = list(zip(true, estimates, strict=True))
        snrs = np.array([combined_snr(draw, *pair, self.receiver.combiner) for pair in pairs])
        bounds = np.array([combined_snr(draw, each, Estimate(None, each)) for each in true])
        errors = np.array([estimate.response for estimate in estimates]) - true
        angle_error = np.full(self.scenario.scored_paths, np.nan)
        if angle_error.size and reception.angles_deg is not None:
            paths = draw.sweep_paths(frame)
            scored = strongest_paths(paths, len(angle_error))
            found = reception.angles_deg, reception.elevations_deg
            angle_error[: len(scored)] = angle_errors(paths, scored, *found)
        return {
            "power": (np.abs(true) ** 2).sum(axis=-1).mean(),
            "error": (np.abs(errors) ** 2).sum(axis=-1).mean(),
            "snr": snrs.mean(),
            "bound": bounds.mean(),
            "rate": np.log2(1 + snrs).mean(),
            "rate_bound": np.log2(1 + bounds).mean(),
            "angle_error": angle_error,
        }


@dataclass(frozen=True)
class Angles(Trial):
    """One sweep. Gives the `count` of paths found, and each true path's `error` in degrees."""

    receiver: Steered

    def __call__(self, seed: int) -> Outcome:
        draw, receiver = self.scenario.draw(seed), self.receiver
        sweep = draw.front_end(receiver.codebook_in(self.scenario), receiver.held).sweep()
        found = receiver.find_paths(self.scenario, sweep).angles_deg
        found, paths = found[np.isfinite(found)], draw.sweep_paths(0)
        errors = angle_errors(paths, np.arange(len(paths)), found, np.empty(0))
        return {"count": np.array(len(found)), "error": errors}


@dataclass(frozen=True)
class Bound(Trial):
    """The Cramér-Rao `bound` in degrees on each path of the first scored sweep.

    It is for the receiver's codebook, and for symbols that the receiver does not know.
    """

    receiver: Steered

    def __call__(self, seed: int) -> Outcome:
        scenario, draw = self.scenario, self.scenario.draw(seed)
        paths, gains = draw.sweep_paths(scenario.warm_up), draw.sweep_gains(scenario.warm_up)
        bound = cramer_rao_bound(
            scenario.array,
            self.receiver.codebook_in(scenario),
            paths.angles_deg,
            gains,
            scenario.snr_db,
            scenario.frame.sweep,
            held=self.receiver.held,
        )
        if scenario.scored_paths:
            bound = bound[np.argsort(-np.abs(paths.gains))[: scenario.scored_paths]]
        return {"bound": bound}


def combined_snr(
    draw: Draw, response: np.ndarray, estimate: Estimate, combiner: Combiner = mmse
) -> float:
    """The effective SINR, on the true (subcarriers, elements) response, of an estimate's weights.

    The combiner gets the estimate behind the beams, and the true covariance of the noise and the
    interferers there. With pulses, the SINR is that after the matched filter.
    """
    beams, interferers = estimate.beams, draw.interferers
    if not estimate.response.any() or (beams is not None and not beams.any()):
        return 0.0
    snr, weights = draw.scenario.snr * draw.scenario.frame.sps, estimate.response
    basis = None if beams is None else orth(beams.astype(complex), _DISTINCT_BEAMS)
    if combiner is mmse and not interferers.size:  # then it is MRC, and the closed form is quicker
        weights = weights if basis is None else weights @ basis.conj() @ basis.T
        norms = (np.abs(weights) ** 2).sum(axis=1)
        gains = np.abs((weights.conj() * response).sum(axis=1)) ** 2 / np.where(norms, norms, 1)
        return float(effective_snr(snr * gains))
    if beams is None or basis is None:  # the weights lie in this smaller space
        beams = orth(np.hstack([weights.T, *interferers]).astype(complex))
    else:  # without the chains that are off or repeat others, which would make Q singular
        beams = beams[:, np.sort(qr(beams, mode="r", pivoting=True)[1][: basis.shape[1]])]
    to_chains = beams.astype(complex).conj().T
    leaks = to_chains @ interferers
    noise = to_chains @ to_chains.conj().T / snr + leaks @ leaks.conj().swapaxes(1, 2)
    believed, true = (Channel(to_chains @ h[:, :, None], noise) for h in (weights, response))
    return float(effective_snr(true.sinr(combiner(believed))[:, 0]))


def strongest_paths(paths: PathSet, most: int) -> np.ndarray:
    """The indices of at most so many paths, without those that are blocked."""
    sizes = np.abs(paths.gains)
    return np.argsort(-sizes)[: min(most, np.count_nonzero(sizes))]


def angle_errors(
    paths: PathSet, scored: np.ndarray, angles_deg: np.ndarray, elevations_deg: np.ndarray
) -> np.ndarray:
    """The error in degrees for each of the `scored` paths. An estimate serves one path only.

    A path that is left without one has the largest error that a line of elements allows.
    """
    heights = paths.elevations_deg if paths.array.sky else None
    true = directions(paths.angles_deg, 0 if heights is None else heights)[scored]
    found = directions(angles_deg, elevations_deg if elevations_deg.size else 0)
    distances = arc_deg(true[:, None], found)
    # A concave cost, so that one stray estimate does not displace the good ones.
    rows, columns = linear_sum_assignment(np.sqrt(distances))
    errors = np.minimum(90 + np.abs(paths.angles_deg[scored]), 180.0)
    errors[rows] = distances[rows, columns]
    return errors
