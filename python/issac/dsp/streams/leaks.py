"""No array quite follows its model, so a null leaks: two transmitters' branches then correlate."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..symbols.window import scatter
from .branch import Branch

_PIECES = 16
_CLEAR = 10  # times the squared correlation that chance gives


def cancel_leaks(
    heard: Sequence[tuple[Branch, float]], owners: Sequence[object], samples: np.ndarray, step: int
) -> None:
    """Mend the beams of these branches, with their powers, by every `step`th of the samples."""
    pairs = [(a, b) for a, b in combinations(range(len(heard)), 2) if owners[a] is not owners[b]]
    if not pairs:
        return
    scatters = np.array([scatter(piece, step) for piece in np.array_split(samples, _PIECES)])
    for pair in sorted(pairs, key=lambda pair: -max(heard[index][1] for index in pair)):
        (weak, less), (strong, more) = sorted((heard[index] for index in pair), key=lambda e: e[1])
        beams = np.array([weak.beams[0], strong.beams[0]])
        pieces = beams.conj() @ scatters @ beams.T
        (own, _), (common, other) = pieces.sum(axis=0)
        # A leak is the same in every piece. What narrow signals share by chance is not.
        unsteady = np.linalg.norm(pieces[:, 1, 0] - pieces[:, 1, 1] * common / other) ** 2
        if abs(common) ** 2 > _CLEAR * max(unsteady, abs(own * other) * step / len(samples)):
            # Either may have leaked into the other, and the stronger one's leak shows far more.
            share = 1 / (1 + (less / more) ** 2)
            weak.beams = weak.beams - beams[1] * (share * common / other)
            strong.beams = strong.beams - beams[0] * ((1 - share) * common.conjugate() / own)
