import io
import struct
import zipfile

import numpy as np
import pytest

from dolo_ros.common.errors import InputError
from dolo_ros.files import archive
from dolo_ros.files.archive import read_arrays


@pytest.fixture
def path(tmp_path):
    return tmp_path / "problem.npz"


def write_member(path, content, name="A.npy", compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as file:
        file.writestr(name, content)


def header(shape):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return stream.getvalue()


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_round_trip(path, save):
    arrays = {
        "A": np.asfortranarray(np.arange(6.0).reshape(2, 3)),
        "lag": np.arange(3, dtype=">i2"),
        "simplex": np.array(True),
        "D": np.zeros((4, 0)),
        "zeros": np.zeros(1_000_000),
    }
    save(path, **arrays)
    np.testing.assert_equal(read_arrays(path), arrays)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}]), "Python objects"),
        (np.array(["a"]), "str"),
        (np.array([1j]), "complex"),
        (np.array([[0, np.nan]]), r"nan at index \[0, 1\]"),
        (np.array(np.inf), "inf"),
    ],
)
def test_only_finite_real_numbers(path, array, message):
    np.savez(path, b=array)
    with pytest.raises(InputError, match=f"problem.npz, array 'b': holds {message}"):
        read_arrays(path)


@pytest.mark.parametrize(
    ("member", "message"),
    [
        ({"content": header((10**6, 10**6)) + bytes(8)}, "shape does not match"),
        ({"content": header((1,)) + bytes(800)}, "shape does not match"),
        ({"content": header((-1, -1)) + bytes(8)}, "shape does not match|damaged"),
        ({"content": b"junk"}, "damaged"),
        ({"content": b"", "name": "notes.txt"}, "not a NumPy array"),
        ({"content": b"", "compression": zipfile.ZIP_BZIP2}, "compressed in a way"),
    ],
)
def test_lying_members(path, member, message):
    write_member(path, **member)
    with pytest.raises(InputError, match=message):
        read_arrays(path)


def test_a_lying_directory(path):
    start = header((10**8,))
    write_member(path, start)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, len(start) + 8 * 10**8)
    path.write_bytes(data)
    with pytest.raises(InputError, match="claims more data"):
        read_arrays(path)


def test_limits_apply_before_inflating(path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_NUMBERS", 15)
    monkeypatch.delattr(archive.npy, "read_array")
    np.savez_compressed(path, A=np.zeros(10), b=np.zeros(10))
    with pytest.raises(InputError, match="array 'b'.*limit of 15"):
        read_arrays(path)
    np.savez(path, *range(archive.MAX_ARRAYS + 1))
    with pytest.raises(InputError, match="more arrays"):
        read_arrays(path)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-30], "damaged"),
        (lambda data: data[:30_000] + b"x" + data[30_001:], "array 'A': is damaged"),
        (lambda data: data[data.index(b"\x93NUMPY") :], "single array"),
        (lambda data: b"", "not an .npz"),
        (lambda data: b"PK\x05\x06" + bytes(18), "no arrays"),
    ],
)
def test_damaged_files(path, damage, message):
    np.savez(path, A=np.zeros(5000))
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        read_arrays(path)
