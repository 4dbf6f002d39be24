"""A DCA1000 that sends to loopback and nowhere else, with none of hlvm's code."""

import socket
import struct
import time

LOOPBACK = "127.0.0.1"
PAYLOAD = 1456


def packet(sequence, offset, content):
    return struct.pack("<I", sequence % 2**32) + offset.to_bytes(6, "little") + content


def packets_of(content, start=0):
    """As they are sent, if `start` bytes went before."""
    first = 1 + start // PAYLOAD
    return [
        packet(first + at // PAYLOAD, start + at, content[at : at + PAYLOAD])
        for at in range(0, len(content), PAYLOAD)
    ]


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


class Card:
    def __init__(self, port):
        self.socket, self._to = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), (LOOPBACK, port)
        self.socket.bind((LOOPBACK, 0))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, packets):
        """Slowly enough for a busy machine with the least of buffers."""
        for count, each in enumerate(packets, 1):
            self.socket.sendto(each, self._to)
            if count % 16 == 0:
                time.sleep(0.01)
