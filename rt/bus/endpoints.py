"""Where the bus listens, and how its sockets are bound and connected."""

import errno
import ipaddress
import re
import socket
from pathlib import Path

import zmq

from drivers.errors import InputError
from rt.bus.security import secure_viewer

_TCP = re.compile(r"tcp://(?P<host>\[[0-9a-fA-F:.]+\]|[\w.*-]+):(?P<port>\d{1,5}|\*)", re.ASCII)
_EVERY_INTERFACE = {"*", "0.0.0.0", "[::]"}


class EndpointTakenError(InputError):
    """Another program listens there."""


def host_of(endpoint: str) -> str | None:
    """Return the host of a TCP endpoint, or None for a Unix socket. Refuse anything else."""
    if endpoint.startswith("ipc://") and endpoint != "ipc://" and zmq.has("ipc"):
        return None
    found = _TCP.fullmatch(endpoint)
    if not found or (found["port"] != "*" and int(found["port"]) > 65535):
        raise InputError(f"{endpoint!r} is not an endpoint: write it as tcp://127.0.0.1:PORT.")
    return "127.0.0.1" if found["host"] == "localhost" else found["host"]


def is_local(endpoint: str) -> bool:
    """Return whether only this machine can reach an endpoint."""
    host = host_of(endpoint)
    try:
        return host is None or ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def free_beside(endpoint: str, suffix: str) -> str:
    """Return any free port of the same interface, or the Unix socket with a suffix."""
    host = host_of(endpoint)
    return f"{endpoint}.{suffix}" if host is None else f"tcp://{host}:*"


def reachable(endpoint: str, via: str = "tcp://127.0.0.1:*") -> str:
    """Turn an endpoint that is bound to every interface into one to connect to."""
    if host_of(endpoint) not in _EVERY_INTERFACE:
        return endpoint
    return f"tcp://{host_of(via)}:{endpoint.rpartition(':')[2]}"


def bind(listener: zmq.Socket, endpoint: str) -> str:
    """Listen at an endpoint, and return it with the port that it got."""
    host = host_of(endpoint)
    taken = EndpointTakenError(
        f"{endpoint} is taken, perhaps by another engine: choose another with --publish."
    )
    if host is None and _occupied(endpoint.removeprefix("ipc://")):
        raise taken
    listener.ipv6 = "[" in endpoint
    try:
        listener.bind(endpoint.replace("tcp://localhost:", f"tcp://{host}:"))
    except zmq.ZMQError as error:
        if error.errno in (zmq.EADDRINUSE, errno.EADDRINUSE):
            raise taken from None
        raise InputError(
            f"Cannot listen at {endpoint} ({zmq.strerror(error.errno or 0)}): "
            "give an address of this machine and a free port."
        ) from None
    return listener.getsockopt_string(zmq.LAST_ENDPOINT)


def connect(client: zmq.Socket, endpoint: str, keys: str | Path | None) -> None:
    """Connect to an engine, which need not be running yet."""
    client.linger = 0
    client.ipv6 = "[" in endpoint
    if keys:
        secure_viewer(client, Path(keys))
    try:
        client.connect(reachable(endpoint))
    except zmq.ZMQError as error:
        raise InputError(
            f"Cannot connect to {endpoint} ({zmq.strerror(error.errno or 0)}): "
            "write it as tcp://HOST:PORT."
        ) from None


def _occupied(path: str) -> bool:
    """ZeroMQ would delete whatever has the name of its Unix socket, a live engine's included."""
    if not Path(path).is_socket():
        return Path(path).exists()
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(path) == 0
