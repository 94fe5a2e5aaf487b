"""The least that any program could do: pass each block from LSL or a sound card on to ZeroMQ."""

import sys
import threading

import numpy as np
import zmq
from numpy.typing import NDArray

from drivers.lsl.library import load_pylsl
from drivers.portaudio import choose_card, list_cards, load_sounddevice


def main(kind: str, name: str) -> None:
    """Publish the first channel as float32, until killed."""
    socket = zmq.Context().socket(zmq.PUB)
    socket.bind("tcp://127.0.0.1:*")
    print("Publishing at", socket.getsockopt_string(zmq.LAST_ENDPOINT), flush=True)

    def publish(samples: NDArray[np.float32], *_: object) -> None:
        socket.send_multipart([b"block", samples[:, 0].tobytes()])

    if kind == "audio":
        card = choose_card(list_cards(), name)
        settings = {"device": card.number, "channels": card.channels, "latency": card.latency_s}
        with load_sounddevice().InputStream(card.rate_hz, callback=publish, **settings):
            threading.Event().wait()
    pylsl = load_pylsl()
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0], as_numpy=True)
    while True:
        publish(inlet.pull_chunk(pylsl.FOREVER, 4096, min_samples=1)[0])


if __name__ == "__main__":
    main(*sys.argv[1].split(":", 1))
