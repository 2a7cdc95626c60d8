"""The paper's figures of what angles save over least squares: pilots, or SNR."""

from dataclasses import replace

import numpy as np

from ...sim.theory import equivalent_pilots, snr_bound
from ..receivers.base import Receiver
from ..results import Curve, Figure, Measure, Panel
from ..trials import Link
from .link_figures import BY_ELEMENTS, ELEMENTS_LABEL
from .measures import least_squares_pilots
from .model import LEAST_SQUARES, OURS_CHANGING, OURS_HELD, PAPER_HELD, PATHS, PaperScenario
from .predictions import predicted, predicted_snrs

LEARNS_FROM_DATA = (
    "Ours also learns from each block's data symbols; least squares and the paper's method use "
    "the pilots alone."
)
_RECEIVERS = (PAPER_HELD, OURS_HELD, OURS_CHANGING)


def pilot_overhead() -> Figure:
    """The pilots that least squares needs for the same SNR."""
    panels = [_pilot_panel(elements) for elements in (32, 64, 128)]
    return Figure("Pilots that least squares needs for the same SNR", panels, LEARNS_FROM_DATA)


def snr_gap() -> Figure:
    """The SNR gained over least squares, against the number of elements."""
    return Figure("SNR gained over least squares", [_gap_panel(snr_db) for snr_db in (-10, -5)])


def _pilot_panel(elements: int) -> Panel:
    scenarios = [PaperScenario(elements=elements, pilots=pilots) for pilots in (1, 2, 4, 8, 16)]

    def theory(scenario: PaperScenario) -> Measure:
        return predicted(
            scenario,
            lambda powers: float(
                equivalent_pilots(powers.mean(), elements, PATHS, scenario.snr, scenario.pilots)
            ),
        )

    curves = [
        Curve(receiver.name, [(s.pilots, least_squares_pilots(s, receiver)) for s in scenarios])
        for receiver in _RECEIVERS
    ]
    curves.append(Curve("theory", [(s.pilots, theory(s)) for s in scenarios], PAPER_HELD.name))
    title = f"M = {elements}"
    return Panel("pilots", "pilots of least squares", curves, title, log_x=True, log_y=True)


def _gap_panel(snr_db: float) -> Panel:
    scenarios = [replace(scenario, snr_db=snr_db) for scenario in BY_ELEMENTS.values()]
    curves = [
        Curve(receiver.name, [(s.elements, _gap(s, receiver)) for s in scenarios])
        for receiver in _RECEIVERS
    ] + [
        Curve(label, [(s.elements, theory(s)) for s in scenarios], PAPER_HELD.name)
        for label, theory in (("Theorems 1 and 5", _predicted_gap), ("asymptote", _asymptote))
    ]
    return Panel(ELEMENTS_LABEL, "difference in SNR (linear)", curves, f"{snr_db} dB")


def _gap(scenario: PaperScenario, receiver: Receiver) -> Measure:
    return Measure(
        lambda link, baseline: (link["snr"] - baseline["snr"]).mean(),
        Link(scenario, receiver),
        Link(scenario, LEAST_SQUARES),
    )


def _predicted_gap(scenario: PaperScenario) -> Measure:
    def gap(powers: np.ndarray) -> float:
        aided = predicted_snrs(scenario, PAPER_HELD, powers)
        return float(np.mean(aided - predicted_snrs(scenario, LEAST_SQUARES, powers)))

    return predicted(scenario, gap)


def _asymptote(scenario: PaperScenario) -> Measure:
    """M·SNR / (ρ·SNR + 1), with the SNR of one element."""

    def gap(powers: np.ndarray) -> float:
        bound = snr_bound(powers, scenario.snr)
        return float(np.mean(bound / (scenario.pilots * bound / scenario.elements + 1)))

    return predicted(scenario, gap)
