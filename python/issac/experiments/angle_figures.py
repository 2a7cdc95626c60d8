"""Figures of the angles' error. All methods are told the number of paths."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf

from .link_figures import BY_SNR, SNR_LABEL
from .measures import Quantity, angle_rmse_deg, bound_deg, percent_within
from .results import Curve, Figure, Measure, Panel
from .scenario import METHODS, OURS_CHANGING, OURS_HELD, PATHS, Receiver, Scenario, Series
from .scenes import ClearPaths
from .trials import Angles, Bound, Outcome

WELL_SEPARATED = Scenario(ClearPaths(PATHS))

_BOUNDS = {OURS_HELD: "bound, held", OURS_CHANGING: "bound, changing"}


def angle_error() -> Figure:
    """Angle error against the transmit SNR."""

    def mean_square(scenario: Scenario, receiver: Receiver) -> Measure:
        return Measure(lambda angles: np.mean(angles["error"] ** 2), Angles(scenario, receiver))

    def median(scenario: Scenario, receiver: Receiver) -> Measure:
        return Measure(lambda angles: np.median(angles["error"]), Angles(scenario, receiver))

    def median_at_bound(scenario: Scenario, receiver: Receiver) -> Measure:
        return Measure(_median_at_bound, Bound(scenario, receiver))

    # A few faded paths make the mean, and the bound has none. So the median stands beside it.
    medians = _curves(BY_SNR, median) + _bounds(BY_SNR, median_at_bound)
    panels = [
        Panel(SNR_LABEL, "mean squared error (deg²)", _curves(BY_SNR, mean_square), log_y=True),
        Panel(SNR_LABEL, "median error (deg)", medians, log_y=True),
    ]
    return Figure("Angle error against SNR, on random channels", panels)


def angle_bound() -> Figure:
    """Angle error against the Cramér-Rao bound, for well-separated paths."""
    scenarios: Series = {snr: replace(WELL_SEPARATED, snr_db=snr) for snr in range(-25, 11, 5)}
    curves = _curves(scenarios, angle_rmse_deg) + _bounds(scenarios, bound_deg)
    panel = Panel(SNR_LABEL, "RMS error (deg)", curves, log_y=True)
    return Figure("Angle error and its bound: four equal paths, 10° or more apart", [panel])


def angle_separation() -> Figure:
    """Angle error against the separation of two paths."""
    separations = {
        Scenario(ClearPaths(2, apart, exactly=True, spread_deg=30)): apart
        for apart in (0.25, 0.5, 1, 2, 4, 8, 16)
    }
    scenarios = {apart: scenario for scenario, apart in separations.items()}

    def resolved(scenario: Scenario, receiver: Receiver) -> Measure:
        return percent_within(scenario, receiver, separations[scenario] / 2)

    label = "separation (deg)"
    errors = _curves(scenarios, angle_rmse_deg) + _bounds(scenarios, bound_deg)
    panels = [
        Panel(label, "RMS error (deg)", errors, log_x=True, log_y=True),
        Panel(
            label, "both within half the separation (%)", _curves(scenarios, resolved), log_x=True
        ),
    ]
    return Figure("Two equal coherent paths within ±30°, at -10 dB", panels)


def _median_at_bound(bounds: Outcome) -> float:
    """The median error if every path's were Gaussian, with the bound as its deviation."""
    deviations = np.nan_to_num(bounds["bound"], nan=np.inf)
    return float(brentq(lambda error: erf(error / deviations / 2**0.5).mean() - 0.5, 0, 1e12))


def _curves(scenarios: Series, quantity: Quantity) -> list[Curve]:
    return [
        Curve(
            receiver.name,
            [
                (x, quantity(each, replace(receiver, paths=each.scene.paths)))
                for x, each in scenarios.items()
            ],
        )
        for receiver in METHODS
    ]


def _bounds(scenarios: Series, quantity: Quantity) -> list[Curve]:
    return [
        Curve(
            label, [(x, quantity(each, receiver)) for x, each in scenarios.items()], receiver.name
        )
        for receiver, label in _BOUNDS.items()
    ]
