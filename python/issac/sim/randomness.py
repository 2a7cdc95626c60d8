"""Random numbers that depend on the seed alone, however a stream is cut into chunks."""

import zlib

import numpy as np

from ..errors import whole


def generator(seed: int, purpose: str, *index: int) -> np.random.Generator:
    """An independent generator for each purpose, so that one seed can serve a whole flowgraph."""
    return np.random.default_rng([whole("the seed", seed, 0), zlib.crc32(purpose.encode()), *index])


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Complex Gaussian samples of unit power."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(0.5**0.5)
    return parts.view(np.complex64)[..., 0]
