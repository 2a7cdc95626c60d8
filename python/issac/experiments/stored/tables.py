"""The stored tables."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ...dsp.angles.tracking import DEFAULT_MEMORY
from ...sim.scene import Scene
from ..receivers.steered import Steered
from ..results import Measure, Row, Table
from .angle_figures import WELL_SEPARATED
from .baseline_figures import LEARNS_FROM_DATA
from .measures import (
    angle_rmse_deg,
    bound_deg,
    least_squares_pilots,
    nrmse_ratio,
    percent_counted,
    percent_within,
    rmse_over_bound,
    snr_cost_db,
    snr_loss_db,
)
from .model import (
    METHODS,
    OURS_CHANGING,
    OURS_HELD,
    PAPER_CHANGING,
    PAPER_HELD,
    PATHS,
    ClearPaths,
    PaperScenario,
)

_SMALL_ARRAYS = ((8, 4), (16, 4), (16, 8))
_ARRAYS = ((32, 4), (32, 6), (32, 8), (64, 4), (64, 8), (128, 5), (256, 4), (256, 8))
FADING = PaperScenario(Scene(paths=PATHS, fading="block"), frames=6)
_NOISE_ALONE = Scene(angles_deg=[0], gains=[0])
_PHASER = PaperScenario(elements=8, chains=2, snr_db=10, is_phaser=True)
ONE_SOURCE = replace(_PHASER, scene=ClearPaths(1, spread_deg=50))
TWO_PATHS = replace(_PHASER, scene=ClearPaths(2, 25, exactly=True, spread_deg=50))
_FADING_MEASURES = {
    "SNR loss (dB), gains per block, one sweep": lambda r: snr_loss_db(FADING, r),
    "SNR loss (dB), gains per block, tracked": lambda r: _tracked_loss(r),
}
_COLUMNS = ("measure", "symbols", "paper", "ours, paths given", "ours, auto")


def targets() -> Table:
    """The paper's method and ours in the default scenario."""
    default = PaperScenario()
    measures = {
        "NRMSE over that with true angles, -10 dB": lambda r: nrmse_ratio(default, r),
        "NRMSE over that with true angles, +10 dB": lambda r: nrmse_ratio(
            PaperScenario(snr_db=10), r
        ),
        "angle RMSE over the bound": lambda r: rmse_over_bound(WELL_SEPARATED, r),
        "SNR loss (dB), gains fixed": lambda r: snr_loss_db(default, r),
        "pilots that least squares needs, per pilot": lambda r: least_squares_pilots(
            default, r, per=default.pilots
        ),
    }
    note = (
        f"The NRMSE ratios use gains from the pilots alone. In the other rows: {LEARNS_FROM_DATA}"
    )
    return Table("The default scenario", _COLUMNS, _rows(measures | _FADING_MEASURES), note)


def sizes() -> Table:
    """The NRMSE ratio at 0 dB for other numbers of elements and chains."""
    scenarios = [PaperScenario(elements=m, chains=k, snr_db=0) for m, k in _SMALL_ARRAYS + _ARRAYS]
    rows: list[Row] = [
        (s.elements, s.chains, *(nrmse_ratio(s, receiver) for receiver in METHODS))
        for s in scenarios
    ]
    columns = ("M", "K", *(receiver.name for receiver in METHODS))
    return Table("NRMSE over that with true angles, at 0 dB", columns, rows)


def tracking() -> Table:
    """Tracking against one sweep alone, with gains drawn anew per block."""
    last = {"SNR loss (dB), tracked, last frame": lambda r: _tracked_loss(r, slice(-1, None))}
    note = f"Each channel lasts {FADING.frames} frames, and the tracker starts knowing nothing."
    return Table("Tracking", _COLUMNS, _rows(_FADING_MEASURES | last), note)


def detection() -> Table:
    """How often `auto` reports no signal in noise, and counts three clear paths as three."""
    arrays = {
        "digital, M = 8": (PaperScenario(elements=8, chains=8, snr_db=0), OURS_CHANGING),
        "digital, M = 64": (PaperScenario(chains=64), OURS_CHANGING),
        "sweep, held symbols": (PaperScenario(), OURS_HELD),
        "sweep, changing symbols": (PaperScenario(), OURS_CHANGING),
    }
    rows: list[Row] = []
    for name, (scenario, receiver) in arrays.items():
        # Clear paths are a beamwidth or more apart.
        three = replace(scenario, scene=ClearPaths(3, 10 if scenario.elements > 8 else 30))
        for rate in (0.01, 0.1):
            counter = receiver.with_options(false_alarm=rate)
            silent = percent_counted(replace(scenario, scene=_NOISE_ALONE), counter, 0)
            rows.append((name, 100 * rate, silent, percent_counted(three, counter, 3)))
    columns = ("array", "false alarms set (%)", "no_signal in noise (%)", "three as three (%)")
    return Table("Counting paths", columns, rows)


def transmitters() -> Table:
    """`ml` against MUSIC on two independent transmitters."""
    cases = [
        ("digital, M = 8, 0 dB", PaperScenario(elements=8, chains=8, snr_db=0), False, (8, 30)),
        ("digital, M = 64", PaperScenario(chains=64), False, (1, 10)),
        ("sweep, held symbols", PaperScenario(), True, (1, 10)),
        ("sweep, changing symbols", PaperScenario(), False, (1, 10)),
    ]
    rows: list[Row] = []
    for name, base, held, separations in cases:
        music = replace(PAPER_CHANGING, held=held, paths=2)
        unsmoothed = music.with_options(subarray=base.elements)
        ml = replace(music, method="ml")
        for apart in separations:
            scene = ClearPaths(2, apart, exactly=True, spread_deg=30)
            scenario = replace(base, scene=scene, independent=True)
            errors = [angle_rmse_deg(scenario, receiver) for receiver in (music, unsmoothed, ml)]
            rows.append((name, apart, *errors, bound_deg(scenario, ml)))
    columns = ("array", "apart (deg)", "music", "music, one subarray", "ml", "bound")
    return Table("Angle RMSE in degrees, two equal independent transmitters", columns, rows)


def front_ends() -> Table:
    """What coarse phase shifters cost, and what the Phaser preset can see."""
    measures = {
        "4-bit shifters: SNR cost (dB)": lambda r: snr_cost_db(
            PaperScenario(bits=4), PaperScenario(), r
        ),
        "2-bit shifters: SNR cost (dB)": lambda r: snr_cost_db(
            PaperScenario(bits=2), PaperScenario(), r
        ),
        "Phaser, one source: RMSE (deg)": lambda r: angle_rmse_deg(ONE_SOURCE, _told(r, 1)),
        "Phaser, two paths: RMSE (deg)": lambda r: angle_rmse_deg(TWO_PATHS, _told(r, 2)),
        "Phaser, two paths: both within 3° (%)": lambda r: percent_within(
            TWO_PATHS, _told(r, 2), 3
        ),
    }
    note = "The Phaser is at 10 dB, within ±50°. Its two paths are coherent and 25° apart."
    return Table("Front ends", _COLUMNS, _rows(measures), note)


def _told(receiver: Steered, paths: int) -> Steered:
    return receiver if receiver.paths == "auto" else replace(receiver, paths=paths)


def _tracked_loss(receiver: Steered, frames: slice = slice(None)) -> Measure:
    return snr_loss_db(FADING, replace(receiver, memory=DEFAULT_MEMORY), frames)


def _rows(measures: Mapping[str, Callable[[Steered], Measure]]) -> list[Row]:
    """Each measure with held and with changing symbols, for the receivers that _COLUMNS names."""
    rows: list[Row] = []
    for name, measure in measures.items():
        for symbols, paper, ours in (
            ("held", PAPER_HELD, OURS_HELD),
            ("changing", PAPER_CHANGING, OURS_CHANGING),
        ):
            rows.append((name, symbols, *map(measure, (paper, replace(ours, paths=PATHS), ours))))
    return rows
