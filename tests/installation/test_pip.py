"""pip, into a virtual environment with the system's packages."""

import re
import tarfile
import zipfile

import pytest
from gnuradio import issac
from installation.trials import SYSTEM_PYTHON, assert_works, make_venv, may_compile

pytestmark = may_compile


def assert_works_with_the_systems_numpy(shell, venv):
    where = "import numpy; print(numpy.__file__)"
    used = shell.run(venv / "bin/python", "-c", where).stdout
    assert used == shell.run(SYSTEM_PYTHON, "-c", where).stdout
    assert_works(shell, venv)


def test_a_wheel(shell, wheel):
    venv = make_venv(shell, "--system-site-packages")
    shell.pip_install(venv, "--no-index", "--no-deps", wheel)
    assert_works_with_the_systems_numpy(shell, venv)


def test_the_wheel_asks_for_nothing_that_brings_a_numpy(wheel):
    with zipfile.ZipFile(wheel) as archive:
        metadata = archive.read(f"gr_issac-{issac.__version__}.dist-info/METADATA").decode()
        assert not [name for name in archive.namelist() if name.endswith((".cc", ".h", ".a"))]
    always = re.findall(r"^Requires-Dist: ([\w-]+)[^;\n]*$", metadata, re.MULTILINE)
    assert always == ["joblib", "tqdm"]


def test_the_sdist_holds_the_sources_and_no_litter(sdist, sources):
    with tarfile.open(sdist) as archive:
        held = {name.partition("/")[2] for name in archive.getnames()}
    needed = {"CMakeLists.txt", "LICENSE", "README.md", "pyproject.toml"} | {
        str(path.relative_to(sources))
        for pattern in ("cmake/**/*", "include/**/*", "lib/*", "python/**/*", "*/*.grc", "grc/*")
        for path in sources.glob(pattern)
        if path.is_file() and path.suffix != ".pyc"
    }
    assert needed <= held
    litter = r"^(build|\.ci|\.hypothesis)/|\.(pyc|so)$|^capture|^examples/.*\.(py|json)$"
    assert not [name for name in held if re.search(litter, name)]


@pytest.mark.downloads
def test_an_sdist_built_in_isolation(shell, builder, sdist):
    venv = make_venv(shell, "--system-site-packages")
    builder.pip_install(venv, "--no-cache-dir", sdist)
    assert_works_with_the_systems_numpy(shell, venv)


@pytest.mark.downloads
def test_a_git_url_built_in_isolation(shell, builder, sources):
    git = "git", "--git-dir", shell.folder / "repository", "--work-tree", sources
    shell.run("git", "init", "--bare", "repository")
    shell.run(*git, "add", ".", cwd=sources)
    shell.run(*git, "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "-m.")
    venv = make_venv(shell, "--system-site-packages")
    builder.pip_install(venv, "--no-cache-dir", f"git+file://{shell.folder}/repository")
    assert_works_with_the_systems_numpy(shell, venv)
