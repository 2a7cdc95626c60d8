import json
import struct
import tarfile

import numpy as np
import pytest
import sigmf
from gnuradio.issac.dsp.timing.events import Gap, Restart
from gnuradio.issac.recordings import Note
from recordings.forms import (
    described,
    read_all,
    refusal,
    sigmf_collection,
    sigmf_pair,
    snapshots,
    tar,
)
from support import shared

X = snapshots()
START = "core:sample_start"


def points(*ys):
    return {"spatial:element_geometry": [{"point": [0, y, 0]} for y in ys]}


@pytest.mark.parametrize(("suffix", "order"), [("_le", "<"), ("_be", ">")])
@pytest.mark.parametrize(
    ("name", "code", "stored"),
    [
        ("cf32", "f", (0.5, -1)),
        ("cf64", "d", (0.5, -1)),
        ("ci32", "i", (2**30, -(2**31))),
        ("ci16", "h", (2**14, -(2**15))),
        ("ci8", "b", (64, -128)),
        ("cu32", "I", (3 * 2**30, 0)),
        ("cu16", "H", (3 * 2**14, 0)),
        ("cu8", "B", (192, 0)),
    ],
)
def test_every_datatype(tmp_path, name, code, stored, suffix, order):
    datatype = name if name.endswith("8") else name + suffix
    packed = struct.pack(f"{order}4{code}", *stored, *stored[::-1])
    meta = sigmf_pair(tmp_path / "x", packed, {"core:datatype": datatype})
    assert read_all(meta).tolist() == [[0.5 - 1j], [-1 + 0.5j]]


@pytest.mark.parametrize("endings", [[""], [".sigmf-data"], [".sigmf-data", ".sigmf-meta"]])
def test_a_pair_goes_by_any_of_its_names(tmp_path, endings):
    meta = sigmf_pair(tmp_path / "x.1", X)
    recording = described([f"{tmp_path}/x.1{ending}" for ending in endings])
    assert np.array_equal(recording.samples, X)
    assert recording.files == [meta, meta.with_suffix(".sigmf-data")]
    assert (recording.sample_rate, recording.frequency, recording.setup) == (None, None, None)


def test_what_the_sigmf_library_writes(tmp_path):
    X.tofile(tmp_path / "x.sigmf-data")
    header = {"core:datatype": "cf32_le", "core:num_channels": 4, "core:sample_rate": 1e6}
    file = sigmf.SigMFFile(data_file=tmp_path / "x.sigmf-data", global_info=header)
    file.add_capture(0, {"core:frequency": 2e9})
    file.add_annotation(5, 3, {"core:label": "burst"})
    file.tofile(tmp_path / "x")
    file.archive(tmp_path / "packed.sigmf")
    for name in ("x", "packed"):
        recording = described(tmp_path / name, verify=True)
        assert np.array_equal(recording.samples, X)
        assert (recording.sample_rate, recording.frequency, recording.warnings) == (1e6, 2e9, [])
        assert recording.all_marks == [
            (0, Note("rx_freq", 2e9)),
            (5, Note("annotation", {"core:label": "burst", "core:sample_count": 3})),
        ]


def test_a_collection_that_the_sigmf_library_writes(tmp_path):
    metas = [sigmf_pair(tmp_path / f"ch{m}", X[:, m : m + 1]).name for m in range(4)]
    sigmf.SigMFCollection(metas, base_path=tmp_path).tofile(tmp_path / "all")
    assert np.array_equal(read_all(tmp_path / "all", verify=True), X)


def test_headers_and_trailer_of_a_non_conforming_dataset(tmp_path):
    captures = [{START: 0, "core:header_bytes": 3}, {START: 7, "core:header_bytes": 5}]
    meta = sigmf_pair(
        tmp_path / "x", X, {"core:dataset": "x.bin", "core:trailing_bytes": 40}, captures
    )
    (tmp_path / "x.bin").write_bytes(
        b"abc" + X[:7].tobytes() + b"defgh" + X[7:].tobytes() + b"z" * 40
    )
    for name in (meta, tmp_path / "x.bin"):
        assert np.array_equal(read_all(name), X)


@pytest.mark.parametrize(
    ("first", "second", "events"),
    [
        ({}, {}, []),
        ({}, {"core:global_index": 25}, [Gap(15)]),
        ({"core:global_index": 100}, {"core:global_index": 110}, []),
        ({"core:global_index": 100}, {"core:global_index": 0}, [Restart()]),
        ({"core:frequency": 1e9}, {"core:frequency": 1e9}, []),
        ({"core:frequency": 1e9}, {"core:frequency": 2e9}, [Restart(), Note("rx_freq", 2e9)]),
        (
            {"core:datetime": "2024-12-31T23:59:59.95Z"},
            {"core:datetime": "2025-01-01T00:00:00.05Z"},
            [],
        ),
        (
            {"core:datetime": "2025-01-01T00:00:00Z"},
            {"core:datetime": "2025-01-01T00:00:01Z"},
            [Restart()],
        ),
    ],
)
def test_what_a_capture_boundary_means(tmp_path, first, second, events):
    captures = [{START: 0} | first, {START: 10} | second, {START: 99, "core:global_index": 999}]
    meta = sigmf_pair(tmp_path / "x", X, {"core:sample_rate": 100}, captures)
    assert [mark for mark in described(meta).all_marks if mark[0]] == [(10, e) for e in events]


def test_indices_count_from_the_offset(tmp_path):
    captures = [{START: 1000}, {START: 1010, "core:global_index": 1012}]
    meta = sigmf_pair(tmp_path / "x", X, {"core:offset": 1000}, captures, [{START: 1003}])
    assert described(meta).all_marks == [(3, Note("annotation", {})), (10, Gap(2))]


def test_a_collection_is_ordered_placed_and_aligned_by_its_spatial_keys(tmp_path):
    metas = [
        sigmf_pair(
            tmp_path / f"s{m}",
            X[:, m : m + 1] * np.complex64(1j**m),
            {"spatial:channel_index": m},
            [{START: 0, "spatial:phase_offset": 90 * m}],
        )
        for m in (2, 0, 3, 1)
    ]
    collection = sigmf_collection(tmp_path / "c.sigmf-collection", metas, **points(3, 2, 1, 0))
    members = {f"{file.stem}/{file.name}": file for file in tmp_path.glob("s?.*")}
    archive = tar(tmp_path / "a.sigmf", members | {collection.name: collection})
    for path in (collection, archive):
        recording = described(path)
        np.testing.assert_allclose(recording.samples, X, atol=1e-6)
        assert recording.positions_m[:, 1].tolist() == [3, 2, 1, 0]
    metas[0].write_text(metas[0].read_text() + " ")
    assert "checksum of s2.sigmf-meta" in refusal(collection, verify=True)


def test_positions_stay_with_their_channels(tmp_path):
    meta = sigmf_pair(tmp_path / "x", X, captures=[{START: 0} | points(0.1, 0.3, 0.0, 0.2)])
    recording = described(meta, channel_order=[1, 3, 0, 2])
    assert np.array_equal(recording.samples, X[:, [1, 3, 0, 2]])
    assert recording.positions_m[:, 1].tolist() == [0.3, 0.2, 0.1, 0.0]
    assert "--spacing" in recording.warnings[0]


def test_channels_that_lost_different_samples_are_refused(tmp_path):
    metas = [
        sigmf_pair(
            tmp_path / f"ch{m}",
            X[:, :1],
            captures=[{START: 0}, {START: 5, "core:global_index": 7 + m}],
        )
        for m in range(2)
    ]
    assert "out of step" in refusal(metas)


def test_an_archive_of_several_recordings_needs_a_choice(tmp_path):
    sigmf_pair(tmp_path / "a", X)
    sigmf_pair(tmp_path / "b", X[::-1])
    archive = tar(tmp_path / "x.sigmf", {file.name: file for file in tmp_path.iterdir()})
    assert "--variable" in refusal(archive)
    assert np.array_equal(read_all(archive, variable="b"), X[::-1])


def test_no_name_leads_outside(tmp_path):
    (tmp_path / "in").mkdir()
    outside = sigmf_pair(tmp_path / "outside", X).with_suffix(".sigmf-data")
    for name in ("../outside.sigmf-data", str(outside)):
        meta = sigmf_pair(tmp_path / "in/x", X, {"core:dataset": name})
        assert "outside.sigmf-data is missing" in refusal(meta)
    collection = tmp_path / "in/c.sigmf-collection"
    collection.write_text(json.dumps({"collection": {"core:streams": [{"name": "../outside"}]}}))
    assert "outside.sigmf-meta is missing" in refusal(collection)
    with tarfile.open(tmp_path / "x.sigmf", "w") as archive:
        archive.add(outside.with_suffix(".sigmf-meta"), "outside.sigmf-meta")
        link = tarfile.TarInfo(outside.name)
        link.type, link.linkname = tarfile.SYMTYPE, str(outside)
        archive.addfile(link)
    assert "outside.sigmf-data is missing" in refusal(tmp_path / "x.sigmf")


@pytest.mark.parametrize(
    ("header", "options", "cause"),
    [
        ({"core:datatype": "cf16_le"}, {}, "unknown datatype 'cf16_le'"),
        ({"core:datatype": "ci16"}, {}, "unknown datatype"),
        ({"core:datatype": None}, {}, "has no core:datatype"),
        ({"core:num_channels": 1025}, {}, "1,024 channels"),
        ({"core:trailing_bytes": 10**6}, {}, "empty"),
        ({"core:metadata_only": True}, {}, "metadata only"),
        ({"core:sha512": "00"}, {"verify": True}, "checksum"),
        ({"core:extensions": [{"name": "issac", "version": "2.0.0"}]}, {}, "upgrade gr-issac"),
        ({"core:extensions": [{"name": "zip", "optional": False}]}, {}, "extension 'zip'"),
        ({}, {"channels": 2}, "--channels"),
        ({}, {"format": "ci16_le"}, "--format"),
        ({}, {"channel_order": [0, 1, 1, 2]}, "--channel-order"),
    ],
)
def test_refusals_name_their_cause(tmp_path, header, options, cause):
    assert cause in refusal(sigmf_pair(tmp_path / "x", X, header), **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_metadata_as_windows_saves_it(tmp_path, encoding):
    meta = sigmf_pair(tmp_path / "x", X, annotations=[{START: 1, "core:label": "5° café"}])
    text = json.dumps(json.loads(meta.read_text()), indent=1, ensure_ascii=False)
    meta.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert described(meta).all_marks == [(1, Note("annotation", {"core:label": "5° café"}))]


def test_a_real_recording():
    meta = shared("powder/x1.sigmf-meta")
    recording = described(meta, verify=True)
    assert np.array_equal(recording.samples, sigmf.fromfile(meta).read_samples())
    assert recording.frequency == 3.55e9
    np.testing.assert_allclose(np.diff(recording.positions_m[:, 1]), -0.07935)


def test_real_valued_samples_are_refused():
    assert "real-valued" in refusal(shared("sigmf-logo/sigmf_logo.sigmf-meta"))
