"""What the tests share."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]


def shared(relative_path):
    """A file of other people's measurements, which are not part of the project."""
    path = ROOT.parent / "shared" / "data" / relative_path
    if not path.exists():
        pytest.skip(f"the public recording {relative_path} is not beside the checkout")
    return path


def noise(rng, *shape):
    """Complex Gaussian samples of unit power."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def line_steering(elements, angles_deg, spacing=0.5):
    """The convention, written out: element m has the phase +2π·d·m·sin θ."""
    sines = np.sin(np.radians(np.atleast_1d(angles_deg)))
    return np.exp(2j * np.pi * spacing * np.outer(np.arange(elements), sines))


def issac_command(*words, **options):
    """Run the `issac` command of the Python under test."""
    command = [str(Path(sys.executable).with_name("issac")), *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)
