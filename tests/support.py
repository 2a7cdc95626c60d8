"""What the tests share."""

import json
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


def through(weights, elements, dwell=1):
    """What the chains of a sweep put out: state i gives V[i]ᴴ·x."""
    states = np.arange(len(elements)) // dwell % len(weights)
    return np.einsum("nmk,nm->nk", weights.conj()[states], elements)


def received(rng, channel, samples, hold=1, noise_power=1.0):
    """(samples, elements) for one transmitter of Gaussian symbols."""
    symbols = np.repeat(noise(rng, -(-samples // hold)), hold)[:samples]
    return np.outer(symbols, channel) + np.sqrt(noise_power) * noise(rng, samples, len(channel))


def json_lines(*words, **options):
    """The objects that a command prints with --json. It must succeed."""
    result = issac_command(*words, "--json", **options)
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]
