"""3GPP TR 38.901's clustered delay line (CDL) models, section 7.7.1, seen at the base station."""

from typing import NamedTuple

import numpy as np

from .cdl_tables import CDL_TABLES, RAY_OFFSETS

NOMINAL_DELAY_SPREAD = 100e-9  # seconds; table 7.7.3-1


class CdlRays(NamedTuple):
    """One draw. Each array has a value for each ray.

    azimuths_deg, elevations_deg: at the base station, in this project's convention.
    fields: (rays, 2) vertical and horizontal parts of the arriving wave, with random phases.
    mean_powers: (rays, 2) the mean squares of `fields` over those phases.
    approach: the cosine between the ray's direction at the user and the user's motion.
    """

    azimuths_deg: np.ndarray
    elevations_deg: np.ndarray
    fields: np.ndarray
    mean_powers: np.ndarray
    approach: np.ndarray


class Cdl:
    """One of the five models, with its clusters ordered from the strongest."""

    def __init__(self, name: str) -> None:
        self._table = table = CDL_TABLES[name]
        rows = np.array(table.clusters.split(), float).reshape(-1, 6)
        rows = rows[np.argsort(-rows[:, 1], kind="stable")]  # a direct path stays the first
        self._direct = int(table.has_direct_path)
        sizes = np.where(np.arange(len(rows)) < self._direct, 1, 2 * len(RAY_OFFSETS))
        #: The cluster of each ray.
        self.clusters = np.repeat(np.arange(len(rows)), sizes)
        #: Of each ray, over the delay spread.
        self.delays = rows[self.clusters, 0]
        self._powers = (10 ** (rows[:, 1] / 10) / sizes)[self.clusters]
        self._centres_deg = rows[self.clusters, 2:]

    def draw(
        self, rng: np.random.Generator, phase_rng: np.random.Generator, user_field: np.ndarray
    ) -> CdlRays:
        """Steps 1 to 4, for a user with one isotropic antenna who moves horizontally at random.

        rng: couples the rays' angles, and draws the heading. phase_rng: draws the phases.
        user_field: the vertical and horizontal parts of that antenna's polarisation.
        """
        table, direct = self._table, self._direct
        offsets = np.outer(RAY_OFFSETS, [1, -1]).ravel()
        coupled = np.tile(offsets[:, None], (self.clusters[-1] + 1 - direct, 1, 4))
        coupled[:, :, 1:] = rng.permuted(coupled[:, :, 1:], axis=1)
        angles = self._centres_deg.copy()
        angles[direct:] += coupled.reshape(-1, 4) * table.spreads_deg
        azimuths, zeniths, user_azimuths, user_zeniths = angles.T

        # Each ray's polarisation matrix: equation 7.5-28, or 7.5-29 for the direct path.
        leak = 10 ** (-table.xpr_db / 20)
        phases = np.exp(2j * np.pi * phase_rng.random((len(angles), 2, 2)))
        matrices = phases * [[1, leak], [leak, 1]]
        matrices[:direct] = phases[0, 0, 0] * np.diag([1, -1])
        matrices *= np.sqrt(self._powers)[:, None, None]
        mean_powers = np.abs(matrices) ** 2 @ np.abs(user_field) ** 2

        heading = 2 * np.pi * rng.random()
        approach = np.sin(np.radians(user_zeniths)) * np.cos(np.radians(user_azimuths) - heading)
        # The standard's azimuths run anticlockwise.
        return CdlRays(-azimuths, 90 - zeniths, matrices @ user_field, mean_powers, approach)
