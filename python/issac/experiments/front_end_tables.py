"""The table of what real front ends cost."""

from dataclasses import replace

from .measures import angle_rmse_deg, percent_within, snr_cost_db
from .results import Row, Table
from .scenario import CONTENDERS, SYMBOLS, Receiver, Scenario, contenders
from .scenes import ClearPaths

_PHASER = Scenario(elements=8, chains=2, snr_db=10, is_phaser=True)
ONE_SOURCE = replace(_PHASER, scene=ClearPaths(1, spread_deg=50))
TWO_PATHS = replace(_PHASER, scene=ClearPaths(2, 25, exactly=True, spread_deg=50))


def front_ends() -> Table:
    """What coarse phase shifters cost, and what the Phaser preset can see."""
    measures = {
        "4-bit shifters: SNR cost (dB)": lambda r: snr_cost_db(Scenario(bits=4), Scenario(), r),
        "2-bit shifters: SNR cost (dB)": lambda r: snr_cost_db(Scenario(bits=2), Scenario(), r),
        "Phaser, one source: RMSE (deg)": lambda r: angle_rmse_deg(ONE_SOURCE, _told(r, 1)),
        "Phaser, two paths: RMSE (deg)": lambda r: angle_rmse_deg(TWO_PATHS, _told(r, 2)),
        "Phaser, two paths: both within 3° (%)": lambda r: percent_within(
            TWO_PATHS, _told(r, 2), 3
        ),
    }
    rows: list[Row] = [
        (name, symbols, *map(measure, contenders(held)))
        for name, measure in measures.items()
        for symbols, held in SYMBOLS.items()
    ]
    note = "The Phaser is at 10 dB, within ±50°. Its two paths are coherent and 25° apart."
    return Table("Front ends", ("measure", "symbols", *CONTENDERS), rows, note)


def _told(receiver: Receiver, paths: int) -> Receiver:
    return receiver if receiver.paths == "auto" else replace(receiver, paths=paths)
