"""Channel estimates as one NumPy file, written without holding them in memory."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from ..dsp.streams.csi import ChannelState, unprobed_warning
from ..errors import IssacError
from ..recordings import atomic_output


class CsiFile:
    """Collects estimates in a temporary file, since the header needs their number."""

    def __init__(self, body: IO[bytes]) -> None:
        self._body, self.count, self._unprobed = body, 0, 0
        self.last: ChannelState | None = None

    def add(self, state: ChannelState) -> None:
        self._body.write(state.response.tobytes())
        self.count, self.last = self.count + 1, state
        self._unprobed += bool(np.isnan(state.error_db).any())

    def summary(self) -> str:
        assert self.last
        wrote = f"Wrote {self.count:,} channel estimate{'s' * (self.count > 1)}"
        if not np.isnan(self.last.error_db).all():
            errors = ", ".join(f"{error:.1f}" for error in self.last.error_db)
            wrote += f". The last has an expected NMSE of {errors} dB"
        warning = f"\n{unprobed_warning(self._unprobed, self.count)}" if self._unprobed else ""
        return f"{wrote}.{warning}"


@contextmanager
def csi_file(path: str, overwrite: bool) -> Iterator[CsiFile]:
    """It is saved on leaving, as (estimates, transmitters, subcarriers, elements) complex64."""
    if not path.lower().endswith(".npy"):
        raise IssacError(f"{path}: channel estimates are a NumPy array, so name the file .npy")
    with atomic_output(path, overwrite=overwrite) as file, tempfile.TemporaryFile() as body:
        estimates = CsiFile(body)
        yield estimates
        if not estimates.last:
            raise IssacError(
                "the training was not found, so there is no channel estimate: check that it is "
                "the samples as they were sent, at the recording's rate"
            )
        shape = (estimates.count, *estimates.last.response.shape)
        header = {"descr": np.dtype(np.complex64).str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        body.seek(0)
        shutil.copyfileobj(body, file)
