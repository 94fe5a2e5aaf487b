"""Print each firing that a running engine publishes. Needs only pyzmq.

muapscope demo
python examples/subscriber.py [ENDPOINT]
"""

import json
import sys

import zmq

socket = zmq.Context().socket(zmq.SUB)
socket.connect(sys.argv[1] if len(sys.argv) > 1 else "tcp://127.0.0.1:5570")
socket.subscribe("firing")
socket.subscribe("status")

while True:
    if not socket.poll(200):  # on Windows, Ctrl-C cannot interrupt an endless wait
        continue
    message = json.loads(socket.recv_multipart()[1])
    if message["type"] == "status" and message["state"] == "ended":
        break
    if message["type"] == "firing" and message["unit"] != -1:
        print(
            f"{message['time_s']:.4f} s  {message['channel']}  unit {message['unit']}", flush=True
        )
