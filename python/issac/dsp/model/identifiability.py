"""Checks that a codebook matches its array, and that it makes angles identifiable."""

import numpy as np

from ...errors import IssacError
from .array import Array
from .codebook import Codebook
from .manifold import manifold
from .sky import angles_of

_COVERED, _AUDIBLE = 0.1, 0.01  # of the best direction's power: for a probe, and for its rival
_IDENTICAL = 0.9995  # the correlation of two signatures that only a very high SNR tells apart
_PROBES = 32


def codebook_for(array: Array, codebook: Codebook | None) -> Codebook:
    """The codebook if it fits the array, or a digital array's if there is none."""
    if codebook is None and isinstance(array, Array):
        return Codebook.digital(array.elements)
    return require_fit(array, codebook)


def chains_of(array: Array | None, codebook: Codebook | None) -> Codebook:
    """The same where the geometry may be unknown. With neither, there is one channel."""
    if array is None and codebook is None:
        return Codebook.digital(1)
    if array is None and isinstance(codebook, Codebook) and codebook.is_digital:
        return codebook
    if array is None and isinstance(codebook, Codebook):
        raise IssacError("analog beams cannot be steered without the geometry: give the array")
    return require_fit(array, codebook) if array is None else codebook_for(array, codebook)


def require_fit(array: object, codebook: object) -> Codebook:
    """Refuse a codebook that was made for another array, and anything that is neither."""
    if not isinstance(array, Array):
        raise IssacError(f"the array must be an issac.Array, not {type(array).__name__}")
    if not isinstance(codebook, Codebook):
        raise IssacError(
            f"the codebook must be an issac.Codebook, not {type(codebook).__name__}: "
            "issac.Codebook(weights) makes one"
        )
    if codebook.elements != array.elements:
        raise IssacError(
            f"the codebook is for {codebook.elements} elements but the array has {array.elements}"
        )
    return codebook


def require_identifiable(array: Array, codebook: Codebook) -> None:
    """Refuse a codebook whose states' covariances look the same for sources at distant angles."""
    if codebook.is_digital:
        return
    angles, elevations = _directions(array)
    steering, points = array.steering(angles, elevations).astype(np.complex64), len(angles)
    rows = codebook.weights.conj().swapaxes(1, 2).reshape(-1, array.elements)  # for one product
    beams = codebook.whiteners @ (rows @ steering).reshape(codebook.states, -1, points)

    # A codebook may cover only part of the sector; only that part is tested.
    powers = (np.abs(beams) ** 2).sum(axis=(0, 1))
    covered = np.flatnonzero(powers > _COVERED * powers.max())
    probes = covered[:: max(1, len(covered) // _PROBES)]
    overlaps, energies = np.zeros((len(probes), points)), np.zeros(points)
    for state in beams:
        overlaps += np.abs(state[:, probes].conj().T @ state) ** 2
        energies += (np.abs(state) ** 2).sum(axis=0) ** 2
    # The unknown noise power hides whatever part of a signature is white.
    white = powers / np.sqrt(codebook.states * codebook.chains)
    norms = np.sqrt(np.maximum(energies - white**2, 0)) + 1e-6 * white.max()
    likeness = (overlaps - np.outer(white[probes], white)) / np.outer(norms[probes], norms)

    places = array.to_places(angles, elevations)
    apart = np.linalg.norm(array.offsets(places[probes], places), axis=-1)
    far = (apart > 1) & (powers > _AUDIBLE * powers.max())
    confused = ((likeness > _IDENTICAL) & far).any(axis=1) | (norms[probes] < 1e-3 * white.max())
    if confused.mean() > 0.5:
        angle = angles[probes[confused]][confused.sum() // 2]
        raise IssacError(
            f"this codebook cannot identify angles: a source at {angle:.0f}° looks like one "
            "elsewhere. Add states with other beams, or use the staggered codebook"
        )


def _directions(array: Array) -> tuple[np.ndarray, np.ndarray]:
    """Azimuths and elevations all over the array's range, about a thousand at most."""
    if array.sky:
        density = min(4, 16 * np.sqrt(array.sky.beamwidths.prod()))
        return angles_of(array.sky.to_directions(manifold(array).grid(density)))
    points = int(np.clip(8 * array.reach / array.beamwidth, 128, 1024))
    coordinates = array.reach * (2 * np.arange(points) + 1 - points) / points
    return array.to_degrees(coordinates), np.zeros(points)
