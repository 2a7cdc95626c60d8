import gc
import os
import signal

# Before NumPy loads: the tests run side by side, and BLAS's threads would only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

# A background job inherits an ignored SIGINT, and would hand that on to the commands under test.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def application():
    from PyQt5 import QtWidgets

    return QtWidgets.QApplication(["tests", "-platform", "offscreen"])


@pytest.fixture
def qt(application):
    """Qt in this process. Widgets must die in its thread, not in some later flowgraph's."""
    yield application
    gc.collect()
