import json

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError, MuapscopeError
from rt.bus import codec, commands
from rt.bus.messages import Alarm, FiringMessage, GapMessage, SignalMessage

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)
numbers = st.floats(allow_nan=False, allow_infinity=False)
firings = st.builds(
    FiringMessage,
    channel=st.text(),
    time_s=numbers,
    unit=st.integers(-1, 2**40),
    decided_s=numbers,
    confidence=numbers,
)
gaps = st.builds(GapMessage, start_s=numbers, end_s=numbers, reason=st.text())


def signal(samples):
    return SignalMessage(
        channel="µ", start_s=1.5, rate_hz=2e4, amplitude_unit="uV", samples=samples
    )


@quick
@given(firings | gaps)
def test_a_message_comes_back_exactly(message):
    assert codec.decode(codec.encode(message)) == message


@quick
@given(st.lists(st.integers(0, 2**32 - 1)))
def test_samples_come_back_bit_for_bit(bits):
    samples = np.array(bits, np.uint32).view(np.float32)
    assert codec.decode(codec.encode(signal(samples))).samples.tobytes() == samples.tobytes()


def test_the_bytes_are_as_documented():
    kind, body, samples = codec.encode(signal(np.array([1.0, 9.0, -2.0])[::2]))
    assert (kind, samples) == (b"signal", b"\x00\x00\x80\x3f\x00\x00\x00\xc0")
    assert json.loads(body) == {
        **{"type": "signal", "version": 1, "engine": "", "seq": 0, "channel": "µ"},
        **{"start_s": 1.5, "rate_hz": 20000.0, "amplitude_unit": "uV", "samples": 2},
    }


def test_a_message_cut_at_any_byte_is_no_message():
    frames = codec.encode(signal(np.ones(3, np.float32)))
    for index, frame in enumerate(frames):
        assert codec.decode(frames[:index]) is None
        for length in range(len(frame)):
            assert codec.decode([*frames[:index], frame[:length], *frames[index + 1 :]]) is None


def test_what_a_later_release_adds_is_passed_over():
    gap = b'{"type":"gap","version":1,"start_s":1,"end_s":2,"reason":"","new":[]}'
    assert codec.decode([b"gap", gap]).end_s == 2
    assert codec.decode([b"novel", b'{"type":"novel","version":1}']) is None
    assert msgspec.json.decode(b'{"kind":"novel","text":""}', type=Alarm).kind == "novel"


def test_another_protocol_is_named():
    with pytest.raises(MuapscopeError, match="protocol 2"):
        codec.decode([b"gap", b'{"type":"gap","version":2}'])


@quick
@given(st.lists(st.binary(), max_size=3))
def test_random_bytes_are_neither_message_nor_command(frames):
    assert codec.decode(frames) is None
    with pytest.raises(InputError):
        codec.decode_command(frames)


def test_a_command_is_plain_json():
    request = b'{"type": "reject_unit", "channel": "EMG", "unit": 3}'
    assert codec.decode_command([request]) == commands.RejectUnit(channel="EMG", unit=3)
