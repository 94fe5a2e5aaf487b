import tempfile

import pytest

from bench.virtual_card import VirtualCard


@pytest.fixture
def virtual_card(monkeypatch):
    """A plugged-in card, which this process and its children see as audio:pulse."""
    if not VirtualCard.can_run():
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
