"""Fitting the RF chains' gains, and a carrier offset, together with the paths."""

from dataclasses import replace

import numpy as np

from .... import _kernels
from ...model.array import Array
from ..fits import CLOSE_PATHS, IMPAIRED, PathFits, report
from .chain_scoring import NOTHING, PHASES, SIZES, STEP, ChainFit, FisherScoring, size_spread
from .phase_search import CLOSE, CLUSTER, Start, clusters, unlike, windows
from .sweep_models import Chains, Sweep

_PATH_COST = 9.0  # nats: about what a path must bring to be counted


class ChainFitter:
    """For one frame, with up to `most` paths."""

    def __init__(self, array: Array, sweep: Sweep, most: int, false_alarm: float) -> None:
        self._array = array
        self._sweep, self._most, self._false_alarm = sweep, most, false_alarm
        self._ideal = Chains(sweep.noise.alive * sweep.noise.scales + 0j)
        others = len(self._ideal.gains) - 1
        self._parameters = np.cumsum(
            [0, sweep.has_step, others, others * sweep.noise.is_independent]
        )

    def __call__(self, paths: int = 0) -> tuple[ChainFit, _kernels.ModelFit]:
        """paths: so many are known to be there, and the chains gain nothing by sparing one."""
        fit, found = self._best()
        if not fit.freedom or self._sweep.noise.added.any():
            return fit, found
        fitter, own, doubt = self._sweep.fitter(self._ideal), found, 0.0
        # So much would fit many wavefronts, and paths alone are then the likelier account.
        if 3 * found.model.paths + self._parameters[fit.freedom] > self._array.elements + 1:
            paths, doubt = paths or self._all_paths(fitter), _PATH_COST
        elif found.model.paths >= paths:
            return fit, found
        if found.model.paths < paths and not doubt:
            own = fit.fitter.fit(paths)
        plain = fitter.fit(paths)
        rival = ChainFit(self._ideal, NOTHING, fitter, plain.model), plain
        is_better = self._cost(rival) < self._cost((replace(fit, model=own.model), own)) + doubt
        return rival if is_better else (fit, found)

    def _all_paths(self, fitter: _kernels.FrameFitter) -> int:
        """How many stand out from the noise, whether or not errors of the array could make them."""
        model = fitter.noise_only()
        while model.paths < self._most:
            if (grown := fitter.grown(model, self._false_alarm)).paths == model.paths:
                break
            model = grown
        return max(1, int(model.paths))

    def _best(self) -> tuple[ChainFit, _kernels.ModelFit]:
        """The best of the frame as it is, and of the fits from a few starts."""
        sweep, fitter = self._sweep, self._sweep.fitter(self._ideal)
        found = fitter.detect(self._most, self._false_alarm)
        tried = [(ChainFit(self._ideal, NOTHING, fitter, found.model), found)]
        if not (found.model.paths and self._parameters[-1]):
            return tried[0]
        starts = self.starts(report(fitter, found, found.model.paths))
        mimicked = sweep.mimicked(found.model.coordinates)
        is_fair = found.status < IMPAIRED and not mimicked
        for chain in mimicked * sweep.noise.is_independent:
            dead = Chains(np.where(np.arange(len(self._ideal.gains)) == chain, 0.01, 1 + 0j))
            tried.append(self._finished(self._grown(dead, SIZES, self._most)))
        if is_fair and not starts:
            return tried[0]
        is_even = sweep.noise.is_unchanged
        for start in starts or [Start(np.ones(len(self._ideal.gains)), 0, 0)]:
            freedom = PHASES if np.angle(start.phases).any() or not is_even else STEP
            chains = Chains(start.phases * sweep.noise.alive, start.step)
            # Against a sound fit, chains are worth their parameters only in place of a path.
            fewer = max(1, found.model.paths - 1) if is_fair and is_even else self._most
            grown = self._grown(chains, freedom, fewer)
            is_worse = is_fair and self._cost((grown, found)) > self._cost(tried[0]) + _PATH_COST
            if is_worse or not self._parameters[grown.freedom]:
                break
            fit, found = self._finished(grown)
            tried.append((fit, found))
            is_sound = found.status < CLOSE_PATHS and fit.freedom == freedom
            if is_sound or (found.fit > 0.995 and found.model.paths == 1):
                break
            if found.model.paths == self._most > 3:  # another start will not save it
                break
        dispersion = min(found.dispersion for _, found in tried)
        # Many phases can pass for any cluster of paths, so against a sound fit they cost more.
        doubts = 3 * np.maximum(np.minimum(self._parameters, self._parameters[PHASES]) - 4, 0)
        doubts *= is_fair and is_even
        return min(
            tried, key=lambda entry: self._cost(entry, dispersion) + doubts[entry[0].freedom]
        )

    def starts(self, fits: PathFits) -> list[Start]:
        """Where to look for chains that explain the paths of this frame better than ideal ones.

        There are none if no chains promise to.
        """
        points, distances = clusters(self._array, fits)
        nearest = distances.min(axis=1)
        is_sound, leaders = fits.status[0] < IMPAIRED, points[:, nearest > CLUSTER]
        if is_sound and nearest.min() > CLOSE and self._sweep.noise.is_unchanged:
            return []
        ideal, *others = self._sweep.starts(windows(self._array, leaders))
        chances = self._chance(STEP), self._chance(PHASES)
        others = [
            replace(start, score=start.score - chances[bool(np.angle(start.phases).any())])
            for start in others
        ]
        gain = max(start.score for start in others) - ideal.score
        if gain > 0 and is_sound and leaders.size < points.size:
            # They must explain about as much as the close paths do.
            fitter = self._sweep.fitter(self._ideal)
            few, many = (
                fitter.refined(fitter.assess(p.T.ravel()).model) for p in (leaders, points)
            )
            gain -= 0.7 * (few.cost - many.cost) - _PATH_COST * (many.paths - few.paths)
        return unlike(others)[: 1 if is_sound else None] if gain > 0 else []

    def is_overfitted(self, fit: ChainFit) -> bool:
        """Whether these chains and paths would explain almost any wavefront."""
        powers = np.linalg.norm(fit.model.gains, axis=1) ** 2
        paths = (powers > 0.01 * powers.max(initial=0)).sum()
        size = 3 * paths + self._parameters[fit.freedom]
        return bool(fit.freedom >= PHASES and paths > 2 and size > self._array.elements + 2)

    def is_ambiguous(self, fit: ChainFit) -> bool:
        """Whether other phases would put the strongest path beamwidths away, and fit as well."""
        array, model = self._array, fit.model
        if fit.freedom < PHASES or not model.paths or array.sky or self._sweep.has_step:
            return False
        found = model.coordinates[:, [np.linalg.norm(model.gains, axis=1).argmax()]]
        # Only a place with the same power in every beam can be a rival.
        step = max(array.beamwidth / 8, array.reach / 128)
        points = np.arange(-array.reach, array.reach, step)[None]
        sizes = np.abs(fit.fitter.beams(np.hstack([found, points])))
        likeness = sizes[:, 0] @ sizes[:, 1:] / (np.linalg.norm(sizes[:, 1:], axis=0) + 1e-300)
        likeness[np.abs(array.wrapped(points[0] - found[0, 0])) < 3.3 * array.beamwidth] = 0
        if likeness.max() < 0.98 * np.linalg.norm(sizes[:, 0]):
            return False
        own, rival = (
            max(start.score for start in self._sweep.starts(windows(array, centre)))
            for centre in (found, points[:, [likeness.argmax()]])
        )
        return rival > 0.99 * own - 3

    def widening(self, fit: ChainFit) -> float:
        """The factor on the strongest path's variances for having fitted the chains."""
        if not (fit.freedom and fit.model.paths):
            return 1.0
        slopes, strongest = (
            FisherScoring(self._sweep, fit),
            np.linalg.norm(fit.model.gains, axis=1).argmax(),
        )
        own = range(strongest, fit.model.coordinates.size, fit.model.paths)
        return max(slopes.widening(fit.freedom, coordinate) for coordinate in own)

    def _chance(self, freedom: int, since: int = NOTHING) -> float:
        """The nats that noise seldom gives to the parameters that come with more freedom."""
        half = (self._parameters[freedom] - self._parameters[since]) / 2
        return float(half + 3 * np.sqrt(half) + 3 * bool(half))

    def _prior(self, fit: ChainFit) -> float:
        spread = size_spread(self._sweep, fit.freedom)
        errors = np.abs(fit.chains.gains) - self._sweep.noise.alive
        return float(errors @ errors / (2 * spread**2)) if spread else 0.0

    def _cost(self, entry: tuple[ChainFit, _kernels.ModelFit], dispersion: float = 1.0) -> float:
        fit, _ = entry
        penalty = _PATH_COST * fit.model.paths + self._chance(fit.freedom) + self._prior(fit)
        white = self._sweep.white(fit.chains)
        power = np.einsum("i,ikk->", self._sweep.counts, white).real  # which the kernel made 1
        return float(
            fit.model.cost + self._sweep.observations * np.log(abs(power)) + dispersion * penalty
        )

    def _grown(self, chains: Chains, freedom: int, most: int) -> ChainFit:
        """Paths are added one by one, and the chains follow each, before a false path can."""
        fitter = self._sweep.fitter(chains)
        fit = ChainFit(chains, freedom, fitter, fitter.noise_only())
        while True:
            grown = fit.model
            if grown.paths < most:
                grown = fit.fitter.grown(grown, self._false_alarm)
            if fit.model.paths and (wider := self._wanted(fit, fit.model.cost - grown.cost)):
                fit = replace(fit, freedom=wider)
            elif grown.paths == fit.model.paths:
                return self._settled(fit)
            else:
                fit = replace(fit, model=grown)
            fit = self._settled(fit, 3.0)

    def _wanted(self, fit: ChainFit, fall: float) -> int:
        """More freedom, if that explains about as much as the next path's fall in cost."""
        if self._parameters[fit.freedom] == self._parameters[-1]:
            return NOTHING
        slopes = FisherScoring(self._sweep, fit)
        _, present = slopes.step(fit.freedom)
        for wider in range(fit.freedom + 1, SIZES + 1):
            is_more = self._parameters[wider] > self._parameters[wider - 1]
            gain = slopes.step(wider)[1] - present
            gain += self._prior(fit) - self._prior(replace(fit, freedom=wider))
            if is_more and gain > max(0.8 * fall, self._chance(wider, fit.freedom)):
                return wider
        return NOTHING

    def _settled(self, fit: ChainFit, tolerance: float = 0.1) -> ChainFit:
        for _ in range(12 if fit.freedom and fit.model.paths else 0):
            change, promise = FisherScoring(self._sweep, fit).step(fit.freedom)
            if promise < tolerance:
                break
            change /= max(1, np.abs(change).max() / 0.9)
            for share in (1, 0.3):
                chains = fit.chains.moved(share * change)
                fitter = self._sweep.fitter(chains)
                moved = ChainFit(chains, fit.freedom, fitter, fitter.refined(fit.model))
                fall = fit.model.cost + self._prior(fit) - moved.model.cost - self._prior(moved)
                if fall > 0:
                    fit = moved
                    break
            if fall < tolerance:
                break
        return fit

    def _finished(self, fit: ChainFit) -> tuple[ChainFit, _kernels.ModelFit]:
        """With the paths that the whole search finds through these chains."""
        found = fit.fitter.detect(self._most, self._false_alarm)
        if found.model.paths and abs(found.model.cost - fit.model.cost) > 1:
            settled = self._settled(replace(fit, model=found.model))
            if settled.model.cost < found.model.cost - 0.5:
                fit, found = settled, settled.fitter.detect(self._most, self._false_alarm)
        return replace(fit, model=found.model), found
