"""The closed simulated link, beside the same array made of stock blocks."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr, issac
from gnuradio.filter import fft_filter_ccc
from gnuradio.issac.sim.path_filter import ImpulseResponse

from .figures import note, show

ARRAY, CODEBOOK, ANGLES = issac.Array(64), issac.Codebook.staggered(64, 4), [-41, -12, 17, 48]
SCENE = issac.Scene(ANGLES, [1, 1j, -1, -1j])
FRAMES = {
    "the default frame of 2,640": issac.Frame(),
    "a sweep in 10⁴": issac.Frame(data=996, blocks=8, gap=400),
    "a sweep in 10⁵": issac.Frame(data=996, blocks=98, gap=400),
}


def _stock_array(top: Any, samples: int) -> None:
    """It has fixed beams and no receiver, and its noise is drawn from a pool."""
    channel = ARRAY.steering(ANGLES) @ SCENE.gains
    beams = blocks.multiply_matrix_cc(CODEBOOK.weights[0].conj().T.tolist(), gr.TPP_DONT)
    head = _sent(top, samples)
    for element, gain in enumerate(channel.tolist()):
        noise = analog.fastnoise_source_c(analog.GR_GAUSSIAN, 10**0.5, element + 2)
        top.connect(head, blocks.multiply_const_cc(gain), add := blocks.add_cc(), (beams, element))
        top.connect(noise, (add, 1))
    for chain in range(CODEBOOK.chains):
        top.connect((beams, chain), blocks.null_sink(8))


def _link(
    frame: issac.Frame, with_elements: bool = False, latency: int = 0
) -> Callable[[Any, int], Any]:
    def build(top: Any, samples: int) -> Any:
        source = issac.BeamSwitchingSource(
            ARRAY,
            CODEBOOK,
            frame,
            SCENE,
            frames=samples // frame.length,
            faults=issac.Faults(command_latency=latency),
        )
        receiver = issac.Receiver(ARRAY, CODEBOOK, frame)
        top.connect(source, receiver, blocks.null_sink(8))
        top.msg_connect(receiver, "command", source, "command")
        if with_elements:
            top.connect((source, 3), blocks.probe_rate(8 * ARRAY.elements))
        return receiver.tally, samples // frame.length * frame.blocks

    return build


def _source_alone(top: Any, samples: int) -> None:
    """Like the stock array, it has no receiver to wait for."""
    frame = issac.Frame()
    source = issac.BeamSwitchingSource(
        ARRAY, CODEBOOK, frame, SCENE, frames=samples // frame.length, free_running=True
    )
    top.connect(source, blocks.null_sink(8 * CODEBOOK.chains))


def _cost(build: Callable[[Any, int], Any], samples: int) -> tuple[float, float]:
    """Seconds for 10⁶ samples, by the clock and of the processors."""
    top = gr.top_block()
    counted = build(top, samples)
    began = np.array([time.perf_counter(), time.process_time()])
    issac.run(top, 300)
    wall, processor = ([time.perf_counter(), time.process_time()] - began) * 1e6 / samples
    if counted and counted[0].blocks != counted[1]:
        raise RuntimeError("the receiver did not receive every block")
    return wall, processor


def against_stock_blocks() -> None:
    links = {
        name: (_link(frame), max(200 * frame.length, 2 * 10**6)) for name, frame in FRAMES.items()
    }
    links["default frame, beams 16 sweeps late"] = _link(issac.Frame(), latency=16), 2 * 10**6
    links["a sweep in 10⁵, and the elements"] = _link(FRAMES["a sweep in 10⁵"], True), 5 * 10**6
    links["default frame, no receiver"] = _source_alone, 1000 * issac.Frame().length
    rivals = [(_stock_array, 10**6), *links.values()]
    stock, *ours = (_cost(*each) for each in rivals)
    for name, (wall, processor) in zip(links, ours, strict=True):
        target = 5 if name.endswith(("10⁵", "no receiver")) else 1
        show(f"Simulated link, {name}", wall, "stock array", stock[0], target)
        note(f"  {name}: {{}} MS/s; ratio {{}} in processor time", 1 / wall, stock[1] / processor)


def _clustered(**options: float) -> issac.Scene:
    return issac.Scene(channel="cdl-b", sample_rate=30.72e6, **options)


def _sent(top: Any, samples: int) -> Any:
    top.connect(
        analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1, 1), head := blocks.head(8, samples)
    )
    return head


def _stock_filters(top: Any, samples: int) -> None:
    """One FFT filter for each element, with the taps of a static CDL-B."""
    paths, head = _clustered().draw(ARRAY), _sent(top, samples)
    for taps in ImpulseResponse(paths).taps(paths.gains[None])[0]:
        top.connect(head, fft_filter_ccc(1, taps.tolist()), blocks.null_sink(8))


def _channel(scene: issac.Scene) -> Callable[[Any, int], None]:
    def build(top: Any, samples: int) -> None:
        channel = issac.MultipathChannel(ARRAY, issac.Frame.holding(), scene, snr_db=np.inf)
        top.connect(_sent(top, samples), channel, blocks.null_sink(8 * ARRAY.elements))

    return build


def rays_against_stock_filters() -> None:
    """In processor time, since the stock filters spread over all cores and our block does not."""
    scenes = {
        "static": _clustered(),
        "squinted, at 3 m/s": _clustered(frequency=28e9, speed=3),
        "squinted, at 30 m/s": _clustered(frequency=28e9, speed=30),
    }
    stock = _cost(_stock_filters, 10**6)[1]
    for name, scene in scenes.items():
        ours = _cost(_channel(scene), 10**6)[1]
        show(f"CDL-B's 460 rays, {name}", ours, "a stock filter an element", stock, 1)
