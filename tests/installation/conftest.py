"""Builds from a copy of the sources. Each is made once for a pytest process."""

import os
import shutil
import sys
import sysconfig
from pathlib import Path

import pytest
from installation.trials import SYSTEM_PYTHON, Shell
from support import ROOT


@pytest.fixture
def shell(tmp_path):
    return Shell(tmp_path)


@pytest.fixture(scope="session")
def builder(tmp_path_factory):
    """A shell that reuses the objects which scripts/setup compiled.

    ccache knows a file by its path from the build folder. So every build here uses Ninja and lies
    two levels under the sources, as .venv/build does.
    """
    folder = tmp_path_factory.mktemp("builds")
    settings = {
        **os.environ,  # pip's settings, and ccache's folder
        "TMPDIR": folder,
        "CXX": os.environ.get("CXX") or sysconfig.get_config_var("CXX"),  # as pip chooses
        "CMAKE_GENERATOR": "Ninja",
        "CMAKE_BUILD_PARALLEL_LEVEL": "1",
        "CMAKE_ARGS": f"-DISSAC_WERROR={os.environ.get('CI') or 'OFF'}",
        "SKBUILD_BUILD_DIR": "build/pip",
    }
    if shutil.which("ccache"):
        settings |= {"CMAKE_CXX_COMPILER_LAUNCHER": "ccache", "CCACHE_BASEDIR": folder}
    return Shell(folder, **settings)


@pytest.fixture(scope="session")
def sources(builder):
    made = shutil.ignore_patterns(".venv", ".git", "build*", "dist", ".*_cache", "*.so", "*.pyc")
    return shutil.copytree(ROOT, builder.folder / "gr-issac", ignore=made)


@pytest.fixture(scope="session")
def cmake_build(builder, sources):
    """Configured with no word of Python, while the first python3 on PATH lacks GNU Radio."""
    decoy = builder.folder / "decoy"
    builder.run(SYSTEM_PYTHON, "-m", "venv", "--without-pip", decoy)
    build = sources / "build/cmake"
    options = builder.environment["CMAKE_ARGS"], "-S", sources, "-B", build
    builder.run("cmake", *options, PATH=f"{decoy}/bin:{os.environ['PATH']}")
    builder.run("cmake", "--build", build)
    return build


@pytest.fixture
def prefix(shell, cmake_build):
    """A custom prefix with gr-issac in it."""
    shell.run("cmake", "--install", cmake_build, "--prefix", "my prefix")
    return shell.folder / "my prefix"


@pytest.fixture(scope="session")
def wheel(builder, sources):
    options = "--no-build-isolation", "--no-deps", "--no-index", "--wheel-dir", "wheels"
    builder.run(sys.executable, "-m", "pip", "wheel", *options, sources)
    (path,) = (builder.folder / "wheels").glob("*.whl")
    return path


@pytest.fixture(scope="session")
def sdist(builder, sources):
    """Made from sources with the kind of litter that use leaves in a checkout."""
    for name in ("capture.sigmf-data", "examples/dashboard.py", "examples/calibration.json"):
        (sources / name).touch()
    code = f"from scikit_build_core.build import build_sdist as b; print(b('{builder.folder}'))"
    name = builder.run(sys.executable, "-c", code, cwd=sources).stdout.split()[-1]
    return Path(builder.folder, name)
