"""Messages and commands as bytes. docs/reference/bus.md is the specification."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from drivers.errors import InputError, MuapscopeError
from rt import registry
from rt.bus.commands import Command, Entry
from rt.bus.messages import PROTOCOL_VERSION, Message, SignalMessage

MAX_COMMAND_BYTES = 16_384

_SAMPLE = np.dtype("<f4")
_COMMON = [kind for base in (Command, Entry) for kind in base.__subclasses__() if kind is not Entry]
COMMAND_TYPES = dict.fromkeys([*_COMMON, *registry.find("messages", Command)])
_COMMANDS = msgspec.json.Decoder(functools.reduce(operator.or_, COMMAND_TYPES))


class _Envelope(msgspec.Struct):
    version: int


def type_of(kind: type[Message]) -> str:
    """Return the word that opens a message, and that one subscribes to."""
    return str(kind.__struct_config__.tag)


@functools.lru_cache(maxsize=16)
def _samples_follow(_: Any, count: int) -> np.ndarray:
    """Stand in for the samples, with their length and no memory."""
    return np.broadcast_to(np.float32(0), operator.index(count))


def _plain(value: Any) -> Any:
    """msgspec takes none of NumPy's numbers. Samples stand in the JSON as their count."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return len(value)
    raise TypeError(f"{type(value).__name__} cannot be sent")


TYPES = {type_of(k): k for k in (*Message.__subclasses__(), *registry.find("messages", Message))}
to_json = msgspec.json.Encoder(enc_hook=_plain).encode

_WORDS = {kind: word.encode() for word, kind in TYPES.items()}
_DECODERS = {
    word.encode(): msgspec.json.Decoder(kind, dec_hook=_samples_follow)
    for word, kind in TYPES.items()
}


def encode(message: Message) -> list[bytes]:
    """Return the frames of a message: its type, its JSON and, for a signal, its samples."""
    frames = [_WORDS[type(message)], to_json(message)]
    if isinstance(message, SignalMessage):
        frames.append(message.samples.astype(_SAMPLE, copy=False).tobytes())
    return frames


def decode(frames: Sequence[bytes]) -> Message | None:
    """Return the message in some frames, or None if they hold none that this release knows."""
    try:
        version = msgspec.json.decode(frames[1], type=_Envelope).version
        if version != PROTOCOL_VERSION:
            raise MuapscopeError(
                f"The engine speaks protocol {version} and this program {PROTOCOL_VERSION}: "
                "install the same release of muapscope on both sides."
            )
        message = _DECODERS[frames[0]].decode(frames[1])
        if isinstance(message, SignalMessage):
            message.samples = np.frombuffer(frames[2], _SAMPLE).reshape(message.samples.shape)
    except (LookupError, ValueError, RecursionError, msgspec.DecodeError):
        return None
    return message


def decode_command(frames: Sequence[bytes]) -> Command:
    """Return the command in a request, or raise `InputError` with what is wrong with it."""
    if len(frames) != 1:
        raise InputError("A command is one frame of JSON.")
    if len(frames[0]) > MAX_COMMAND_BYTES:
        raise InputError(f"A command may hold {MAX_COMMAND_BYTES} bytes at most.")
    try:
        return _COMMANDS.decode(frames[0])
    except (ValueError, RecursionError, msgspec.DecodeError) as error:
        raise InputError(f"Not a command: {error}.") from None
