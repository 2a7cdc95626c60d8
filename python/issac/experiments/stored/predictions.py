"""What the theorems predict with true angles, for the channels that the simulation drew."""

from collections.abc import Callable

import numpy as np

from ...sim import theory
from ..receivers.base import Receiver
from ..results import Measure
from ..trials import Link
from .model import LEAST_SQUARES, OURS_HELD, PAPER_HELD, PaperScenario

ERROR_THEORIES = {
    LEAST_SQUARES: "theory, least squares",
    PAPER_HELD: "Theorem 3",
    OURS_HELD: "theory, semi-blind",
}
SNR_THEORIES = {
    LEAST_SQUARES: "Theorem 1",
    PAPER_HELD: "Theorem 5",
    OURS_HELD: "Theorem 5, data as pilots",
}


def predicted(scenario: PaperScenario, formula: Callable[[np.ndarray], float]) -> Measure:
    """A formula of every trial's ‖h‖²."""
    return Measure(lambda link: formula(link["power"]), Link(scenario, LEAST_SQUARES))


def predicted_nrmse(scenario: PaperScenario, receiver: Receiver) -> Measure:
    """Only pilots fix the gains' common phase and scale. Data help in the other dimensions."""
    common = theory.estimation_error(1, scenario.snr, scenario.pilots)
    others = theory.estimation_error(
        _dimensions(scenario, receiver) - 1, scenario.snr, _symbols_used(scenario, receiver)
    )
    return predicted(scenario, lambda powers: np.sqrt((common + others) / powers.mean()))


def predicted_snrs(scenario: PaperScenario, receiver: Receiver, powers: np.ndarray) -> np.ndarray:
    """For each ‖h‖². Semi-blind gains can at best do as well as if the data were known."""
    dimensions, symbols = _dimensions(scenario, receiver), _symbols_used(scenario, receiver)
    return np.asarray(theory.combined_snr(powers, dimensions, scenario.snr, symbols))


def _dimensions(scenario: PaperScenario, receiver: Receiver) -> int:
    return scenario.elements if receiver == LEAST_SQUARES else scenario.scene.paths


def _symbols_used(scenario: PaperScenario, receiver: Receiver) -> int:
    return scenario.pilots + scenario.data * (receiver == OURS_HELD)
