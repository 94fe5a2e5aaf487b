"""NumPy arrays: samples along the longer side, or one named field per channel."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.lib import format as npy

from drivers.errors import InputError
from drivers.files.contents import Contents, cut_short
from drivers.files.variables import describe_variables, numeric_variable


class _Mapped:
    """Maps the file anew for each slice, since pages of a lasting map would pile up in memory."""

    def __init__(self, path: Path, field: str | None = None) -> None:
        self._path, self._field = path, field
        with path.open("rb") as file:
            old = npy.read_magic(file) == (1, 0)
            header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            self.promised, fortran, self._stored = header(file)
            self._offset = file.tell()
        if self._stored.hasobject or not self.promised:
            raise InputError("it holds objects or one value. Save the signal as a plain array.")
        self._order: Literal["C", "F"] = "F" if fortran else "C"
        self._shape = _what_fits(
            self.promised, (path.stat().st_size - self._offset) // self._stored.itemsize, fortran
        )
        self.dtype = self._stored[field].base if field else self._stored
        self.shape = self._shape + (self._stored[field].shape if field else ())

    def __getitem__(self, index: Any) -> np.ndarray:
        array = np.memmap(self._path, self._stored, "r", self._offset, self._shape, self._order)
        return np.array((array[self._field] if self._field else array)[index])


def _what_fits(shape: tuple[int, ...], values: int, fortran: bool) -> tuple[int, ...]:
    """Shorten the axis that a truncated file ends within."""
    axes = [axis for axis, size in enumerate(shape) if size > 1] or [0]
    axis = axes[-1 if fortran else 0]
    slab = math.prod(shape) // max(1, shape[axis])
    if values < slab and shape[axis] < slab:  # only part of the first channel is left
        return (values,)
    return (*shape[:axis], min(shape[axis], values // max(1, slab)), *shape[axis + 1 :])


def read(path: Path) -> Contents:
    whole = _Mapped(path)
    arrays = {name: _Mapped(path, name) for name in whole.dtype.names or ()} or {"": whole}
    variables = {name: numeric_variable(name, array) for name, array in arrays.items()}
    found, promised = math.prod(whole.shape), math.prod(whole.promised)
    warnings = [cut_short(found, promised, "values")] if found < promised else []
    return describe_variables("NumPy", {k: v for k, v in variables.items() if v}, warnings)
