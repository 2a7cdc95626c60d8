"""`cmake --install`, `uninstall` and the .deb. The system's folders are only staged."""

import re
import shutil

import pytest
from gnuradio import issac
from installation.trials import SYSTEM_PYTHON, assert_works, may_compile, names

pytestmark = may_compile


def package_under(folder):
    (package,) = folder.glob("**/*-packages/gnuradio/issac")
    return package


def is_searched_by_python(shell, package, stage):
    searched = shell.run(SYSTEM_PYTHON, "-c", "import site; print(*site.getsitepackages())")
    return f"/{package.parents[1].relative_to(stage)}" in searched.stdout.split()


def test_a_custom_prefix_works_with_the_exports_that_it_prints(shell, cmake_build):
    output = shell.run("cmake", "--install", cmake_build, "--prefix", "my prefix").stdout
    exports = re.findall("^export .*", output, re.MULTILINE)
    assert len(exports) == 2
    prefix = shell.folder / "my prefix"
    assert_works(shell, prefix, "\n".join(exports))
    assert names(prefix) == ["bin", "lib", "share"]
    assert {path.suffix for path in prefix.rglob("*") if path.is_file()} <= {
        *("", ".py", ".pyc", ".pyi", ".so", ".yml", ".grc")
    }


def test_the_users_own_prefix_needs_no_python_path(shell, cmake_build):
    output = shell.run("cmake", "--install", cmake_build, "--prefix", ".local").stdout
    assert "PYTHONPATH" not in output
    answer = shell.run(SYSTEM_PYTHON, "-m", "gnuradio.issac", "--version").stdout
    assert answer == f"gr-issac {issac.__version__}\n"


def test_the_default_prefix_is_one_that_python_searches(shell, cmake_build):
    stage = shell.folder / "stage"
    shell.run("cmake", "--install", cmake_build, DESTDIR=stage)
    assert is_searched_by_python(shell, package_under(stage), stage)
    assert_works(shell, stage / "usr/local")


def test_uninstall_removes_what_was_installed_and_nothing_else(shell, cmake_build, prefix):
    shell.run(prefix / "bin/issac", "demo", "--help")
    assert list(prefix.rglob("*.pyc"))
    neighbour = prefix / "share/gnuradio/grc/blocks/other.block.yml"
    neighbour.touch()
    shell.run("cmake", "--build", cmake_build, "--target", "uninstall")
    assert [path for path in prefix.rglob("*") if path.is_file()] == [neighbour]
    assert not list(prefix.rglob("issac"))


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="needs Debian's packaging tools")
def test_the_deb(shell, cmake_build, prefix):
    manifest = (cmake_build / "install_manifest.txt").read_text()
    shell.run("cpack", "--config", cmake_build / "CPackConfig.cmake")
    assert (cmake_build / "install_manifest.txt").read_text() == manifest

    (deb,) = shell.folder.glob(f"gr-issac_{issac.__version__}_*.deb")
    depends = shell.run("dpkg-deb", "--field", deb, "Depends").stdout.strip()
    assert {"gnuradio", "libopenblas0", "python3-joblib"} <= set(re.split("[ ,]", depends))
    shell.run("dpkg-checkbuilddeps", "-I", "-d", depends, "/dev/null")

    stage = shell.folder / "stage"
    shell.run("dpkg-deb", "--extract", deb, stage)
    assert package_under(stage) == stage / "usr/lib/python3/dist-packages/gnuradio/issac"
    assert not (package_under(stage).parent / "__init__.py").exists()  # that one is GNU Radio's
    assert_works(shell, stage / "usr")
