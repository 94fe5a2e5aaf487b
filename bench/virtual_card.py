"""A real sound card: a private PulseAudio server, which PortAudio sees as "pulse"."""

import ctypes.util
import os
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike


class VirtualCard:
    """Whatever is played into it comes out of both inputs of the device "pulse", bit for bit."""

    def __init__(self, folder: str | Path, rate_hz: int = 48_000) -> None:
        self.rate_hz = rate_hz
        self._folder = Path(folder)
        self._socket = self._folder / "socket"
        self._players: list[subprocess.Popen] = []
        self.environment = {
            "PULSE_SERVER": f"unix:{self._socket}",
            "PULSE_SOURCE": "amp.monitor",
            "PULSE_COOKIE": str(self._folder / "cookie"),
        }
        private = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"], str(folder))
        self._tools = os.environ | self.environment | private
        self._tools["DBUS_SESSION_BUS_ADDRESS"] = f"unix:path={self._folder / 'no-bus'}"

    @staticmethod
    def can_run() -> bool:
        """Return whether PulseAudio and PortAudio are installed."""
        tools = shutil.which("pulseaudio") and shutil.which("paplay")
        return bool(tools and ctypes.util.find_library("portaudio"))

    def plug_in(self) -> None:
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

    def unplug(self) -> None:
        for process in [*self._players, self._server]:
            process.kill()
            process.wait()

    @contextmanager
    def frozen(self) -> Iterator[None]:
        self._server.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._server.send_signal(signal.SIGCONT)

    def play(self, samples: ArrayLike) -> subprocess.Popen:
        """Start playing one channel, in units of full scale. Returns the player's process."""
        path = self._folder / f"played-{len(self._players)}.f32"
        np.asarray(samples, "<f4").tofile(path)
        options = ["--raw", "--format=float32le", "--channels=1", f"--rate={self.rate_hz}"]
        self._players.append(
            subprocess.Popen(["paplay", "--device=amp", *options, path], env=self._tools)
        )
        return self._players[-1]
