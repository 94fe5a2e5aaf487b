"""How the bus's sockets are bound, connected and waited on."""

import errno
import math
import socket
import time
from pathlib import Path

import zmq

from drivers.errors import InputError
from rt.bus.endpoints import host_of, reachable
from rt.bus.security import secure_viewer

PROBE_EVERY_S = 3
WAKE_EVERY_S = 0.2  # on Windows, Ctrl-C does not interrupt ZeroMQ's wait


def bind(listener: zmq.Socket, endpoint: str) -> str:
    """Listen at an endpoint, and return it with the port that it got."""
    host = host_of(endpoint)
    cause = "it is taken, perhaps by another engine"
    if host is not None or not _occupied(endpoint.removeprefix("ipc://")):
        listener.ipv6 = "[" in endpoint
        try:
            listener.bind(endpoint.replace("tcp://localhost:", f"tcp://{host}:"))
            return listener.getsockopt_string(zmq.LAST_ENDPOINT)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EADDRINUSE, errno.EADDRINUSE):
                cause = zmq.strerror(error.errno or 0)
    raise InputError(
        f"Cannot listen at {endpoint} ({cause}): choose a free port of this machine, "
        "with --publish or under [bus] in the config file."
    )


def connect(client: zmq.Socket, endpoint: str, keys: str | Path | None) -> None:
    """Connect to an engine, which need not be running yet."""
    client.linger = 0
    client.ipv6 = "[" in endpoint
    # A subscriber sends nothing, so it would never learn that the engine's machine has restarted.
    client.tcp_keepalive = 1
    client.tcp_keepalive_idle = client.tcp_keepalive_intvl = PROBE_EVERY_S
    if keys:
        secure_viewer(client, Path(keys))
    try:
        client.connect(reachable(endpoint))
    except zmq.ZMQError as error:
        raise InputError(
            f"Cannot connect to {endpoint} ({zmq.strerror(error.errno or 0)}): "
            "write it as tcp://HOST:PORT."
        ) from None


def receive(client: zmq.Socket, deadline_s: float) -> list[bytes] | None:
    """Return the next message's frames, or None once `time.monotonic` has reached a deadline."""
    while True:
        try:
            return client.recv_multipart(zmq.NOBLOCK)
        except zmq.Again:
            left_s = deadline_s - time.monotonic()
        if not left_s > 0:
            return None
        client.poll(math.ceil(1000 * min(left_s, WAKE_EVERY_S)))


def _occupied(path: str) -> bool:
    """ZeroMQ would delete whatever has the name of its Unix socket, a live engine's included."""
    if not Path(path).is_socket():
        return Path(path).exists()
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(path) == 0
