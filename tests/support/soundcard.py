"""A real sound card for tests: a private PulseAudio server, which PortAudio sees as "pulse"."""

import ctypes.util
import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest


class VirtualCard:
    """Whatever is played into it comes out of both inputs of the device "pulse", bit for bit."""

    def __init__(self, folder, rate_hz=48_000):
        self.rate_hz = rate_hz
        self._folder = Path(folder)
        self._socket = self._folder / "socket"
        self._server = None
        self._players = []
        self.environment = {
            "PULSE_SERVER": f"unix:{self._socket}",
            "PULSE_SOURCE": "amp.monitor",
            "PULSE_COOKIE": str(self._folder / "cookie"),
        }
        private = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"], str(folder))
        self._tools = os.environ | self.environment | private
        self._tools["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={self._folder / 'no-bus'}"

    def plug_in(self):
        self._socket.unlink(missing_ok=True)
        modules = [
            f"module-null-sink sink_name=amp rate={self.rate_hz} format=float32le norewinds=1",
            f"module-native-protocol-unix socket={self._socket} auth-anonymous=1",
        ]
        options = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm=yes"]
        self._server = subprocess.Popen(
            ["pulseaudio", *options, *(f"--load={module}" for module in modules)],
            env=self._tools,
            stderr=subprocess.DEVNULL,
        )
        deadline_s = time.monotonic() + 30
        while not self._socket.exists():
            assert self._server.poll() is None and time.monotonic() < deadline_s, "no PulseAudio"
            time.sleep(0.02)

    def unplug(self):
        for process in [*self._players, self._server]:
            process.kill()
            process.wait()

    @contextmanager
    def frozen(self):
        self._server.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._server.send_signal(signal.SIGCONT)

    def play(self, samples):
        """Start playing one channel, in units of full scale. Returns the player's process."""
        path = self._folder / f"played-{len(self._players)}.f32"
        np.asarray(samples, "<f4").tofile(path)
        options = ["--raw", "--format=float32le", "--channels=1", f"--rate={self.rate_hz}"]
        self._players.append(
            subprocess.Popen(["paplay", "--device=amp", *options, path], env=self._tools)
        )
        return self._players[-1]


@pytest.fixture
def virtual_card(monkeypatch):
    """A plugged-in card, which this process and its children see as audio:pulse."""
    tools = shutil.which("pulseaudio") and shutil.which("paplay")
    if not (tools and ctypes.util.find_library("portaudio")):
        pytest.skip("needs PulseAudio and PortAudio, which scripts/test installs")
    from drivers.portaudio import rescan

    # Not pytest's own folder, whose path can be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="card") as folder:
        card = VirtualCard(folder)
        for name, value in card.environment.items():
            monkeypatch.setenv(name, value)
        card.plug_in()
        try:
            rescan()
            yield card
        finally:
            card.unplug()
