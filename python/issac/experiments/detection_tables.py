"""Tables of counting paths, and of telling transmitters apart."""

from dataclasses import replace

from ..sim.scene import Scene
from .measures import angle_rmse_deg, bound_deg, percent_counted
from .results import Row, Table
from .scenario import OURS_CHANGING, OURS_HELD, PAPER_CHANGING, Scenario
from .scenes import ClearPaths

_NOISE_ALONE = Scene(angles_deg=[0], gains=[0])


def detection() -> Table:
    """How often `auto` reports no signal in noise, and counts three clear paths as three."""
    arrays = {
        "digital, M = 8": (Scenario(elements=8, chains=8, snr_db=0), OURS_CHANGING),
        "digital, M = 64": (Scenario(chains=64), OURS_CHANGING),
        "sweep, held symbols": (Scenario(), OURS_HELD),
        "sweep, changing symbols": (Scenario(), OURS_CHANGING),
    }
    rows: list[Row] = []
    for name, (scenario, receiver) in arrays.items():
        # Clear paths are a beamwidth or more apart.
        three = replace(scenario, scene=ClearPaths(3, 10 if scenario.elements > 8 else 30))
        for rate in (0.01, 0.1):
            counter = replace(receiver, false_alarm=rate)
            silent = percent_counted(replace(scenario, scene=_NOISE_ALONE), counter, 0)
            rows.append((name, 100 * rate, silent, percent_counted(three, counter, 3)))
    columns = ("array", "false alarms set (%)", "no_signal in noise (%)", "three as three (%)")
    return Table("Counting paths", columns, rows)


def transmitters() -> Table:
    """`ml` against MUSIC on two independent transmitters."""
    cases = [
        ("digital, M = 8, 0 dB", Scenario(elements=8, chains=8, snr_db=0), False, (8, 30)),
        ("digital, M = 64", Scenario(chains=64), False, (1, 10)),
        ("sweep, held symbols", Scenario(), True, (1, 10)),
        ("sweep, changing symbols", Scenario(), False, (1, 10)),
    ]
    rows: list[Row] = []
    for name, base, held, separations in cases:
        music = replace(PAPER_CHANGING, held=held, paths=2)
        unsmoothed = replace(music, subarray=base.elements)
        ml = replace(music, method="ml")
        for apart in separations:
            scene = ClearPaths(2, apart, exactly=True, spread_deg=30)
            scenario = replace(base, scene=scene, independent=True)
            errors = [angle_rmse_deg(scenario, receiver) for receiver in (music, unsmoothed, ml)]
            rows.append((name, apart, *errors, bound_deg(scenario, ml)))
    columns = ("array", "apart (deg)", "music", "music, one subarray", "ml", "bound")
    return Table("Angle RMSE in degrees, two equal independent transmitters", columns, rows)
