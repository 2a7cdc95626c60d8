"""Whatever happens to a header, the outcome is a sound result or a one-line refusal."""

import copy
import json
import zipfile

import numpy as np
import pytest
from gnuradio.issac import recordings
from gnuradio.issac.dsp.model.array import Array
from gnuradio.issac.dsp.model.codebook import Codebook
from gnuradio.issac.dsp.model.frame import Frame
from gnuradio.issac.dsp.timing.events import Beams, Gap, Sweep
from gnuradio.issac.errors import IssacError
from gnuradio.issac.recordings import Mark, Note
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from recordings import forms

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=120,
    suppress_health_check=list(HealthCheck),
)
X = forms.snapshots(6, 2)
ODD_VALUES = [
    *(None, True, -1, 0, 1, 3, 0.5, 1e-320, 1e300, 2**63 - 1, 10**400, float("nan"), float("inf")),
    *("", "x\ny", "\0", "\ud800", "..", "a" * 300, "ci8", [], {}, [[]], [1, 2], [{}], ["nan"]),
]


def check_recording(path):
    with recordings.open_recording(path) as recording:
        assert 1 <= recording.channels <= 1024 and recording.length > 0
        whole = recording.read(0, recording.length)
        assert whole[1:].tobytes() == recording.read(1, recording.length).tobytes()
        samples = [mark.sample for mark in recording.marks(-9, 2**70)]
        assert samples == sorted(samples) and all(0 <= s < recording.length for s in samples)
        assert all(warning.isprintable() for warning in recording.warnings)


def check_table(path):
    assert np.isfinite(recordings.load_codebook(path)).all()
    assert recordings.load_pilots(path).ndim == 1


def check_calibration(path):
    response = recordings.load_calibration(path).response
    assert np.isfinite(response).all() and response.all()


def check_rays(path):
    for step in recordings.load_ray_paths(path):
        assert (np.abs(step.angles_deg) <= 90).all() and np.isfinite(step.gains).all()


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mutations")
    setup = recordings.Setup(Array(2), Codebook.digital(2), Frame(), {"method": "ml"})
    with recordings.SigmfWriter(folder / "own", 2, frequency=1e9, setup=setup) as out:
        for sample, what in enumerate([Sweep(0), Gap(2), Beams(0, X, [1.0]), Note("a", {"b": 1})]):
            out.mark(Mark(sample, what))
        out.write(X)
    header = {"core:sample_rate": 9, "core:offset": 0, "core:trailing_bytes": 0}
    header |= {"core:dataset": "other.sigmf-data", "spatial:channel_index": 2}
    capture = {"core:datetime": "2025-01-01T00:00:00Z", "core:header_bytes": 0}
    captures = [capture | {"core:sample_start": n, "spatial:phase_offset": 5} for n in (0, 3)]
    captures[1]["spatial:calibration"] = {"caltype": "tone"}
    forms.sigmf_pair(folder / "other", X, header, captures, [{"core:sample_start": 1}])
    for name in ("a", "b"):
        forms.sigmf_pair(folder / name, X)
    geometry = {"spatial:element_geometry": [{"point": [0, y, 0]} for y in range(4)]}
    forms.sigmf_collection(
        folder / "x.sigmf-collection", sorted(folder.glob("?.*meta")), **geometry
    )
    forms.tar(folder / "x.sigmf", {file.name: file for file in sorted(folder.glob("a.*"))})
    forms.tar(folder / "x.sigmf.gz", {file.name: file for file in folder.glob("a.*")}, "gz")
    with zipfile.ZipFile(folder / "x.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.glob("a.*")):
            archive.write(file, file.name)
    for name, save in forms.ARRAY_FILES.items():
        save(folder / name, X)
    (folder / "x.iqf").write_bytes(forms.kraken_frame(X) + forms.kraken_frame(X, 1))
    (folder / "x.dat").write_bytes(forms.file_meta_segment(X) + forms.file_meta_segment(X, 0.5))
    (folder / "x.csv").write_text('title\nn;value\n1;"0,5+1i"\n2;-1e1\n3;i\n')
    recordings.save_calibration(folder / "cal.json", recordings.Calibration(X[1], 0, 0.5, 1e9))
    rays = {key: [[1, 2], [3]] for key in ("Gain", "Phase", "Delay", "AOAAZ", "AOAEL")}
    (folder / "rays.json").write_text(json.dumps(rays))
    return folder


def survives(check, path, mutated):
    original = path.read_bytes()
    check(path)
    path.write_bytes(mutated)
    try:
        check(path)
    except IssacError as error:
        assert str(error).isprintable() and path.name in str(error)
    finally:
        path.write_bytes(original)


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("own.sigmf-meta", check_recording),
        ("other.sigmf-meta", check_recording),
        ("x.sigmf-collection", check_recording),
        ("cal.json", check_calibration),
        ("rays.json", check_rays),
    ],
)
@seeded
@given(data=st.data())
def test_any_json_value_replaced(originals, name, check, data):
    root = [json.loads((originals / name).read_text())]
    for _ in range(data.draw(st.integers(1, 2))):
        *parents, key = data.draw(st.sampled_from(list(places(root))[1:]))
        holder = root
        for parent in parents:
            holder = holder[parent]
        holder[key] = copy.deepcopy(data.draw(st.sampled_from(ODD_VALUES)))
    survives(check, originals / name, json.dumps(root[0]).encode())


@pytest.mark.parametrize(
    "name",
    [
        "own.sigmf-meta",
        "x.sigmf",
        "x.sigmf.gz",
        "x.sigmf.zip",
        "x.npy",
        "x.npz",
        "compressed.npz",
        "v6.mat",
        "v7.mat",
        "x.iqf",
        "x.dat",
        "x.csv",
    ],
)
@seeded
@given(data=st.data())
def test_any_bytes_changed_or_cut(originals, name, data):
    contents = bytearray((originals / name).read_bytes())
    # Most of some headers is padding, so aim near the bytes that say something.
    positions = st.sampled_from(
        [n for n in range(len(contents)) if any(contents[max(0, n - 3) : n + 1])]
    )
    for position in data.draw(st.lists(positions, max_size=3)):
        contents[position] = data.draw(st.integers(0, 255) | st.sampled_from(b'\0\xff\n",;09'))
    end = data.draw(st.none() | positions)
    survives(check_table if name == "x.csv" else check_recording, originals / name, contents[:end])
