"""CURVE encryption, and the list of viewers that an engine admits.

An engine's key folder holds engine.key_secret and, in allowed/, the public key of each viewer.
A viewer's holds engine.key and viewer.key_secret. The engine's folder is a viewer's too, for the
scope on its own machine. The files are ZeroMQ's usual certificates.
"""

import re
import shutil
import threading
from pathlib import Path

import zmq
from zmq.auth import certs
from zmq.utils import z85

from drivers.errors import InputError

_MEND = "make the keys with `muapscope keys`"


def make_engine_keys(folder: Path) -> bool:
    """Make an engine's key folder. Return False, changing nothing, if it has keys already."""
    if (folder / "engine.key_secret").exists():
        return False
    if folder.is_file():
        raise InputError(f"{folder} is a file: name a folder for the keys.")
    _make_pair(folder, "engine")
    _allow(folder, folder, "local")
    return True


def add_viewer(folder: Path, name: str) -> Path:
    """Make and allow the keys of one more viewer, and return the folder to hand over."""
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise InputError(f"{name!r} cannot name a viewer: use letters, digits and hyphens.")
    theirs = folder / "viewers" / name
    if theirs.exists() or (folder / "allowed" / f"{name}.key").exists():
        raise InputError(f"There is a viewer {name!r} already: choose another name.")
    _allow(folder, theirs, name)
    shutil.copy(folder / "engine.key", theirs)
    return theirs


def secure_viewer(client: zmq.Socket, folder: Path) -> None:
    """Give a socket a viewer's keys, before it connects."""
    client.curve_publickey, client.curve_secretkey = _load(folder / "viewer.key_secret")
    client.curve_serverkey = _load(folder / "engine.key")[0]


def secure_engine(listener: zmq.Socket, folder: Path) -> None:
    """Give a socket the engine's keys, before it is bound."""
    listener.curve_publickey, listener.curve_secretkey = _load(folder / "engine.key_secret")
    listener.curve_server = True


def admit_only_allowed(context: zmq.Context, folder: Path) -> None:
    """Check each peer of a context against the allow-list, until the context ends (RFC 27)."""
    allowed = {z85.decode(_load(path)[0]) for path in (folder / "allowed").glob("*.key")}
    if not allowed:
        raise InputError(f"{folder} allows no viewer: {_MEND}.")
    gate = context.socket(zmq.REP)
    gate.bind("inproc://zeromq.zap.01")

    def answer() -> None:
        try:
            while True:
                version, request, *_, mechanism, key = gate.recv_multipart()
                status = b"200" if mechanism == b"CURVE" and key in allowed else b"400"
                gate.send_multipart([version, request, status, b"", b"", b""])
        except zmq.ContextTerminated:
            return
        finally:
            gate.close(linger=0)

    threading.Thread(target=answer, name="allow-list", daemon=True).start()


def _allow(engine_folder: Path, viewer_folder: Path, name: str) -> None:
    _make_pair(viewer_folder, "viewer")
    (engine_folder / "allowed").mkdir(mode=0o700, exist_ok=True)
    (viewer_folder / "viewer.key").rename(engine_folder / "allowed" / f"{name}.key")


def _make_pair(folder: Path, name: str) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    (folder / f"{name}.key_secret").touch(mode=0o600, exist_ok=False)
    certs.create_certificates(folder, name)


def _load(path: Path) -> tuple[bytes, bytes]:
    """Return the public and the secret key of a certificate. A public one has no secret."""
    try:
        public, secret = certs.load_certificate(path)
        wanted = [public, secret or b""] if path.suffix == ".key_secret" else [public]
        if all(len(z85.decode(key)) == 32 for key in wanted):
            return public, secret or b""
    except (OSError, ValueError, LookupError):
        pass
    raise InputError(f"{path} is missing or holds no key: {_MEND}.")
