"""File formats: recordings, codebooks, pilots, calibrations and ray-traced paths."""

from .marks import Mark, Note
from .opening import open_recording
from .output import atomic_output
from .reader import Setup
from .recording import Recording
from .sigmf.writer import SigmfWriter

__all__ = ["Mark", "Note", "Recording", "Setup", "SigmfWriter", "atomic_output", "open_recording"]
