"""`issac reproduce`, as a user runs it."""

import csv
import socket
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.issac import IssacError
from gnuradio.issac.experiments.runner import Runner
from gnuradio.issac.experiments.stored.catalogue import FIGURES, TABLES
from gnuradio.issac.experiments.stored.ray_tables import walk
from gnuradio.issac.experiments.workers import cluster_workers
from gnuradio.issac.recordings import load_ray_paths
from support import issac_command, shared


def reproduce(folder, *words):
    result = issac_command("reproduce", "--out", folder, *words)
    assert result.returncode == 0, result.stderr
    return result


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def refusal(*words, **options):
    result = issac_command("reproduce", *words, **options)
    assert result.returncode == 1
    assert len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr


def local_cluster(workers):
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    )


def test_every_figure_is_written_as_a_picture_and_as_csv(tmp_path):
    result = reproduce(tmp_path / "new" / "folder", "--trials", 1, "--jobs", 1)
    pictures = [tmp_path / "new" / "folder" / f"{name}.png" for name in FIGURES]
    assert len(pictures) == 11
    assert result.stdout.split() == list(map(str, pictures))
    assert "1/1" in result.stderr
    assert "Warning" not in result.stderr
    for picture in pictures:
        assert picture.read_bytes().startswith(b"\x89PNG")
        points = rows(picture.with_suffix(".csv"))
        assert {"paper", "ours"} <= {point["curve"].split(",")[0] for point in points}
        assert not np.isnan([float(point[axis]) for point in points for axis in "xy"]).any()


def test_every_table_is_printed_and_written(tmp_path):
    result = reproduce(tmp_path, "tables", "--trials", 1, "--jobs", 1)
    assert sorted(path.stem for path in tmp_path.iterdir()) == sorted(TABLES)
    assert "learns from each block's data symbols" in result.stdout
    for name, build in TABLES.items():
        assert build().title in result.stdout
        assert len(rows(tmp_path / f"{name}.csv")) == len(build().rows)


def test_results_depend_on_the_seed_and_not_on_the_workers(tmp_path):
    def table(*words):
        reproduce(tmp_path, "front-ends", "--trials", 4, *words)
        return (tmp_path / "front-ends.csv").read_text(encoding="utf-8")

    alone = table("--jobs", 1)
    assert table("--jobs", 1, "--seed", 1) != alone
    assert table("--jobs", 2) == alone
    with local_cluster(2) as cluster:
        assert table("--scheduler", cluster.scheduler_address) == alone


def test_more_chains_catch_more_of_the_lecture_room(tmp_path):
    rays = shared("nist-qd/lecture_room.json")
    assert (
        "93 rays"
        in reproduce(tmp_path, "sparsity", "--rays", rays, "--trials", 3, "--jobs", 1).stdout
    )
    losses = [float(row["loss: ours"]) for row in rows(tmp_path / "sparsity.csv")]
    assert losses[4] > 0.5 > 0.1 > losses[7]  # 1 and 8 chains at +10 dB


def test_a_walk_in_line_of_sight_loses_little_and_tracking_adds_nothing_to_that():
    table = walk(load_ray_paths(shared("nist-qd/l_room.json"))[60:80])
    ours = [cell for row in table.rows for cell in row[-2:]]
    evaluate = Runner(20).run(ours, channels_per_trial=table.channels_per_trial)
    alone, tracked = np.reshape(list(map(evaluate, ours)), (-1, 2)).T
    assert alone.max() < 0.2
    assert (tracked < alone + 0.01).all()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["figure-9"], "must be one of angle-error"),
        (["--trials", 0], "number of trials"),
        (["--jobs", 0], "number of jobs"),
        (["--seed", -1], "the seed"),
        (["walk"], "--rays FILE"),
        (["walk", "--rays", "absent.json"], "absent.json"),
        (["--scheduler", "tcp://127.0.0.1:port"], "Dask"),
        (["--out", "file"], "give --out a folder"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(tmp_path, words, cause):
    (tmp_path / "file").touch()
    assert cause in refusal(*words, cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_scheduler_that_does_not_answer(tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as deaf:  # holds a port, and never listens on it
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "no Dask scheduler answers" in refusal("--scheduler", address, cwd=tmp_path)


def test_a_scheduler_without_workers():
    with (
        local_cluster(0) as cluster,
        pytest.raises(IssacError, match="no workers"),
        cluster_workers(cluster.scheduler_address, patience=1),
    ):
        pass


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(IssacError, match="`cluster` extra"), cluster_workers("unused"):
        pass


def test_experiments_need_neither_gnu_radio_nor_matplotlib_to_start():
    script = (
        "import sys, gnuradio.issac.cli.commands.reproduce;"
        "print({'gnuradio.gr', 'matplotlib', 'distributed'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
