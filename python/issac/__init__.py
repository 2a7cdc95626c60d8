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
    "Channel": "dsp.channel.model",
    "Faults": "sim.faults",
    # Simulation
    "Transmitter": "blocks.simulation.transmitter",
    "MultipathChannel": "blocks.simulation.multipath_channel",
    "AnalogFrontEnd": "blocks.simulation.analog_front_end",
    "BeamSwitchingSource": "blocks.simulation.beam_switching_source",
    "LinkMeter": "blocks.simulation.link_meter",
    # Angles
    "Covariance": "blocks.angles.covariance",
    "SignalReconstruction": "blocks.angles.signal_reconstruction",
    "CovarianceReconstruction": "blocks.angles.covariance_reconstruction",
    "SpatialSmoothing": "blocks.angles.spatial_smoothing",
    "AoaEstimator": "blocks.angles.aoa_estimator",
    "AngleFinder": "blocks.angles.angle_finder",
    "BandFinder": "blocks.angles.band_finder",
    # Symbols
    "BeamSteering": "blocks.symbols.beam_steering",
    "PilotCorrelator": "blocks.symbols.pilot_correlator",
    "HybridCombiner": "blocks.symbols.hybrid_combiner",
    "Receiver": "blocks.symbols.receiver",
    "DigitalReceiver": "blocks.symbols.digital_receiver",
    # Any waveform
    "StreamCombiner": "blocks.streams.stream_combiner",
    "StreamReceiver": "blocks.streams.stream_receiver",
    # Recordings and radios
    "RecordingSource": "blocks.recordings.recording_source",
    "RecordingSink": "blocks.recordings.recording_sink",
    "ChannelsToVector": "blocks.recordings.adapters",
    "VectorToChannels": "blocks.recordings.adapters",
    "EstimateCalibration": "blocks.recordings.calibration",
    "ApplyCalibration": "blocks.recordings.calibration",
    "PhaserSource": "blocks.recordings.phaser_source",
    "RadioSource": "blocks.recordings.radio_source",
    "Radio": "radios.radio",
    "PhaserEmulator": "radios.phaser_emulator",
    "UsrpGpio": "radios.usrp",
    # Pictures
    "SpectrumSink": "gui.spectrum_sink",
    "WaterfallSink": "gui.waterfall_sink",
    "PositionSink": "gui.position_sink",
    "SkyMapSink": "gui.sky_map_sink",
    "BeamSink": "gui.beam_sink",
    "LinkSink": "gui.link_sink",
    # Functions
    "Estimator": "dsp.angles.estimator",
    "IssacError": "errors",
    "angle_method": "dsp.angles.as_function",
    "calibrated": "blocks.recordings.calibration",
    "changed_array": "blocks.runtime.live",
    "combine": "api.combine",
    "cramer_rao_bound": "sim.bounds",
    "load_codebook": "recordings",
    "load_pattern": "recordings",
    "load_pilots": "recordings",
    "load_positions": "recordings",
    "load_ray_paths": "recordings",
    "load_training": "recordings",
    "open_recording": "recordings",
    "propagate": "sim.propagate",
    "receive": "api.receive",
    "run": "blocks.runtime.runner",
    "study": "cli.study",
    "zadoff_chu": "dsp.model.frame",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "companion":  # internal, for the expressions in grc/
        return importlib.import_module(".companion", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
