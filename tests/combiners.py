"""Running the Stream Combiner or Receiver on samples."""

import numpy as np
from flowgraphs import Graph
from gnuradio import issac

PATHS = {"angles": [-31, 8, 44], "gains": [1, 0.8j, -0.6], "delays": [0, 11.4, 29.7]}
DOPPLERS = [0, -9e-5, 1.1e-4]


def combine(samples, chains=0, array=True, chunk=10**7, frame=None, tags=(), flaw=None, **options):
    """(transmitters, time) streams, the reports, and the first output's tap."""
    elements, graph = samples.shape[1], Graph()
    parts = [graph.play(samples, tags)]
    if chains:
        codebook, frame = issac.Codebook.staggered(elements, chains), frame or issac.Frame.holding()
        parts.append(issac.AnalogFrontEnd(codebook, frame))
        block = issac.StreamReceiver(issac.Array(elements), codebook, frame, **options)
        graph.close_loop(block, parts[1])
    else:
        geometry = issac.Array(elements) if array else None
        block = issac.StreamCombiner(geometry, issac.Codebook.digital(elements), **options)
    graph.chain(*parts, *[flaw] * bool(flaw), block)
    taps, reports = [graph.tap(block, port) for port in range(len(block.output_ports))], []
    getattr(block, "combiner", block).listeners.append(reports.append)
    graph.run(chunk)
    return np.array([tap.items[:, 0] for tap in taps]), reports, taps[0]


def due(sent, chains, frame=None):
    """What a stream should carry: nothing during a front end's sweeps, and the signal at all
    other times. Any other muted sample then counts as an error."""
    frame, times = frame or issac.Frame.holding(), np.arange(len(sent))
    is_deaf = times % frame.length < frame.sweep
    return sent * ~(is_deaf & bool(chains))


def with_errors(rng, samples, gain_db=0.0, phase_deg=180.0):
    size = samples.shape[1]
    errors = 10 ** (gain_db * rng.standard_normal(size) / 20)
    return samples * errors * np.exp(1j * np.radians(phase_deg) * rng.standard_normal(size))
