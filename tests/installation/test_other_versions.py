"""The libraries of other machines: Ubuntu 22.04's, and NumPy 2."""

import sys

import pytest
from installation.trials import SYSTEM_PYTHON, assert_works, may_compile
from support import ROOT

pytestmark = may_compile


def fetched(builder, requirement):
    folder = builder.folder / requirement
    builder.run(sys.executable, "-m", "pip", "install", "--no-deps", "-t", folder, requirement)
    return folder


@pytest.mark.downloads
def test_ubuntus_pybind11(builder, sources, shell):
    package = fetched(builder, "pybind11==2.9.1") / "pybind11"
    # One line of it, in a traceback's text, compiles only up to Ubuntu's Python 3.10.
    header = package / "include/pybind11/detail/type_caster_base.h"
    header.write_text(header.read_text().replace("frame->f_back", "PyFrame_GetBack(frame)"))
    config = package / "share/cmake/pybind11"
    build = sources / "build/ubuntu"
    options = builder.environment["CMAKE_ARGS"], f"-Dpybind11_DIR={config}"
    assert '"2.9.1"' in builder.run("cmake", *options, "-S", sources, "-B", build).stdout
    builder.run("cmake", "--build", build)
    shell.run("cmake", "--install", build, "--prefix", "prefix")
    assert_works(shell, shell.folder / "prefix")


@pytest.mark.downloads
def test_ubuntus_pyqtgraph(builder):
    folder = fetched(builder, "pyqtgraph==0.12.4")
    version = "import pyqtgraph; print(pyqtgraph.__version__)"
    assert builder.run(sys.executable, "-c", version, PYTHONPATH=folder).stdout == "0.12.4\n"
    tests = "tests/companion/test_sinks.py", "tests/companion/test_examples.py"
    builder.run(sys.executable, "-m", "pytest", *tests, cwd=ROOT, PYTHONPATH=folder)


def test_numpy_2_needs_a_later_pybind11(shell):
    (shell.folder / "numpy.py").write_text("__version__ = '2.1.0'")
    (shell.folder / "pybind11Config.cmake").touch()
    version = "set(PACKAGE_VERSION 2.11.1)\nset(PACKAGE_VERSION_COMPATIBLE TRUE)"
    (shell.folder / "pybind11ConfigVersion.cmake").write_text(version)
    options = f"-DPython_EXECUTABLE={SYSTEM_PYTHON}", f"-Dpybind11_DIR={shell.folder}"
    result = shell.run("cmake", *options, "-S", ROOT, "-B", "b", status=1, PYTHONPATH=shell.folder)
    assert "NumPy 2.1.0 needs pybind11 2.12" in result.stderr
