"""Tables of how near each method comes to knowing the angles."""

from .angle_figures import WELL_SEPARATED
from .baseline_figures import LEARNS_FROM_DATA
from .measures import least_squares_pilots, nrmse_ratio, rmse_over_bound, snr_loss_db
from .results import Row, Table
from .scenario import CONTENDERS, METHODS, SYMBOLS, Scenario, contenders
from .tracking_tables import fading_rows

_SMALL_ARRAYS = ((8, 4), (16, 4), (16, 8))
_ARRAYS = ((32, 4), (32, 6), (32, 8), (64, 4), (64, 8), (128, 5), (256, 4), (256, 8))


def targets() -> Table:
    """The paper's method and ours in the default scenario."""
    default = Scenario()
    measures = {
        "NRMSE over that with true angles, -10 dB": lambda r: nrmse_ratio(default, r),
        "NRMSE over that with true angles, +10 dB": lambda r: nrmse_ratio(Scenario(snr_db=10), r),
        "angle RMSE over the bound": lambda r: rmse_over_bound(WELL_SEPARATED, r),
        "SNR loss (dB), gains fixed": lambda r: snr_loss_db(default, r),
        "pilots that least squares needs, per pilot": lambda r: least_squares_pilots(
            default, r, per=default.pilots
        ),
    }
    rows: list[Row] = [
        (name, symbols, *map(measure, contenders(held)))
        for name, measure in measures.items()
        for symbols, held in SYMBOLS.items()
    ]
    note = (
        f"The NRMSE ratios use gains from the pilots alone. In the other rows: {LEARNS_FROM_DATA}"
    )
    columns = ("measure", "symbols", *CONTENDERS)
    return Table("The default scenario", columns, rows + fading_rows(), note)


def sizes() -> Table:
    """The NRMSE ratio at 0 dB for other numbers of elements and chains."""
    scenarios = [Scenario(elements=m, chains=k, snr_db=0) for m, k in _SMALL_ARRAYS + _ARRAYS]
    rows: list[Row] = [
        (s.elements, s.chains, *(nrmse_ratio(s, receiver) for receiver in METHODS))
        for s in scenarios
    ]
    columns = ("M", "K", *(receiver.name for receiver in METHODS))
    return Table("NRMSE over that with true angles, at 0 dB", columns, rows)
