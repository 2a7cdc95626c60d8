"""`issac study` and `issac.study`, as a user runs them."""

import csv
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac import cli
from gnuradio.issac.cli import study as study_module
from gnuradio.issac.experiments import drawing
from support import issac_command

MEASURES = ["snr_loss_db", "nmse_db", "spectral_efficiency", "angle_error_deg", "failure_rate"]
SMALL = {"elements": 8, "rf_chains": 2, "sweep": 160, "paths": 1, "snr": 5, "jobs": 1}
MINE = """
import numpy as np

def peak(covariances, counts, array, codebook, paths):
    angles = np.linspace(-90, 90, 361)
    seen = codebook.weights.conj().swapaxes(1, 2) @ array.steering(angles)
    return angles[(seen.conj() * (covariances @ seen)).real.sum(axis=(0, 1)).argmax()]

def wrong(*_):
    return [75]

def broken(*_):
    return 1 / 0
"""


def study(over=None, receivers=("issac",), trials=5, **settings):
    axis = [name.replace("-", "_") for name in over or ()]
    fixed = {name: value for name, value in SMALL.items() if name not in axis}
    return issac.study(over, receivers, trials=trials, **fixed | settings)


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def no_figure(monkeypatch):
    """Drawing takes longer than these studies."""
    monkeypatch.setattr(study_module, "write_pdf", lambda *_: None)


def test_the_command_compares_a_users_functions_and_python_gives_the_same_numbers(folder):
    receivers = ["issac", "omp", "mine.py:peak", "mine.py:wrong"]
    flags = ["--paths", 1, "--snr", 0, "--elements", 16, "--trials", 12, "--jobs", 2]
    result = issac_command(
        "study", "--over", "bits=2,6", "--receivers", ",".join(receivers), *flags, "--out", "s"
    )
    assert result.returncode == 0, result.stderr
    assert "12/12 trials" in result.stderr
    assert "Warning" not in result.stderr
    assert "mine.py:wrong" in result.stdout
    assert sorted(path.name for path in folder.glob("s*")) == ["s.csv", "s.pdf"]
    pdf = (folder / "s.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf

    table = rows("s.csv")
    assert [(row["receiver"], row["bits"]) for row in table] == [
        (name, bits) for name in receivers for bits in "26"
    ]
    for row in table:
        for name in MEASURES:
            assert float(row[f"{name}_low"]) <= float(row[name]) <= float(row[f"{name}_high"])
        assert float(row["spectral_efficiency"]) <= float(row["spectral_efficiency_bound"])
    losses = np.reshape([float(row["snr_loss_db"]) for row in table], (4, 2))
    assert 0.4 < losses[0, 0] < 1  # sinc²(1/4) is 0.91 dB, and the best common phase saves some
    assert losses[:3, 1].max() < 0.2
    assert losses[3].min() > 8
    assert float(table[-1]["failure_rate"]) > 0.7

    same = issac.study({"bits": [2, 6]}, receivers, paths=1, snr=0, elements=16, trials=12, jobs=1)
    for row, written in zip(same.rows, table, strict=True):
        assert [format(row[name], ".6g") for name in MEASURES] == [written[n] for n in MEASURES]


def test_a_cluster_gives_the_same_numbers_for_a_lambda():
    distributed = pytest.importorskip("distributed")
    receivers = {"mine": lambda *_: [10], "ours": "issac"}
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        far = study(None, receivers, scheduler=cluster.scheduler_address)
    assert far.rows == study(None, receivers).rows != study(None, receivers, seed=1).rows


def test_all_receivers_meet_the_same_draws_whatever_runs_beside_them():
    seen = {"a": [], "b": []}
    spies = {name: lambda r, *_, log=log: log.append(r) or [] for name, log in seen.items()}
    both = study(None, spies | {"omp": "omp"})
    assert np.array_equal(seen["a"], seen["b"])
    assert not np.array_equal(seen["a"][0], seen["a"][1])
    assert both.rows[2] == study(None, ["omp"]).rows[0]


def test_a_function_that_finds_nothing_fails_every_trial():
    [row] = study(None, [lambda *_: []]).rows
    assert (row["failure_rate"], row["spectral_efficiency"], row["nmse_db"]) == (1, 0, 0)
    assert row["snr_loss_db"] == np.inf
    assert row["angle_error_deg"] >= 90


def test_the_loss_of_a_fixed_beam_is_its_pattern_and_the_intervals_cover_it():
    def wrong(*_):
        return [75]

    sines = np.sin(np.radians(np.linspace(-60, 60, 10_001))) - np.sin(np.radians(75))
    pattern = np.abs(np.exp(1j * np.pi * np.outer(sines, np.arange(4))).mean(axis=1)) ** 2
    truth = -10 * np.log10(pattern.mean())
    small = {"elements": 4, "sweep": 16, "data": 1, "blocks": 1}
    result = study({"seed": range(20)}, [wrong], 30, **small)
    low, high = (result.column(f"snr_loss_db_{end}", "wrong") for end in ("low", "high"))
    assert np.mean((low <= truth) & (truth <= high)) >= 0.85
    assert np.median(high - low) < 9  # few angles are near the beam, and they make the mean


def test_angles_are_near_their_bound():
    [row] = study(trials=60, angles=[20], path_gains=[1]).rows
    assert row["angle_error_deg_low"] < row["angle_bound_deg"] < row["angle_error_deg_high"]


@pytest.mark.parametrize(
    ("name", "better", "worse", "settings"),
    [
        ("snr", 0, -20, {}),
        ("rf-chains", 4, 1, {"paths": 4}),
        ("paths", 1, 6, {}),
        ("phase_error", 0, 40, {}),
        ("command_loss", 0, 0.9, {}),
        ("overflow_rate", 0, 0.01, {}),
        ("stored_beams", False, True, {}),
        ("subarrays", "no", "yes", {"angles": [-30, 20]}),
        ("ranges", np.inf, 3, {"angles": [10]}),
        ("drift", 0, 15, {}),
        ("blockage", "1:900:999", "1:0:160", {"angles": [-30, 20], "ramp": 0}),
        ("channel", "cdl-d", "cdl-b", {"rate": 5e6}),
        ("frequency", 1e12, 2e9, {"rate": 1e9, "angles": [50]}),
        ("angles", [0], [-40, 0, 40], {}),
        ("method", "ml", "mine.py:wrong", {}),
        ("find", 2, 1, {"angles": [-30, 20]}),
    ],
)
def test_any_setting_can_be_the_axis(folder, name, better, worse, settings):
    result = study({name: [better, worse]}, **settings)
    first, second = result.column("snr_loss_db", "issac")
    assert first + 0.05 < second


@pytest.mark.parametrize(
    "settings",
    [
        {"grid": "4x4", "elements": None, "rf_chains": 4, "sweep": 320},
        {"radius": 0.6},
        {"codebook": "phaser", "reconstruction": "signal"},
        {"sps": 2.5, "delays": 1.5, "pilots": 16},
        {"dwell": 4, "settle": 1, "command_delay": 3, "interferers": 70, "interferer_power": -20},
        {"carrier_offset": 1e-3, "phase_noise": 0.5, "frames": 2, "modulation": "16qam"},
    ],
    ids=["panel", "circle", "held", "pulses", "switching", "oscillators"],
)
def test_every_receiver_runs_in_other_scenarios(settings):
    names = "issac,paper,omp,somp,covariance-omp,beam-search,lmmse,digital,least-squares,known"
    result = study(None, names, trials=2, **settings | {"snr": 15})
    poor = {row["receiver"] for row in result.rows if not row["snr_loss_db"] < 3}
    assert poor <= {"beam-search"}  # a path may lie between its beams, or a circle's point nowhere


def test_objects_serve_as_settings():
    array, codebook = issac.Array.circle(8, 0.6), issac.Codebook.staggered(8, 2)
    objects = {"array": array, "codebook": codebook, "scene": issac.Scene([20], [1])}
    given = issac.study(None, ["issac"], trials=5, jobs=1, snr=5, sweep=160, **objects)
    flags = study(radius=0.6, angles=20, path_gains=1)
    assert given.rows == flags.rows


def test_a_users_weights_are_used():
    def first_chain(channel):
        return channel.response * (np.arange(2) == 0)[:, None]

    def matched(channel):
        return np.linalg.solve(channel.noise, channel.response)

    receivers = {"mmse": "issac", "same": {"combiner": matched}, "one": {"combiner": first_chain}}
    ours, same, one = study(None, receivers, angles=[-30, 20], path_gains=[1, 1]).rows
    assert same["snr_loss_db"] == pytest.approx(ours["snr_loss_db"], abs=1e-6)
    assert one["snr_loss_db"] > 1


def test_learnt_beams_beat_steered_ones_on_clusters_and_a_user_may_choose_them():
    def broadside(channel, codebook):
        return np.ones((16, 2)) / 4

    receivers = {"steered": "issac", "learnt": "learnt", "mine": {"beams": broadside}}
    settings = {"elements": 16, "sweep": 1600, "paths": None, "data": 8000, "blocks": 1}
    settings |= {"channel": "cdl-b", "rate": 1e7, "frames": 3, "warm_up": 2, "phase_error": 60}
    steered, learnt, mine = study(None, receivers, 1, **settings).rows
    assert learnt["snr_loss_db"] < min(steered["snr_loss_db"], mine["snr_loss_db"]) - 1
    assert learnt["nmse_db"] < -12


class TestResuming:
    """The function stands for Ctrl-C at one call, and its calls show which trials ran."""

    SOURCE = """
import os, pathlib
import beside_{0} as beside
def step(covariances, *_):
    with open("calls", "a") as file:
        file.write(".")
    if os.path.getsize("calls") == int(os.environ["STOP_AT"]):
        raise KeyboardInterrupt
    return [beside.ANGLE + abs(covariances).max()]
"""

    @pytest.fixture
    def run(self, folder, monkeypatch, no_figure):
        (folder / "step.py").write_text(self.SOURCE.format(folder.name))
        (folder / f"beside_{folder.name}.py").write_text("ANGLE = 10")

        def run(stop_at=0, trials=10, **settings):
            monkeypatch.setenv("STOP_AT", str(stop_at))
            Path("calls").write_text("")
            result = study(None, ["step.py:step"], trials, out="s", force=True, **settings)
            return result.rows, len(Path("calls").read_text())

        with pytest.raises(KeyboardInterrupt):
            run(stop_at=8)
        assert [path.name for path in folder.glob("s.*")] == ["s.resume.npz"]
        return run

    @pytest.mark.parametrize(("trials", "calls"), [(10, 4), (12, 6), (5, 1)])
    def test_it_goes_on_and_gives_the_same_numbers(self, run, folder, trials, calls):
        resumed = run(trials=trials)
        assert not (folder / "s.resume.npz").exists()
        assert resumed == (run(trials=trials)[0], calls)

    @pytest.mark.parametrize("settings", [{"seed": 1}, {"snr": 6}, {"command_loss": 1e-9}])
    def test_another_study_starts_again(self, run, settings, capsys):
        assert run(**settings)[1] == 10
        assert "starting again" in capsys.readouterr().err

    @pytest.mark.parametrize("pattern", ["step.py", "beside_*.py", "s.resume.npz"])
    def test_an_edit_or_damage_starts_again(self, run, folder, pattern):
        [path] = folder.glob(pattern)
        path.write_bytes(
            path.read_bytes()[:-200] if "npz" in pattern else path.read_bytes() + b"\n#"
        )
        assert run()[1] == 10


def test_ctrl_c_stops_all_processes_and_the_command_resumes(folder):
    words = ["study", "--receivers", "mine.py:peak", "--elements", "8", "--out", "s", "--jobs", "2"]
    command = [Path(sys.executable).with_name("issac"), *words, "--trials", "20000"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        while run.poll() is None and not (folder / "s.resume.npz").exists():
            time.sleep(0.05)
        os.killpg(run.pid, signal.SIGINT)
        errors = run.communicate(timeout=60)[1]  # which ends once no worker holds the pipe
    assert (run.returncode, errors.splitlines()[-1]) == (130, "issac: interrupted")
    assert "Traceback" not in errors
    assert "resuming after 20 trials" in issac_command(*words, "--trials", 20).stderr


def test_users_text_stays_text(folder, no_figure):
    labels = ['=HYPERLINK("x")', "-cmd", "a,b\nc", "_$\\broken{$"]
    result = study({"angles": [[-20, 30], [5]]}, dict.fromkeys(labels, "least-squares"), out="s")
    written = rows("s.csv")
    assert [row["receiver"] for row in written[::2]] == [
        '\'=HYPERLINK("x")',
        "'-cmd",
        "a,b?c",
        labels[3],
    ]
    assert written[0]["angles"] == "'-20,30"
    assert written[0]["angle_error_deg"] == ""
    page = drawing.print_pages(result.figure("angles"))[1]
    page.savefig(folder / "page.png")  # unescaped, the last label is an error in mathematics
    assert len(page.axes[0].get_legend().get_texts()) == 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--over bits", "write --over NAME="),
        ("--over bits=", "needs a list"),
        ("--over bit=2,3", "did you mean bits"),
        ("--over bits=2,x", "--bits: invalid"),
        ("--over bits=2,2.0", "twice"),
        ("--over bits=2,99", "bits must be"),
        ("--over bits=2 --over snr=1", "one axis"),
        ("--over bits=2 --bits 3", "both the axis and a fixed"),
        ("--over subarrays=maybe", "yes or no"),
        ("--over memory=1,2 --receivers omp", "no effect"),
        ("--over clock-offset=1,2", "use `issac simulate`"),
        ("--receivers omp,omp", "two receivers"),
        ("--receivers ,", "needs a receiver"),
        ("--receivers best", "a receiver is one of"),
        ("--receivers snr=3", "all receivers share"),
        ("--receivers absent.py:f", "no file absent.py"),
        ("--receivers mine.py:absent", "no function 'absent'"),
        ("--receivers mine.py:broken", "mine.py:broken raised ZeroDivisionError at mine.py:13"),
        ("--receivers omp --sweep-pilots 0", "use covariance-omp"),
        ("--delays 9 --pilots 4", "give --pilots"),
        ("--delays 1e5", "span of delays"),
        ("--frames 1e6", "a trial holds at most"),
        ("--warm-up 1", "warm-up"),
        ("--snr inf", "SNR"),
        ("--trials 0", "number of trials"),
        ("--jobs 0", "number of jobs"),
        ("--out absent/s", "folder does not exist"),
        ("--out folder/", "without their endings"),
        ("--out kept", "--force"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(folder, capsys, monkeypatch, words, cause):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    (folder / "kept.pdf").write_text("mine")
    assert cli.main(["study", "--elements", "8", *words.split()]) == 1
    assert re.match(f"issac: .*{re.escape(cause)}", capsys.readouterr().err.splitlines()[-1])
    assert sorted(path.name for path in folder.iterdir()) == ["kept.pdf", "mine.py"]


def test_a_flag_that_no_receiver_uses_is_noted(capsys):
    study(None, ["omp"], trials=1, gains="pilots")
    assert "--gains has no effect" in capsys.readouterr().err
    study({"paths": [1, 2]}, trials=1, angles=20)
    assert "paths changed no result" in capsys.readouterr().err
