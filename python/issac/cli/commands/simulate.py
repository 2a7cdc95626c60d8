"""Run a simulated link, beside the paper's receiver, least squares and the theory."""

import argparse
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from ...blocks.recordings.recording_sink import RecordingSink
from ...blocks.runtime.tags import COMMAND_PORT
from ...blocks.simulation.analog_front_end import AnalogFrontEnd
from ...blocks.simulation.beam_switching_source import BeamSwitchingSource
from ...blocks.simulation.link_meter import LinkMeter
from ...blocks.symbols.digital_receiver import DigitalReceiver
from ...blocks.symbols.receiver import Receiver
from ...dsp.model.codebook import Codebook
from ...errors import IssacError
from ...recordings import atomic_output
from ...sim import theory
from .. import inputs, options, scenario, unused
from ..flowgraph import Flowgraph
from ..pictures import Thinned, draw_sky, draw_spectrum, picture
from ..report import Column, Report
from ..scenario import Scenario

_COLUMNS = [
    Column("receiver", "receiver", "%-14s", "%s"),
    Column("chains", "chains", "%6d", "%d"),
    Column("blocks", "blocks", "%6d", "%d"),
    Column("nrmse", "NRMSE", "%6.3f", "%.5f"),
    Column("theory_nrmse", "in theory", "%9.3f", "%.5f"),
    Column("snr_db", "SNR dB", "%6.2f", "%.4f"),
    Column("snr_loss_db", "loss dB", "%7.2f", "%.4f"),
    Column("theory_snr_loss_db", "in theory", "%9.2f", "%.4f"),
    Column("angle_rmse_deg", "angle error °", "%13.3f", "%.5f"),
    Column("paths_found", "paths found", "%11.2f", "%.4f"),
    Column("lost_share", "lost", "%4.2f", "%.4f"),
]
_TRUE_CHANNEL, _TRUE_ANGLES, _ELEMENTS, _SENT = 1, 2, 3, 4  # the source's outputs
_POINTS, _SKY_POINTS = 1441, 91  # of the drawn spectrum, and of each side of a sky map
_SPECTRUM_TITLES = {"ml": "angles by ml, over Bartlett's spectrum"}
_COLOURS = {"least squares": "#999999", "paper": "#e69f00", "issac": "#0072b2"}
_EXAMPLES = """
examples:
  issac simulate --elements 32 --angles=-20,35 --snr 0
  issac simulate --channel cdl-b --delay-spread 100e-9 --rate 30.72e6 --frequency 28e9 \\
      --snr 5 --frames 12 --record-elements cdl
"""
#: By `dest`. The help lists these first.
_COMMON_FLAGS = (
    *("elements", "rf_chains", "snr", "true_paths", "angles", "channel", "rate", "frequency"),
    *("frames", "seed", "plot", "record_elements"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [flags]"
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.description = f"{__doc__}\n{_EXAMPLES}"
    common = parser.add_argument_group("common flags")
    scenario.add_arguments(parser)
    options.add_receiver(parser, paths_flag="--find")
    options.add_beams(parser)
    add = options.add_output(parser)
    add("--plot", metavar="FILE", help="draw the first spectrum, and each receiver's SNR")
    add("--record", metavar="FILE", help="the chains, as SigMF that replays with no flags")
    add("--record-elements", metavar="FILE", help="the elements, as SigMF")
    add(
        "--out", type=options.symbols_file, metavar="SYMBOLS.cf32", help="the received data symbols"
    )
    # argparse lists a flag in the group that made it, and other commands share those groups.
    for group in parser._action_groups:
        for action in [a for a in group._group_actions if a.dest in _COMMON_FLAGS]:
            group._group_actions.remove(action)
            common._group_actions.append(action)
    common._group_actions.sort(key=lambda action: _COMMON_FLAGS.index(action.dest))


def main(args: argparse.Namespace) -> None:
    plan = Scenario.from_flags(args)
    settings = options.receiver_options(args, {})
    if plan.scene.redraw and args.memory is None:
        settings["memory"] = 0  # the frames are independent trials
    unused.note_estimator_flags(args, settings, plan.array, plan.codebook, plan.frame.held)
    link = _Link(plan, settings, bool(args.plot))
    with ExitStack() as files:
        figure = files.enter_context(picture(args.plot, args.force))
        if figure:
            link.watch()
        if args.out:
            out = files.enter_context(atomic_output(args.out, overwrite=args.force))
            link.graph.collect(link.receiver, [0], lambda _, symbols: out.write(symbols.data))
        stored: dict[str, Any] = {"overwrite": args.force, "receiver": settings}
        stored |= {"sample_rate": plan.scene.sample_rate, "frequency": plan.scene.frequency}
        recordings = (args.record, 0, plan.codebook), (args.record_elements, _ELEMENTS, None)
        for path, port, codebook in recordings:
            if path:
                sink = RecordingSink(path, plan.array, codebook, plan.frame, **stored)
                link.graph.chain((link.source, port), sink)
        link.graph.run_to_end(
            lambda: link.receiver.tally.blocks, args.frames * args.blocks, "block"
        )
        if figure:
            link.draw(figure)
    if args.style == "table":
        inputs.notice(_caption(args, plan))
    Report(args.style, _COLUMNS).write(*zip(*link.rows(), strict=True))


def _caption(args: argparse.Namespace, plan: Scenario) -> str:
    count = plan.scene.paths
    paths = f"{count} path{'s' * (count > 1)} at {args.snr:g} dB each"
    if args.channel or args.rays:
        paths = f"{args.rays or args.channel.upper()} at {args.snr:g} dB"
    basis = "The SNR's loss is against the matched filter bound."
    if plan.is_narrowband:
        basis = "The theory is for pilots alone and true angles."
    return (
        f"{plan.array.elements} elements, {paths}, {args.pilots} pilots, "
        f"{'held' if plan.frame.held else 'changing'} symbols, {args.frames} frames. {basis}"
        f"{' The SNR is measured on the symbols.' * (not plan.is_steady)} "
        f"A lost block counts as no SNR{', also in a sweep' * bool(args.search)}."
    )


class _Link:
    """One source, and the receivers that listen to it, each with a meter."""

    def __init__(self, plan: Scenario, settings: dict[str, Any], is_drawn: bool) -> None:
        array, codebook, frame = plan.array, plan.codebook, plan.frame
        self._plan, self.graph = plan, Flowgraph()
        self._method, self._searches = settings.get("method", "ml"), settings.get("search", False)
        self._meters: dict[str, LinkMeter] = {}
        self.source = BeamSwitchingSource(
            array, codebook, frame, plan.scene, faults=plan.faults, **plan.source_options
        )
        # A panel's spectra cost more than its fits, and only the picture shows one.
        shown: dict[str, Any] = (
            {"points": 2, "sky_points": _SKY_POINTS * is_drawn}
            if array.sky
            else {"points": _POINTS}
        )
        self.receiver = Receiver(array, codebook, frame, diagnostics=True, **settings | shown)

        baseline = DigitalReceiver(array, frame)
        self.graph.chain((self.source, _ELEMENTS), baseline)
        self._measure("least squares", baseline, 2)
        with suppress(IssacError):  # the paper's method does not suit every scenario
            self._add_paper()
        self.graph.chain(self.source, self.receiver)
        self.graph.msg_connect(self.receiver, COMMAND_PORT, self.source, COMMAND_PORT)
        self._measure("issac", self.receiver, 3)

    def _add_paper(self) -> None:
        array, ours, frame = self._plan.array, self._plan.codebook, self._plan.frame
        hardware = {"dwell": ours.dwell, "settle": ours.settle, "bits": ours.bits}
        dft = Codebook.dft(
            ours.elements,
            ours.chains,
            subarrays=not ours.wiring.all(),
            rows=options.rows_of(array),
            **hardware,
        )
        if frame.held and dft.cycle != ours.cycle:
            raise IssacError("the symbols are held for another codebook")
        paths = min(self._plan.scene.paths, array.elements - 1)
        paper = Receiver(
            array,
            dft,
            frame,
            method="music",
            paths=paths,
            gains="pilots",
            memory=0,
            diagnostics=True,
            points=2,
        )
        front_end = AnalogFrontEnd(dft, frame, faults=self._plan.faults)
        self.graph.chain((self.source, _ELEMENTS), front_end, paper)
        self.graph.msg_connect(paper, COMMAND_PORT, front_end, COMMAND_PORT)
        self._measure("paper", paper, 3)

    def _measure(self, name: str, receiver: Any, channel_port: int) -> None:
        plan = self._plan
        meter = LinkMeter(
            plan.array, None if plan.is_steady else plan.frame, sweeps_count=self._searches
        )
        feeds = [
            (self.source, _TRUE_CHANNEL),
            (receiver, channel_port),
            (self.source, _SENT),
            (receiver, 0),
        ]
        for port in range(len(meter.input_ports)):
            self.graph.chain(feeds[port], (meter, port))
        self._meters[name] = meter

    def rows(self) -> list[list[Any]]:
        """Each receiver's values for `_COLUMNS`."""
        rows, plan = [], self._plan
        snr, pilots = 10 ** (min(plan.source_options["snr_db"], 200) / 10), len(plan.frame.pilots)
        for name, meter in self._meters.items():
            is_digital, found = name == "least squares", meter.summary()
            chains = plan.array.elements if is_digital else plan.codebook.chains
            dimensions = chains if is_digital else min(chains, plan.scene.paths)
            power = 10 ** (found["bound_db"] / 10) / snr if plan.is_narrowband else np.nan
            nrmse = np.sqrt(theory.estimation_error(dimensions, snr, pilots) / power)
            loss = 10 * np.log10(
                theory.snr_bound(power, snr) / theory.combined_snr(power, dimensions, snr, pilots)
            )
            row = found | {"receiver": name, "chains": chains}
            row |= {"theory_nrmse": nrmse, "theory_snr_loss_db": loss}
            row |= {"paths_found": np.nan} if is_digital else {}
            rows.append([row[column.name] for column in _COLUMNS])
        return rows

    def watch(self) -> None:
        """Keep what `draw` needs."""
        self._kept = {name: Thinned() for name in (*self._meters, "truth", "sweep")}
        taps = [(name, meter, [0, 1]) for name, meter in self._meters.items()]
        for name, block, ports in (
            *taps,
            ("truth", self.source, [_TRUE_ANGLES]),
            ("sweep", self.receiver, [6, 1, 5] if self._plan.array.sky else [4, 1]),
        ):
            self.graph.collect(
                block, ports, lambda _, *items, kept=self._kept[name]: kept.add(np.hstack(items))
            )

    def draw(self, figure: Any) -> None:
        left, right = figure.subplots(1, 2)
        plan = self._plan
        sweep, truth = (self._kept[name].table()[0] for name in ("sweep", "truth"))
        if plan.array.sky:
            levels, found = np.split(sweep, [_SKY_POINTS**2])
            draw_sky(left, plan.array, levels.reshape(_SKY_POINTS, -1), *found.reshape(2, -1))
            true = plan.scene.draw(plan.array, plan.source_options["seed"])
            left.plot(true.angles_deg, true.elevations_deg, "x", color="black", label="true")
        else:
            draw_spectrum(
                left, np.linspace(*plan.array.sector_deg, _POINTS), sweep[:_POINTS], sweep[_POINTS:]
            )
            left.plot(truth, np.full(len(truth), 0.8), "v", color="black", label="true")
        left.set_title(f"The first sweep: {_SPECTRUM_TITLES.get(self._method, self._method)}")
        left.legend(loc="best")
        for name, meter in self._meters.items():
            if len(table := self._kept[name].table()):
                losses = np.sort(table[:, 1] - table[:, 0])
                shares = np.linspace(0, 1 - meter.summary()["lost_share"], len(losses))
                right.plot(losses, shares, color=_COLOURS[name], label=name)
        right.set(
            title="SNR lost against a known channel",
            xlabel="loss (dB)",
            ylabel="share of blocks that lose less",
            xscale="log",
            xlim=(1e-3, 20),
            ylim=(-0.02, 1.02),
        )
        right.legend(loc="upper left")
