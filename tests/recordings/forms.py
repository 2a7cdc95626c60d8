"""Recordings in each format, made without the code under test."""

import hashlib
import json
import struct
import tarfile

import h5py
import numpy as np
import pmt
import pytest
import scipy.io
from gnuradio.issac.errors import IssacError
from gnuradio.issac.recordings import open_recording


def snapshots(length=40, channels=4):
    """Values that are all different, and exact in every datatype from 8 bits up."""
    count = np.arange(length * channels).reshape(length, channels)
    return ((count % 251 - 125) / 128 + 1j * (count // 251 - count % 7) / 128).astype(np.complex64)


def read_all(paths, **options):
    with open_recording(paths, **options) as recording:
        return recording.read(0, recording.length)


def described(paths, **options):
    """The recording's attributes and all its marks, with its files closed again."""
    with open_recording(paths, **options) as recording:
        recording.samples = recording.read(0, recording.length)
        recording.all_marks = [(m.sample, m.what) for m in recording.marks(0, recording.length)]
        return recording


def refusal(*args, call=open_recording, **options):
    with pytest.raises(IssacError) as caught:
        call(*args, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def sigmf_pair(stem, data, header=(), captures=(), annotations=()):
    channels = data.shape[1] if isinstance(data, np.ndarray) else 1
    core = {"core:datatype": "cf32_le", "core:version": "1.2.0", "core:num_channels": channels}
    document = {"global": core | dict(header), "captures": captures, "annotations": annotations}
    meta = stem.with_name(stem.name + ".sigmf-meta")
    meta.write_text(json.dumps(document))
    packed = data.tobytes() if isinstance(data, np.ndarray) else data
    meta.with_suffix(".sigmf-data").write_bytes(packed)
    return meta


def sigmf_collection(path, metas, **keys):
    streams = [[meta.stem, hashlib.sha512(meta.read_bytes()).hexdigest()] for meta in metas]
    path.write_text(json.dumps({"collection": {"core:streams": streams} | keys}))
    return path


def tar(path, members, packing=""):
    with tarfile.open(path, f"w:{packing}", format=tarfile.PAX_FORMAT) as archive:
        for name, file in members.items():
            archive.add(file, name)
    return path


def kraken_frame(samples, index=0, *, kind=0, synchronised=True, frequency=433_000_000):
    """Packed with C's own alignment, as the firmware does."""
    length, channels = samples.shape
    header = struct.pack(
        "II16sIIIQQQIQIIQIII32I4I192II",
        *(0x2BF7B95A, kind, b"kraken5", 0, channels, 0, frequency, 2_400_000, 1_200_000, length),
        *(1_700_000_000_000, 2 * index, index, 0, 3, 32, 0, *[0] * 32),
        *(1, synchronised, 6, 0, *[0] * 192, 7),
    )
    return header + samples.T.tobytes()


def file_meta_segment(samples, seconds=0.0):
    extras = pmt.serialize_str(pmt.to_pmt({"rx_freq": 1e9}))
    header = pmt.to_pmt(
        {"version": 0, "rx_rate": 1e3, "size": samples[0].nbytes, "type": 5, "cplx": True}
    )
    for key, value in {
        "rx_time": pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(seconds)),
        "strt": pmt.from_uint64(149 + len(extras)),
        "bytes": pmt.from_uint64(samples.nbytes),
    }.items():
        header = pmt.dict_add(header, pmt.intern(key), value)
    return pmt.serialize_str(header) + extras + samples.tobytes()


def save_mat73(path, **variables):
    """As MATLAB does: a text header, reversed axes, and complex numbers as a compound."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            stored = np.atleast_2d(value).T
            if np.iscomplexobj(stored):
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            file.create_dataset(name, data=stored, compression="gzip")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


ARRAY_FILES = {
    "x.npy": np.save,
    "fortran.npy": lambda path, x: np.save(path, np.asfortranarray(x)),
    "big_endian.npy": lambda path, x: np.save(path, x.astype(">c16")),
    "x.npz": lambda path, x: np.savez(path, rate=1e6, iq=x),
    "compressed.npz": lambda path, x: np.savez_compressed(path, iq=x, rate=1e6),
    "v6.mat": lambda path, x: scipy.io.savemat(path, {"note": "text", "fs": 1e6, "iq": x}),
    "v7.mat": lambda path, x: scipy.io.savemat(
        path, {"info": {"a": 1}, "samples": x.astype(complex)}, do_compression=True
    ),
    "v73.mat": lambda path, x: save_mat73(path, iq=x, fs=1e6),
}
