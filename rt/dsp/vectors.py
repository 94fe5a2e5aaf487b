"""Arithmetic on runs of float32 that gives the same bits on every compilation."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rt.dsp.jit import Floats, kernel

LANES = 8


@intrinsic
def _dot(typing: Any, left: Any, right: Any, count: Any) -> Any:
    """Return the sum of products over the first `count` values, a multiple of LANES.

    A compiler vectorises a sum only if it may reorder it, and then the result varies from build
    to build. Here the order is spelt out: LANES running sums, folded in halves at the end.
    """
    if any(array.dtype != types.float32 or array.layout != "C" for array in (left, right)):
        return None

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        vector = ir.VectorType(ir.FloatType(), LANES)
        starts = [
            builder.bitcast(
                context.make_array(kind)(context, builder, array).data, vector.as_pointer()
            )
            for kind, array in zip(signature.args[:2], values, strict=False)
        ]
        sums = cgutils.alloca_once_value(builder, vector([0.0] * LANES))
        with cgutils.for_range(builder, builder.udiv(values[2], values[2].type(LANES))) as loop:
            one, other = (builder.load(builder.gep(at, [loop.index]), align=4) for at in starts)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(one, other)), sums)
        total, index = builder.load(sums), ir.IntType(32)
        for half in (4, 2, 1):
            upper = ir.VectorType(index, LANES)([(lane + half) % LANES for lane in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, upper))
        return builder.extract_element(total, index(0))

    return types.float32(left, right, types.int64), generate


dot = cast(Callable[[Floats, Floats, int], Any], _dot)


@kernel
def add(target: Floats, source: Floats, factor: float, count: int) -> None:
    scale = np.float32(factor)
    for index in range(count):
        target[index] += scale * source[index]


@kernel
def copy(target: Floats, source: Floats, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@kernel
def correlate(signal: Floats, weights: Floats, taps: int, out: Floats, count: int) -> None:
    """Set out[i] to the product of `taps` weights, a multiple of LANES, with signal[i:]."""
    for lag in range(count):
        out[lag] = 0
    for start in range(0, taps, LANES):
        some, near = weights[start:], signal[start:]
        for lag in range(count):
            total = out[lag]
            for tap in range(LANES):
                total += some[tap] * near[lag + tap]
            out[lag] = total


@kernel
def sort(values: np.ndarray, count: int) -> None:
    """Sort a few values in place. numba's own sort allocates, and is slow to compile."""
    for index in range(1, count):
        value, hole = values[index], index
        while hole and values[hole - 1] > value:
            values[hole] = values[hole - 1]
            hole -= 1
        values[hole] = value
