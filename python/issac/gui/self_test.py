"""The test of the Qt sinks that `issac doctor` runs in a separate process."""

import sys
import warnings

from gnuradio import blocks, gr
from PyQt5 import QtWidgets

from ..blocks.runtime.runner import run
from ..dsp.model.array import Array
from .sink import QtSink
from .spectrum_sink import SpectrumSink
from .waterfall_sink import WaterfallSink


def paint_sinks() -> None:
    """Open, feed and paint a curve and an image, with no screen."""
    application = QtWidgets.QApplication(["issac", "-platform", "offscreen"])
    # PyQtGraph reports a painting error as a warning, which then reaches `sys.excepthook`.
    warnings.simplefilter("error", RuntimeWarning)
    faults: list[BaseException] = []
    sys.excepthook = lambda kind, error, trace: faults.append(error.__context__ or error)
    try:
        for make in (SpectrumSink, WaterfallSink):
            _paint(make(Array(4), 1, points=3))
        application.processEvents()
    finally:
        sys.excepthook = sys.__excepthook__
    if faults:
        raise faults[0]


def _paint(sink: QtSink) -> None:
    graph = gr.top_block()
    graph.connect(blocks.vector_source_f([0]), (sink, 0))
    graph.connect(blocks.vector_source_f([-9, 0, -9], vlen=3), (sink, 1))
    run(graph, timeout=20)
    sink.draw()
    sink.qwidget().grab()
