"""Print every figure of docs/performance.md, as the median and the range of several runs."""

import argparse
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for us and the peers alike; before NumPy loads

from . import beams, calls, emulator, growth, links, panels, receiver, streams
from .figures import report

PARTS = {
    "flowgraph": streams.against_gr_doa,
    "call": calls.against_doa_py,
    "command": streams.against_numpy,
    "covariance": calls.against_cherk,
    "receiver": receiver.against_idle_blocks,
    "emulator": emulator.against_stock_blocks,
    "rays": emulator.rays_against_stock_filters,
    "combiner": links.combiner_against_stock_blocks,
    "pulses": links.receiver_against_stock_blocks,
    "latency": receiver.latency,
    "panel": panels.against_a_line,
    "scaling": growth.with_elements,
    "large": growth.of_a_fit,
    "beams": beams.with_elements,
    "files": growth.with_file_size,
    "streams": links.combiner_memory,
    "soak": growth.with_time,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "parts",
    nargs="*",
    metavar="PART",
    help=f"of {', '.join(PARTS)} (default: all but the ten-minute soak, which runs once)",
)
parser.add_argument("--runs", type=int, default=3, metavar="N", help="of each part (default: 3)")
args = parser.parse_args()
names = args.parts or [name for name in PARTS if name != "soak"]
if unknown := set(names) - set(PARTS):
    parser.error(f"no such part: {', '.join(unknown)}")
for name in names:
    report(name, PARTS[name], 1 if name == "soak" else max(1, args.runs))
