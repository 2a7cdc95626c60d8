import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio.issac import Codebook
from numpy.testing import assert_allclose
from support import issac_command, json_lines, line_steering, received, through

ANGLES = [21.5, -40.0]
CHANNEL = line_steering(12, ANGLES) @ [1, 0.5j]
SAMPLES = received(np.random.default_rng(0), CHANNEL, 1300, 1, 0.01).astype(np.complex64)


@pytest.fixture(autouse=True)
def in_a_folder_with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", SAMPLES)


def write_sigmf(name, samples, *captures):
    samples.astype("<c8").tofile(f"{name}.sigmf-data")
    header = {
        "core:datatype": "cf32_le",
        "core:version": "1.2.0",
        "core:num_channels": samples.shape[1],
    }
    document = {
        "global": header,
        "captures": captures or [{"core:sample_start": 0}],
        "annotations": [],
    }
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document))


def test_every_form_gives_the_same_angles():
    write_sigmf("pair", SAMPLES)
    SAMPLES.tofile("raw.bin")
    (SAMPLES.view(np.float32) * 4000).round().astype(">i2").tofile("short.bin")
    for channel in range(12):
        SAMPLES[:, channel].tofile(f"x_ch{channel}.dat")
    np.savez("two.npz", iq=SAMPLES.T, other=SAMPLES)
    scipy.io.savemat("x.mat", {"iq": SAMPLES[:, ::-1]})
    (expected,) = json_lines("analyze", "x.npy")
    assert_allclose(expected["angles_deg"], ANGLES, atol=0.05)
    assert_allclose(expected["powers_db"], [0, -6.02], atol=0.1)
    for words in (
        "pair",
        "raw.bin --format cf32_le --channels 12",
        "raw.bin --format fc32 --channels 12",
        "short.bin --format ci16_be --channels 12",
        " ".join(sorted(map(str, Path().glob("x_ch*")))) + " --format cf32_le",
        "two.npz --variable iq",
        "x.mat --channel-order 11,10,9,8,7,6,5,4,3,2,1,0",
    ):
        (line,) = json_lines("analyze", *words.split())
        assert_allclose(line["angles_deg"], expected["angles_deg"], atol=1e-3)


def test_table_csv_json_and_picture_agree_and_the_short_last_frame_is_there():
    samples = SAMPLES.copy()
    samples[600:1100] = 0
    np.save("x.npy", samples)
    words = ["analyze", "x.npy", "--frame", 500, "--start", 100]
    lines = json_lines(*words, "--plot", "x.png")
    assert [(line["sample"], line["status"]) for line in lines] == [
        (100, "ok"),
        (600, "no_data"),
        (1100, "ok"),
    ]
    assert lines[1]["angles_deg"] == lines[1]["powers_db"] == []
    rows = list(csv.DictReader(issac_command(*words, "--csv").stdout.splitlines()))
    assert [row["angles_deg_2"] and float(row["angles_deg_2"]) for row in rows] == [
        lines[0]["angles_deg"][1],
        "",
        lines[2]["angles_deg"][1],
    ]
    table = issac_command(*words)
    heading, *shown = table.stdout.splitlines()
    column = slice(heading.index("angle °"), heading.index("  power"))
    angles = [float(row[column]) for row in shown if row[column]]
    assert_allclose(angles, lines[0]["angles_deg"] + lines[2]["angles_deg"], atol=0.006)
    assert "0.5 wavelengths is assumed" in table.stderr
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")


def test_retune_changes_the_wavelength_and_starts_a_frame():
    points = [{"point": [0, -0.05 * m, 0]} for m in range(12)]
    parts, captures = [], []
    for index, carrier in enumerate((3e9, 2e9)):
        spacing = 0.05 * carrier / 299_792_458
        parts.append(
            received(np.random.default_rng(1), line_steering(12, 30, spacing)[:, 0], 150, 1, 0.01)
        )
        captures.append(
            {
                "core:sample_start": 150 * index,
                "core:frequency": carrier,
                "spatial:element_geometry": points,
            }
        )
    write_sigmf("hop", np.vstack(parts), *captures)
    lines = json_lines("analyze", "hop", "--frame", 100)
    assert [line["sample"] for line in lines] == [0, 100, 150, 250]
    assert_allclose([line["angles_deg"][0] for line in lines], 30, atol=0.2)


def test_capture_behind_a_front_end_is_calibrated_from_a_sweep():
    rng, weights = np.random.default_rng(2), Codebook.staggered(12, 4).weights
    response = np.exp(2j * np.pi * rng.random(12))
    np.save("book.npy", weights)
    for name, channel in (("known", line_steering(12, -10)[:, 0]), ("unknown", CHANNEL)):
        np.save(name, through(weights, received(rng, response * channel, 3600, 1, 0.01), dwell=2))
    json_lines(
        "calibrate", "known.npy", "--codebook=book.npy", "--dwell=2", "--angle", -10, "--out=c.json"
    )
    for front_end in ("--codebook=book.npy", "--elements=12"):
        lines = json_lines(
            "analyze", "unknown.npy", front_end, "--dwell=2", "--calibration=c.json", "--frame=1801"
        )
        assert_allclose([line["angles_deg"][:2] for line in lines], [ANGLES] * 2, atol=0.2)


def test_table_prints_in_an_ascii_locale():
    result = issac_command("analyze", "x.npy", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert result.returncode == 0
    assert "21.5" in result.stdout


def test_cut_file_is_read_as_far_as_it_is_whole():
    Path("cut.cf32").write_bytes(SAMPLES.tobytes()[:-5])
    result = issac_command("analyze", "cut.cf32", "--channels", 12, "--json")
    assert result.stderr.count("Warning") == 1
    assert_allclose(json.loads(result.stdout)["angles_deg"], ANGLES, atol=0.05)


@pytest.mark.parametrize(
    ("words", "warning"),
    [
        ("x.npy", None),
        ("dead.npy", "channel 7 (counting from 0)"),
        ("raw.bin --format ci16_le --channels 12", "model does not fit"),
    ],
)
def test_doubtful_results_come_with_a_warning(words, warning):
    np.save("dead.npy", np.where(np.arange(12) == 7, 0.05 * SAMPLES[::-1], SAMPLES))
    SAMPLES.tofile("raw.bin")
    errors = issac_command("analyze", "--spacing=0.5", *words.split()).stderr
    assert warning in errors if warning else "Warning" not in errors


def status_with_no_reader(words):
    reader, writer = os.pipe()
    os.close(reader)
    command = [Path(sys.executable).with_name("issac"), *words.split()]
    environment = os.environ | {"PYTHONUNBUFFERED": "1"}
    with open(writer, "wb") as pipe:
        return subprocess.run(command, stdout=pipe, env=environment, timeout=60).returncode


def test_analyze_goes_on_with_no_reader_only_if_it_owes_a_picture():
    assert status_with_no_reader("analyze x.npy") == 141
    assert status_with_no_reader("analyze x.npy --plot x.png") == 0
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")


def test_receive_finishes_its_file_when_nobody_reads_the_table():
    words = "receive x.npy --out s --pilots zc:4 --sweep 100 --data 2 --blocks 200"
    assert status_with_no_reader(words) == 0
    assert len(np.fromfile("s", np.complex64)) == 400


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("analyze missing.npy", "missing.npy"),
        ("analyze empty.bin", "empty"),
        ("analyze raw.bin", "--format"),
        ("analyze wide.npy", "--channels"),
        ("analyze x.npy --spacing 0.5 --paths 12", "from 1 to 11"),
        ("analyze x.npy --frame 0", "--frame"),
        ("analyze x.npy --frame many", "--frame"),
        ("analyze x.npy --start 5000", "past"),
        ("analyze x.npy --rf-chains 13", "RF chains"),
        ("analyze x.npy --codebook dft", "--rf-chains"),
        ("analyze x.npy --codebook book.npy", "codebook"),
        ("analyze x.npy --radius 1 --method esprit", "uniform line"),
        ("analyze x.npy --spacing 0.5 --calibration missing.json", "missing.json"),
        ("analyze x.npy --plot x.npy --force", "inputs"),
        ("calibrate x.npy --angle 0 --out raw.bin", "--force"),
        ("calibrate dead.npy --spacing 0.5 --angle 0 --out c.json", "channel 7 is dead"),
        ("receive x.npy --out s.cf32 --sweep 100", "--pilots, --data, --blocks"),
        ("receive x.npy --out s.cf32 --sweep 2000 --pilots zc:4 --data 9 --blocks 1", "too few"),
        ("analyze pairs.npy", "I + 1j*Q"),
        ("analyze radians.csv", "not read from text"),
        ("analyze x.npy --codebook radians.csv", "unwrapped radians"),
        ("calibrate x.npy --spacing 0.5 --angle 120 --out c.json", "from broadside"),
        ("calibrate two.npy --spacing 0.5 --angle 0 --out c.json", "no single source"),
        ("receive x.npy --out s.npy", "raw complex"),
        ("receive x.npy --out s.cf32 --pilots 8", "zc:8"),
        ("simulate --angles -20,35 --elements 1", "number of elements"),
        ("simulate --elements 2000", "1,024"),
        ("simulate --sweep 3", "at least 32"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing_behind(words, cause):
    Path("empty.bin").touch()
    SAMPLES.tofile("raw.bin")
    np.save("wide.npy", SAMPLES[:1000, :4].T)
    np.save("dead.npy", SAMPLES * (np.arange(12) != 7))
    np.save("book.npy", Codebook.dft(8, 2).weights)
    np.save("pairs.npy", np.stack([SAMPLES.real, SAMPLES.imag], axis=-1))
    np.save("two.npy", SAMPLES + 0.7 * SAMPLES[::-1].conj())
    np.savetxt("radians.csv", np.outer(np.linspace(-3, 3, 12), np.arange(12)), delimiter=",")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = issac_command(*words.split())
    assert result.returncode in (1, 2)
    assert cause in result.stderr
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "command",
    ["analyze --frame 4096", "receive --out s --pilots zc:4 --sweep 99 --data 99 --blocks 9"],
)
def test_ctrl_c_ends_a_long_run_with_a_message(command):
    with open("long.cf32", "wb") as file:
        np.tile(SAMPLES, (200, 1)).tofile(file)
        file.truncate(96 * 2**30)
    words = [
        Path(sys.executable).with_name("issac"),
        *command.split(),
        "long.cf32",
        "--channels=12",
    ]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            _, errors = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130
    assert errors.endswith("issac: interrupted\n")
    assert sorted(path.name for path in Path().iterdir()) == ["long.cf32", "x.npy"]
