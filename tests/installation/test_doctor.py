"""`issac doctor`, against faults that are really there."""

import shutil

import pytest
from gnuradio.issac.cli.installation import how_to_install
from installation.trials import BLOCKS, SYSTEM_PYTHON, make_venv, may_compile

pytestmark = may_compile


def only_fault(shell, issac, **settings):
    """The one fault that is reported, and its fix."""
    result = shell.run(issac, "doctor", status=1, **settings)
    assert not result.stderr
    lines = result.stdout.splitlines()
    (index,) = [index for index, line in enumerate(lines) if line.startswith("FAULT")]
    assert "Fix: " in lines[index + 1]
    return lines[index], lines[index + 1]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_a_python_without_gnuradio_is_told_of_one_that_has_it(shell, wheel):
    venv = make_venv(shell)
    shell.pip_install(venv, "--no-index", "--no-deps", wheel)
    fault, fix = only_fault(shell, venv / "bin/issac")
    assert "has no GNU Radio" in fault
    assert f"{SYSTEM_PYTHON} -m venv --system-site-packages" in fix
    for command in ("demo", "grc"):
        assert "issac doctor" in shell.run(venv / "bin/issac", command, status=1).stderr


@pytest.mark.parametrize(
    ("code", "symptom"),
    [
        ("__version__ = '99.0.0'", "which GNU Radio was built for"),
        ("import os; os.abort()", "crashed"),
    ],
)
def test_another_numpy(shell, prefix, code, symptom):
    write(shell.folder / "extra/numpy/__init__.py", code)
    fault, fix = only_fault(shell, prefix / "bin/issac", PYTHONPATH=shell.folder / "extra")
    assert "NumPy" in fault
    assert symptom in fault
    assert f"{shell.folder}/extra off PYTHONPATH" in fix


@pytest.mark.parametrize(
    ("code", "symptom", "cure"),
    [
        ("def version(): return 'v3.11.0.0git'", "3.11.0.0git is not 3.10", "GNU Radio 3.10"),
        ("raise ImportError('libgnuradio-runtime.so')", "libgnuradio-runtime", "ldconfig"),
        ("raise ImportError('numpy.core.multiarray failed')", "does not load", "numpy<2"),
    ],
)
def test_another_gnuradio(shell, prefix, code, symptom, cure):
    extend = "import pkgutil; __path__ = pkgutil.extend_path(__path__, __name__)"
    write(shell.folder / "extra/gnuradio/__init__.py", extend)
    write(shell.folder / "extra/gnuradio/gr.py", code)
    fault, fix = only_fault(shell, prefix / "bin/issac", PYTHONPATH=shell.folder / "extra")
    assert symptom in fault
    assert cure in fix


def test_damaged_kernels(shell, prefix):
    (kernels,) = prefix.rglob("_kernels*.so")
    kernels.write_bytes(kernels.read_bytes()[:10])
    fault, fix = only_fault(shell, prefix / "bin/issac")
    assert "kernels do not load" in fault
    assert "install gr-issac again" in fix


def test_a_pyqtgraph_that_loads_but_cannot_draw(shell, prefix):
    damage = "import PyQt5.QtGui, pyqtgraph; del pyqtgraph.ScatterPlotItem"
    write(shell.folder / "extra/sitecustomize.py", damage)
    fault, fix = only_fault(shell, prefix / "bin/issac", PYTHONPATH=shell.folder / "extra")
    assert "Qt sinks do not work" in fault and "ScatterPlotItem" in fault
    assert "python3-pyqtgraph" in fix


def test_a_gnuradio_on_which_the_blocks_lose_samples(shell, prefix):
    (wiring,) = prefix.rglob("wiring.py")
    wiring.write_text(wiring.read_text() + "\ndef writer(block, port): return None\n")
    assert "of 50,000 samples came out" in only_fault(shell, prefix / "bin/issac")[0]


@pytest.mark.parametrize(
    ("folders", "programs", "advice"),
    [
        (["conda-meta"], ["apt", "mamba"], "mamba install -p {} -c conda-forge h5py fftw"),
        ([], ["apt", "mamba"], "sudo apt install python3-h5py libfftw3-single3"),
        ([], [], "install h5py and fftw with your system's package manager"),
    ],
)
def test_the_advice_fits_the_installation(folders, programs, advice, tmp_path, monkeypatch):
    for name in folders:
        (tmp_path / name).mkdir()
    for name in programs:
        (tmp_path / name).touch(0o755)
    monkeypatch.setattr("sys.base_prefix", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    assert how_to_install("h5py", "fftw") == advice.format(tmp_path)


def test_missing_blocks(shell, prefix):
    shutil.rmtree(prefix / BLOCKS)
    assert ".yml files are missing" in only_fault(shell, prefix / "bin/issac")[0]


def test_a_copy_that_shadows_this_one(shell, wheel, prefix):
    venv = make_venv(shell, "--system-site-packages")
    shell.pip_install(venv, "--no-index", "--no-deps", wheel)
    (other,) = prefix.glob("lib/*/site-packages")
    assert f"own, {venv}" in only_fault(shell, venv / "bin/issac", PYTHONPATH=other)[0]


def test_what_only_limits_an_installation_is_a_hint(shell, prefix):
    absent = "import sys; sys.modules.update(h5py=None, gi=None)"
    write(shell.folder / "extra/sitecustomize.py", absent)
    report = shell.run(prefix / "bin/issac", "doctor", PYTHONPATH=shell.folder / "extra").stdout
    for fix in ("python3-h5py", "gir1.2-gtk-3.0", "export GRC_BLOCKS_PATH=", "export PYTHONPATH="):
        assert fix in report


def test_the_exports_cure_the_hints_about_paths(shell, prefix):
    script = 'eval "$("$0" doctor --exports)" && "$0" doctor'
    report = shell.run("sh", "-c", script, prefix / "bin/issac").stdout
    assert f"Companion finds the blocks in {prefix / BLOCKS}" in report
    assert "Fix: export" not in report
