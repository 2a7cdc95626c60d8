"""GNU Radio blocks for antenna arrays with many elements and few RF chains.

The names below are the public interface. Each is imported when first used, so that the
mathematics runs without GNU Radio and a headless flowgraph without Qt.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    # What blocks share
    "Array": "dsp.model.array",
    "Codebook": "dsp.model.codebook",
    "Frame": "dsp.model.frame",
    "Scene": "sim.scene",
    "Faults": "sim.faults",
    # Simulation
    "Transmitter": "blocks.transmitter",
    "MultipathChannel": "blocks.multipath_channel",
    "AnalogFrontEnd": "blocks.analog_front_end",
    "BeamSwitchingSource": "blocks.beam_switching_source",
    "LinkMeter": "blocks.link_meter",
    # Angles
    "Covariance": "blocks.covariance",
    "SignalReconstruction": "blocks.signal_reconstruction",
    "CovarianceReconstruction": "blocks.covariance_reconstruction",
    "SpatialSmoothing": "blocks.spatial_smoothing",
    "AoaEstimator": "blocks.aoa_estimator",
    "AngleFinder": "blocks.angle_finder",
    # Symbols
    "BeamSteering": "blocks.beam_steering",
    "PilotCorrelator": "blocks.pilot_correlator",
    "HybridCombiner": "blocks.hybrid_combiner",
    "Receiver": "blocks.receiver",
    "DigitalReceiver": "blocks.digital_receiver",
    # Recordings and radios
    "RecordingSource": "blocks.recording_source",
    "RecordingSink": "blocks.recording_sink",
    "ChannelsToVector": "blocks.adapters",
    "VectorToChannels": "blocks.adapters",
    "EstimateCalibration": "blocks.calibration",
    "ApplyCalibration": "blocks.calibration",
    # Pictures
    "SpectrumSink": "gui.spectrum_sink",
    "WaterfallSink": "gui.waterfall_sink",
    "BeamSink": "gui.beam_sink",
    "LinkSink": "gui.link_sink",
    # Functions
    "Estimator": "dsp.angles.estimator",
    "IssacError": "errors",
    "calibrated": "blocks.calibration",
    "cramer_rao_bound": "sim.bounds",
    "load_codebook": "recordings",
    "load_pilots": "recordings",
    "load_ray_paths": "recordings",
    "open_recording": "recordings",
    "run": "blocks.runner",
    "zadoff_chu": "dsp.model.frame",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
