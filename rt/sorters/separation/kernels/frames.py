"""The loops that every live frame goes through."""

import math

import numpy as np

from rt.dsp.jit import Floats, Indices, compiled, kernel
from rt.dsp.vectors import add, copy, dot


@compiled("intp(f8[:, ::1], f8[:, ::1], f8[::1], f8[:, :, ::1], f4[:, ::1])")
def band_pass(
    frame: np.ndarray, sections: np.ndarray, offsets: np.ndarray, states: np.ndarray, out: Floats
) -> int:
    """Filter a frame, which is overwritten. Return how many electrodes miss a sample of it.

    Those come out as zeros, and start anew from their next sample: an offset would ring as a step.
    """
    missing, width = 0, frame.shape[1]
    for column in range(width):
        total = 0.0
        for row in range(len(frame)):
            total += frame[row, column]
        if np.isnan(total):
            missing += 1
            offsets[column] = np.nan
        elif np.isnan(offsets[column]):
            offsets[column] = frame[0, column]
        for row in range(len(frame)):
            frame[row, column] = 0 if np.isnan(total) else frame[row, column] - offsets[column]
        for section in range(len(sections)):
            for delay in range(2):
                if np.isnan(total) or abs(states[section, delay, column]) < 1e-15:  # no denormals
                    states[section, delay, column] = 0
    for row in range(len(frame)):
        values = frame[row]
        for section in range(len(sections)):
            b, near, far = sections[section], states[section, 0], states[section, 1]
            b0, b1, b2, a1, a2 = b[0], b[1], b[2], b[4], b[5]
            for column in range(width):
                value = values[column]
                values[column] = result = b0 * value + near[column]
                near[column] = b1 * value - a1 * result + far[column]
                far[column] = b2 * value - a2 * result
        for column in range(width):
            out[row, column] = values[column]
    return missing


@kernel
def _power(values: Floats) -> float:
    whole = len(values) // 8 * 8
    total = np.float64(dot(values, values, whole))
    for index in range(whole, len(values)):
        total += values[index] ** 2
    return total


@kernel
def _weigh(white: Floats, in_use: int, trust: Floats, first: int, end: int) -> None:
    """A loud moment, such as the MUAP of a unit that is new to the covariance, counts for less."""
    for row in range(first, end):
        trust[row] = 1 / max(_power(white[row]) / in_use, 1.0)


@compiled("f8(f4[:, ::1], f4[:, ::1], intp, f4[::1])")
def take_innovations(fresh: Floats, white: Floats, in_use: int, trust: Floats) -> float:
    """Move on by some samples, and set how far each is trusted. Return their power.

    `white` goes on beyond `trust`, with what is already subtracted from the samples to come.
    """
    values, news = white.reshape(white.size), fresh.reshape(fresh.size)
    later, first = values[len(news) :], len(trust) - len(fresh)
    copy(values, later, len(later))
    values[len(later) :] = 0
    add(values[first * white.shape[1] :], news, 1.0, len(news))
    copy(trust, trust[len(fresh) :], first)
    _weigh(white, in_use, trust, first, len(trust))
    return _power(news) / in_use / len(fresh)


@compiled("void(f4[:, ::1], f8, f8, f4[:, ::1], intp, f4[::1])")
def subtract_wave(
    wave: Floats, size: float, start: float, white: Floats, in_use: int, trust: Floats
) -> None:
    """Take out a wave that begins between two rows."""
    first, width = math.floor(start), white.shape[1]
    for shift in range(2):
        share, at = size * (1 - abs(first + shift - start)), first + shift
        values = white.reshape(white.size)[max(at, 0) * width :]
        part = wave.reshape(wave.size)[max(-at, 0) * width :]
        add(values, part, -share, min(len(values), len(part)))
    _weigh(white, in_use, trust, max(first, 0), len(trust))


@compiled("void(f4[:, ::1], f4[::1], intp, intp, f4[:, ::1], f4[:, ::1])")
def gather_taps(
    white: Floats, trust: Floats, first: int, stride: int, taps: Floats, trusts: Floats
) -> None:
    """Lay out what the filters weigh for each output from row `first` on, times its trust."""
    width = white.shape[1]
    for row in range(len(trusts)):
        for tap in range(trusts.shape[1]):
            trusts[row, tap] = share = trust[first + row + stride * tap]
            values, trusted = white[first + row + stride * tap], taps[row, tap * width :]
            for column in range(width):
                trusted[column] = share * values[column]


@compiled("void(f4[:, ::1], intp, intp[::1], f8, f8, f4[:, ::1], f8[::1])")
def note_outputs(
    fresh: Floats,
    first: int,
    ends: Indices,
    loudest: float,
    forgetting: float,
    kept: Floats,
    powers: np.ndarray,
) -> None:
    """Keep each column of outputs in a ring, at their spikes' samples, and track its power."""
    for index in range(len(kept)):
        power = 0.0
        for row in range(len(fresh)):
            kept[index, (first + row - ends[index]) % kept.shape[1]] = fresh[row, index]
            power += min(fresh[row, index] ** 2, loudest**2)
        powers[index] += forgetting * (power / len(fresh) - powers[index])


@compiled("intp(f4[:, ::1], f8[::1], UniTuple(f8, 3), UniTuple(intp, 3), intp[:, ::1])")
def due_pulses(
    outputs: Floats,
    heights: np.ndarray,
    limits: tuple[float, float, float],
    waits: tuple[int, int, int],
    found: Indices,
) -> int:
    """List the column and row of each pulse whose wait ends in the rows that are new."""
    (lowest, tall, artefact), (behind, wait, long_wait), count = limits, waits, 0
    for index in range(outputs.shape[1]):
        for row in range(behind, len(outputs) - wait):
            height = outputs[row, index]
            if not lowest * heights[index] < height < artefact:
                continue
            last = row + (wait if height > tall * heights[index] else long_wait)
            is_due = behind + long_wait <= last < len(outputs)
            for near in range(row - behind, min(last + 1, len(outputs))):
                is_due &= outputs[near, index] < height or (
                    near >= row and outputs[near, index] == height
                )
            if is_due:
                found[count, 0], found[count, 1] = index, row
                count += 1
    return count
