"""A small flowgraph with which `issac doctor` checks the installed GNU Radio."""

import gc

import numpy as np
from gnuradio import blocks, gr, issac

_SAMPLES = 50_000  # more than the combiner's latency, and no multiple of it
_TIMEOUT_SECONDS = 30


def check_flowgraph() -> None:
    """Send samples through a Stream Combiner, and raise unless all of them come out.

    As in a script from Companion, the top block is made first. No variable holds the combiner, so
    Python crashes unless the flowgraph keeps it alive. The last samples come out only if it sees
    its input end.
    """
    top, sink = gr.top_block(), blocks.vector_sink_c()
    signal, *noise = np.random.default_rng(0).normal(size=(3, _SAMPLES, 2)) @ [1, 1j]
    elements = np.outer(signal, [1, 1j]) + 0.1 * np.transpose(noise)
    source = blocks.vector_source_c(elements.ravel().tolist(), False, 2)
    top.connect(source, issac.StreamCombiner(issac.Array(2)), sink)
    gc.collect()
    issac.run(top, _TIMEOUT_SECONDS)
    if (count := len(sink.data())) != _SAMPLES:
        raise RuntimeError(f"{count:,} of {_SAMPLES:,} samples came out")
