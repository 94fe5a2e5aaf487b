"""Endpoints as text: which are valid, who can reach them, and by what name."""

import ipaddress
import re

from drivers.errors import InputError

_TCP = re.compile(r"tcp://(?P<host>\[[0-9a-fA-F:.]+\]|[\w.*-]+):(?P<port>\d{1,5}|\*)", re.ASCII)
_EVERY_INTERFACE = {"*", "0.0.0.0", "[::]"}
_LOOPBACK = "127.0.0.1"


def host_of(endpoint: str) -> str | None:
    """Return the host of a TCP endpoint, or None for a Unix socket. Refuse anything else."""
    if endpoint.startswith("ipc://") and endpoint != "ipc://":
        return None
    found = _TCP.fullmatch(endpoint)
    if not found or (found["port"] != "*" and int(found["port"]) > 65535):
        raise InputError(f"{endpoint!r} is not an endpoint: write it as tcp://127.0.0.1:PORT.")
    return _LOOPBACK if found["host"] == "localhost" else found["host"]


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


def reachable(endpoint: str, via: str | None = None) -> str:
    """Turn an endpoint that is bound to every interface into one to connect to.

    `via` is another endpoint of the same machine, if that is not this one.
    """
    if host_of(endpoint) not in _EVERY_INTERFACE:
        return endpoint
    return f"tcp://{(via and host_of(via)) or _LOOPBACK}:{endpoint.rpartition(':')[2]}"
