"""File formats: recordings, codebooks, pilots, calibrations and other tools' channels."""

from .antennas import load_pattern, load_positions, save_pattern
from .calibration import Calibration, load_calibration, save_calibration
from .marks import Mark, Note
from .opening import open_recording
from .output import atomic_output
from .rays import load_ray_paths
from .rays.record import RayPaths
from .reader import Setup
from .recording import Recording
from .sigmf.writer import SigmfWriter
from .weights import load_codebook, load_pilots, load_training

__all__ = [
    "Calibration",
    "Mark",
    "Note",
    "RayPaths",
    "Recording",
    "Setup",
    "SigmfWriter",
    "atomic_output",
    "load_calibration",
    "load_codebook",
    "load_pattern",
    "load_pilots",
    "load_positions",
    "load_ray_paths",
    "load_training",
    "open_recording",
    "save_calibration",
    "save_pattern",
]
