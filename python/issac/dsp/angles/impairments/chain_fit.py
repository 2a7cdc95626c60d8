"""The joint maximum-likelihood fit of a sweep's paths, chain gains and carrier offset.

Costs are negative log-likelihoods, in nats. Models compete by their cost plus a penalty for each
parameter, which is about what noise would gain from it.
"""

from dataclasses import replace

import numpy as np

from .... import _kernels
from ...model.array import Array
from ..fits import CLOSE_PATHS, IMPAIRED, POOR, PathFits, report
from .chain_scoring import MAGNITUDES, NOTHING, PHASES, STEP, ChainFit, FisherScoring, magnitude_std
from .phase_search import CLOSE, CLUSTER, Start, clusters, distinct, windows
from .sweep_models import Chains, Sweep

Candidate = tuple[ChainFit, _kernels.ModelFit]

_PATH_COST = 9.0  # about the GLRT's threshold for a path, at the default false-alarm rate
_PARAMETERS_A_PATH = 3  # an angle and a complex gain
# The share of a path's gain in likelihood that the chains must promise, since the promises of the
# phase search and of one scoring step are approximate.
_SEARCH_SHARE, _SCORING_SHARE = 0.7, 0.8
# More than four phases can imitate any cluster of paths, so against a good fit each costs extra.
_FREE_PHASES, _EXTRA_PHASE_COST = 4, 3.0
_NEARLY_EXACT = 0.995  # one path that fits this well ends the search
_ROUGH, _SETTLED, _MOST_STEPS = 3.0, 0.1, 12  # Fisher scoring stops at these gains, or this count
_LONGEST_STEP = 0.9  # radians, or shares of a magnitude, which so stays positive
_MANY_PATHS = 8  # as many as are counted by default
_RIVAL_DISTANCE = 3.3  # beamwidths: beyond the two windows of the phase search


class ChainFitter:
    """Fits one frame, with up to `most` paths."""

    def __init__(self, array: Array, sweep: Sweep, most: int, false_alarm: float) -> None:
        self._array = array
        self._sweep, self._most, self._false_alarm = sweep, most, false_alarm
        self._ideal = Chains(sweep.noise.alive * sweep.noise.scales + 0j)
        others = len(self._ideal.gains) - 1
        magnitudes = others * sweep.noise.is_independent
        #: For each level of freedom, the chains' real parameters.
        self._parameters = np.cumsum([0, sweep.has_step, others, magnitudes])
        self._scored: tuple[_kernels.PathModel, FisherScoring] | None = None

    def __call__(self, paths: int = 0) -> Candidate:
        """The best model. paths: so many are known to exist, so fewer earn the chains nothing."""
        fit, found = self._best()
        if not fit.freedom or self._sweep.noise.added.any():
            return fit, found
        fitter, own, margin = self._sweep.fitter(self._ideal), found, 0.0
        # So many parameters would fit most wavefronts, and then ideal chains are more likely.
        if self._size(fit, found.model.paths) > self._array.elements + 1:
            paths, margin = paths or self._count_against_noise(fitter), _PATH_COST
        elif found.model.paths >= paths:
            return fit, found
        else:
            own = fit.fitter.fit(paths)
        plain = fitter.fit(paths)
        rival = ChainFit(self._ideal, NOTHING, fitter, plain.model)
        is_better = self._cost(rival) < self._cost(replace(fit, model=own.model)) + margin
        return (rival, plain) if is_better else (fit, found)

    def starts(self, fits: PathFits) -> list[Start]:
        """Initial phases that promise to explain the frame's `fits` better than ideal chains do."""
        points, distances = clusters(self._array, fits)
        nearest = distances.min(axis=1)
        is_good, leaders = fits.status[0] < IMPAIRED, points[:, nearest > CLUSTER]
        if is_good and nearest.min() > CLOSE and self._sweep.noise.is_unchanged:
            return []
        ideal, *others = self._sweep.starts(windows(self._array, leaders))
        penalties = self._penalty(STEP), self._penalty(PHASES)
        others = [
            replace(start, score=start.score - penalties[bool(np.angle(start.phases).any())])
            for start in others
        ]
        gain = max(start.score for start in others) - ideal.score
        if gain > 0 and is_good and leaders.size < points.size:
            # The phases must explain about as much as the close paths do.
            fitter = self._sweep.fitter(self._ideal)
            few, all_ = (
                fitter.refined(fitter.assess(p.T.ravel()).model) for p in (leaders, points)
            )
            gain -= _SEARCH_SHARE * (few.cost - all_.cost) - _PATH_COST * (all_.paths - few.paths)
        return distinct(others)[: 1 if is_good else None] if gain > 0 else []

    def is_overfitted(self, fit: ChainFit) -> bool:
        """Whether these chains, and the paths within 20 dB, would explain almost any wavefront."""
        powers = np.linalg.norm(fit.model.gains, axis=1) ** 2
        paths = int((powers > 0.01 * powers.max(initial=0)).sum())
        is_large = self._size(fit, paths) > self._array.elements + 2
        return fit.freedom >= PHASES and paths > 2 and is_large

    def is_ambiguous(self, fit: ChainFit) -> bool:
        """Whether other phases would put the strongest path beamwidths away, and fit as well."""
        array, model = self._array, fit.model
        if fit.freedom < PHASES or not model.paths or array.sky or self._sweep.has_step:
            return False
        found = model.coordinates[:, [_strongest(model)]]
        # Only a direction with the same magnitude in every beam, to 2%, can be a rival.
        step = max(array.beamwidth / 8, array.reach / 128)
        points = np.arange(-array.reach, array.reach, step)[None]
        sizes = np.abs(fit.fitter.beams(np.hstack([found, points])))
        likeness = sizes[:, 0] @ sizes[:, 1:] / (np.linalg.norm(sizes[:, 1:], axis=0) + 1e-300)
        distances = np.abs(array.wrapped(points[0] - found[0, 0])) / array.beamwidth
        likeness[distances < _RIVAL_DISTANCE] = 0
        if likeness.max() < 0.98 * np.linalg.norm(sizes[:, 0]):
            return False
        own, rival = (
            max(start.score for start in self._sweep.starts(windows(array, centre)))
            for centre in (found, points[:, [likeness.argmax()]])
        )
        return rival > 0.99 * own - 3  # the search's grid loses up to 1%, and noise 3 nats

    def variance_factor(self, fit: ChainFit) -> float:
        """The factor on the strongest path's variances for having fitted the chains."""
        if not (fit.freedom and fit.model.paths):
            return 1.0
        scoring = self._scoring(fit)
        own = range(_strongest(fit.model), fit.model.coordinates.size, fit.model.paths)
        return max(scoring.variance_factor(fit.freedom, coordinate) for coordinate in own)

    def _best(self) -> Candidate:
        """The best of the fit with ideal chains and the fits from a few starts."""
        sweep, fitter = self._sweep, self._sweep.fitter(self._ideal)
        found, size = fitter.detect(self._most, self._false_alarm), len(self._ideal.gains)
        tried = [(ideal := ChainFit(self._ideal, NOTHING, fitter, found.model), found)]
        if not (found.model.paths and self._parameters[-1]):
            return tried[0]
        fits = report(fitter, found, found.model.paths)
        starts = self.starts(fits)
        mimicked = sweep.mimicked(found.model.coordinates)
        is_good = found.status < IMPAIRED and not mimicked
        for chain in mimicked * sweep.noise.is_independent:
            dead = Chains(np.where(np.arange(size) == chain, 0.01, 1 + 0j))  # 40 dB down
            tried.append(self._finished(self._grown(dead, MAGNITUDES, self._most)))
        if is_good and not starts:
            return tried[0]
        is_equal = sweep.noise.is_unchanged
        if near := self._from_near_paths(fitter, fits):
            tried.append(near)
            if near[1].status < CLOSE_PATHS and self._cost(near[0]) < self._cost(ideal):
                return near
        for start in starts or [Start(np.ones(size), 0, 0)]:
            freedom = PHASES if np.angle(start.phases).any() or not is_equal else STEP
            # Against a good fit, the chains are worth their parameters only in place of a path.
            most = max(1, found.model.paths - 1) if is_good and is_equal else self._most
            grown = self._grown(Chains(start.phases * sweep.noise.alive, start.step), freedom, most)
            is_worse = is_good and self._cost(grown) > self._cost(ideal) + _PATH_COST
            if is_worse or not self._parameters[grown.freedom]:
                break
            fit, found = self._finished(grown)
            tried.append((fit, found))
            is_done = found.status < CLOSE_PATHS and fit.freedom == freedom
            is_hopeless = found.model.paths == self._most > 3
            if is_done or is_hopeless or (found.fit > _NEARLY_EXACT and found.model.paths == 1):
                break
        tried[1:] = [(fit, found) for fit, found in tried[1:] if not _has_run_out(found)]
        dispersion = min(found.dispersion for _, found in tried)
        phases = np.minimum(self._parameters, self._parameters[PHASES])
        extra = _EXTRA_PHASE_COST * np.maximum(phases - _FREE_PHASES, 0) * (is_good and is_equal)
        return min(tried, key=lambda each: self._cost(each[0], dispersion) + extra[each[0].freedom])

    def _from_near_paths(self, fitter: _kernels.FrameFitter, fits: PathFits) -> Candidate | None:
        """The fit that starts from the strongest paths, if they have ranges.

        The other starts assume plane waves, whose phases differ from a near source's.
        """
        paths = max(1, int(np.isfinite(fits.ranges).sum()))
        strongest = fitter.fit(paths)
        if np.isnan(report(fitter, strongest, paths).ranges[0, 0]):
            return None
        return self._finished(self._refined(ChainFit(self._ideal, PHASES, fitter, strongest.model)))

    def _count_against_noise(self, fitter: _kernels.FrameFitter) -> int:
        """How many paths pass the GLRT, even if errors of the array could have made them."""
        model = fitter.noise_only()
        while model.paths < self._most:
            if (grown := fitter.grown(model, self._false_alarm)).cost == model.cost:
                break
            model = grown
        return max(1, int(model.paths))

    def _scoring(self, fit: ChainFit) -> FisherScoring:
        """It is the largest cost, and consecutive steps often ask for the same."""
        if not (self._scored and self._scored[0] is fit.model):
            self._scored = fit.model, FisherScoring(self._sweep, fit)
        return self._scored[1]

    def _size(self, fit: ChainFit, paths: int) -> int:
        return int(_PARAMETERS_A_PATH * paths + self._parameters[fit.freedom])

    def _penalty(self, freedom: int, since: int = NOTHING) -> float:
        """What noise seldom gains from the added parameters: half a chi-squared variable, at three
        standard deviations, plus 3 nats for its long tail."""
        half = (self._parameters[freedom] - self._parameters[since]) / 2
        return float(half + 3 * np.sqrt(half) + 3 * bool(half))

    def _prior(self, fit: ChainFit) -> float:
        """The cost of the gains' magnitudes under their Gaussian prior."""
        std = magnitude_std(self._sweep, fit.freedom)
        errors = np.abs(fit.chains.gains) - self._sweep.noise.alive
        return float(errors @ errors / (2 * std**2)) if std else 0.0

    def _cost(self, fit: ChainFit, dispersion: float = 1.0) -> float:
        """The penalised cost, which is comparable between all fits of the frame."""
        penalty = _PATH_COST * fit.model.paths + self._penalty(fit.freedom) + self._prior(fit)
        white = self._sweep.white(fit.chains)
        power = np.einsum("i,ikk->", self._sweep.counts, white).real  # the kernel scaled it to 1
        cost = fit.model.cost + self._sweep.observations * np.log(abs(power))
        return float(cost + dispersion * penalty)

    def _grown(self, chains: Chains, freedom: int, most: int) -> ChainFit:
        """Add paths one at a time. Refit the chains after each, before a false path absorbs
        their errors."""
        fitter = self._sweep.fitter(chains)
        fit = ChainFit(chains, freedom, fitter, fitter.noise_only())
        while True:
            grown = fit.fitter.grown(fit.model, self._false_alarm)  # by a path, or by a range
            if grown.paths > most:
                grown = fit.model
            if fit.model.paths and (wider := self._more_freedom(fit, fit.model.cost - grown.cost)):
                fit = replace(fit, freedom=wider)
            elif grown.cost == fit.model.cost:
                return self._refined(fit)
            else:
                fit = replace(fit, model=grown)
            fit = self._refined(fit, _ROUGH)

    def _more_freedom(self, fit: ChainFit, path_gain: float) -> int:
        """A higher level of freedom that gains about as much as the next path, or `NOTHING`."""
        if self._parameters[fit.freedom] == self._parameters[-1]:
            return NOTHING
        scoring = self._scoring(fit)
        _, present = scoring.step(fit.freedom)
        for wider in range(fit.freedom + 1, MAGNITUDES + 1):
            if self._parameters[wider] > self._parameters[wider - 1]:
                gain = scoring.step(wider)[1] - present
                gain += self._prior(fit) - self._prior(replace(fit, freedom=wider))
                if gain > max(_SCORING_SHARE * path_gain, self._penalty(wider, fit.freedom)):
                    return wider
        return NOTHING

    def _refined(self, fit: ChainFit, tolerance: float = _SETTLED) -> ChainFit:
        """Fisher scoring on the chains, with one backtracking step."""
        for _ in range(_MOST_STEPS if fit.freedom and fit.model.paths else 0):
            change, promise = self._scoring(fit).step(fit.freedom)
            if promise < tolerance:
                break
            change /= max(1, np.abs(change).max() / _LONGEST_STEP)
            for share in (1, 0.3):
                chains = fit.chains.moved(share * change)
                fitter = self._sweep.fitter(chains)
                moved = ChainFit(chains, fit.freedom, fitter, fitter.refined(fit.model))
                gain = fit.model.cost + self._prior(fit) - moved.model.cost - self._prior(moved)
                if gain > 0:
                    fit = moved
                    break
            if gain < tolerance:
                break
        return fit

    def _finished(self, fit: ChainFit) -> Candidate:
        """Run the full search for paths through these chains, and refit them if it differs."""
        found = fit.fitter.detect(self._most, self._false_alarm)
        if found.model.paths and abs(found.model.cost - fit.model.cost) > 1:
            refined = self._refined(replace(fit, model=found.model))
            if refined.model.cost < found.model.cost - 0.5:  # one standard deviation
                fit, found = refined, refined.fitter.detect(self._most, self._false_alarm)
        return replace(fit, model=found.model), found


def _has_run_out(found: _kernels.ModelFit) -> bool:
    """Whether many paths still leave a misfit, as clustered channels do. Free phases then fit the
    paths that are missing, and say nothing of the chains."""
    return bool(found.model.paths >= _MANY_PATHS and found.dispersion > 1 and found.status < POOR)


def _strongest(model: _kernels.PathModel) -> int:
    return int(np.linalg.norm(model.gains, axis=1).argmax())
