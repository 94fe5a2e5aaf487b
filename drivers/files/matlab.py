"""MATLAB files. Version 7.3 is streamed; earlier versions can only be loaded whole."""

import io
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from drivers.errors import InputError
from drivers.files.contents import CUT_SHORT, MAX_CHANNELS, Contents
from drivers.files.variables import Variables, describe_variables, numeric_variable
from drivers.text import read_start

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a data element
_VALUE_BYTES_4 = (8, 4, 4, 2, 2, 1)  # by the tens of a version 4 variable's type
_MAX_DEPTH = 8
_MAX_MENDED_BYTES = 2**30

Leaves = Iterator[tuple[str, Any]]
Measure = Callable[[bytes], int]  # from the start of a variable to its size in bytes


def read(path: Path) -> Contents:
    if read_start(path, 516)[512:] == b"\x89HDF":
        import h5py

        file = h5py.File(path, "r", locking=False)  # closes with the last of its arrays
        return describe_variables("MATLAB 7.3", _variables(_hdf5_leaves("", file, file)), [])
    cut = _cut_variable(path)
    if cut is None:
        with path.open("rb") as file:
            return describe_variables("MATLAB", _variables(_load(file)), [])
    try:
        return describe_variables("MATLAB", _variables(_mended(path, *cut)), [CUT_SHORT])
    except InputError:
        raise InputError("the file is cut short before any signal. Copy it again.") from None


def _variables(leaves: Leaves) -> Variables:
    variables: Variables = {}
    for name, value in leaves:
        if variable := value if isinstance(value, list) else numeric_variable(name, value):
            variables[name] = variable
        if len(variables) > 4 * MAX_CHANNELS:
            raise InputError("it holds too many variables. Save the signal in a file of its own.")
    return variables


def _member(name: str, key: str) -> str:
    return ".".join(filter(None, [name, key.partition("\0")[0]]))  # MegaWin pads names with NUL


def _cell(name: str, items: list[list[tuple[str, Any]]]) -> Leaves:
    """Join the leaves of a cell array's items. A cell array of words becomes one list."""
    if items and all(len(item) == 1 and isinstance(item[0][1], list) for item in items):
        yield name, [" ".join(item[0][1]) for item in items]
        return
    for number, item in enumerate(items, 1):
        for key, value in item:
            yield (f"{name}({number}){key[len(name) :]}" if len(items) > 1 else key), value


def _load(file: Any) -> Leaves:
    from scipy.io import loadmat

    with warnings.catch_warnings(action="ignore"):
        stored = loadmat(file)
    for key, value in stored.items():
        if not key.startswith("__"):
            yield from _leaves(_member("", key), value)


def _leaves(name: str, value: Any) -> Leaves:
    if not isinstance(value, np.ndarray) or name.count(".") > _MAX_DEPTH:
        return
    if value.dtype.names:
        fields = value.dtype.names
        for number, item in enumerate(value.flat[:MAX_CHANNELS], 1):
            scope = f"{name}({number})" if value.size > 1 else name
            for key in fields:
                yield from _leaves(_member(scope, key), item[key])
    elif value.dtype.kind == "O":
        yield from _cell(name, [list(_leaves(name, item)) for item in value.flat[:MAX_CHANNELS]])
    elif value.dtype.kind == "U":
        yield name, [str(text).strip("\0 ") for text in value.flat]
    else:
        yield name, value


def _hdf5_leaves(name: str, node: Any, file: Any, depth: int = 0) -> Leaves:
    if depth > _MAX_DEPTH or node is None or node.attrs.get("MATLAB_empty"):
        return
    if hasattr(node, "keys"):
        for key in node:
            if not key.startswith("#"):
                yield from _hdf5_leaves(_member(name, key), node.get(key), file, depth + 1)
    elif node.dtype.kind == "O":
        targets = [file[reference] for reference in np.ravel(node[()])[:MAX_CHANNELS]]
        yield from _cell(name, [list(_hdf5_leaves(name, t, file, depth + 1)) for t in targets])
    elif node.attrs.get("MATLAB_class") in (b"char", "char"):
        rows = np.atleast_2d(node[()].T).astype("<u2")
        yield name, [row.tobytes().decode("utf-16-le", "replace").strip("\0 ") for row in rows]
    else:
        yield name, node


def _cut_variable(path: Path) -> tuple[int, Measure] | None:
    """Return where the variable starts within which a file ends, and how to measure it."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        if 0 in head[:4]:  # the format's own sign of version 4
            start, measure = 0, _size_4
        elif head[-2:] == b"IM":
            start, measure = _HEADER_BYTES, _size_5
        else:
            return None
        while start < size:
            file.seek(start)
            if not (length := measure(file.read(20).ljust(20, b"\0"))):
                return None
            if start + length > size:
                return start, measure
            start += length
    return None


def _size_5(variable: bytes) -> int:
    return 8 + struct.unpack_from("<I", variable, 4)[0]


def _size_4(variable: bytes) -> int:
    """Return the bytes in a version 4 variable, or 0 if this starts none."""
    for order, first_type in (("<", 0), (">", 1000)):
        kind, rows, columns, imaginary, name_bytes = struct.unpack_from(f"{order}5I", variable)
        if 0 <= (precision := (kind - first_type) // 10) < len(_VALUE_BYTES_4):
            values = rows * columns * (2 if imaginary else 1)
            return 20 + name_bytes + values * _VALUE_BYTES_4[precision]
    return 0


def _mended(path: Path, cut: int, measure: Measure) -> Leaves:
    """Load a truncated file twice, filled up differently: where the two differ, data is missing."""
    data = path.read_bytes()
    whole, element = data[:cut], data[cut:]
    try:
        if element[0] == _COMPRESSED:
            element = zlib.decompressobj().decompress(element[8:], _MAX_MENDED_BYTES)
        size = min(measure(element), _MAX_MENDED_BYTES)
        ones, others = (
            dict(_load(io.BytesIO(whole + element.ljust(size, filler))))
            for filler in (b"\0", b"\1")
        )
    except Exception:  # more than values is missing from the last variable
        yield from _load(io.BytesIO(whole))
        return
    for name, value in ones.items():
        if name not in others:
            continue  # even its name is cut
        if not isinstance(value, list):
            same = value == others[name]
            yield name, value if same.all() else np.where(same, value, np.nan)
        elif value == others[name]:
            yield name, value
