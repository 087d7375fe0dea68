"""A numbered stream of datagrams between two hosts."""

import socket
import threading

from dvmesh_lab.netns import wait_until
from dvmesh_lab.on_demand import PORT, udp_listener


class Stream:
    """The receiver never answers."""

    def __init__(self, source, sink, gap_s=0.01):
        self.sent, self.received = 0, []
        self.gap_s, self.address = gap_s, (sink.ipv4, PORT)
        self.sender = source.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.listener = udp_listener(sink)
        self.listener.setblocking(False)
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self.run, daemon=True)

    def __enter__(self):
        self.thread.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        self.sender.close()
        self.listener.close()

    def run(self):
        while not self.stopping.is_set():
            try:
                self.sender.sendto(b"%d" % self.sent, self.address)
            except OSError:
                pass  # It counts as lost.
            self.sent += 1
            self.stopping.wait(self.gap_s)
            self.collect()

    def collect(self):
        try:
            while True:
                self.received.append(int(self.listener.recv(100)))
        except BlockingIOError:
            return len(self.received)

    def stop(self):
        self.stopping.set()
        self.thread.join()

    def await_arrivals(self, count=1):
        """Of packets that have yet to be sent."""
        first = self.sent
        wait_until(lambda: sum(number >= first for number in self.received) >= count,
                   f"{count} more packets", 60 + count * self.gap_s)

    def assert_nothing_lost(self):
        self.stop()
        wait_until(lambda: self.collect() == self.sent, "the last packets")
