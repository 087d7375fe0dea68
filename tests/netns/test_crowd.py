"""Among many neighbours, the daemon reads several packets at each wake-up."""

import itertools
import socket
import time

from bench import speaker
from bench.big_table import forwarded_count
from bench.footprint import add_neighbours, neighbour_packet, send_from
from dvmesh_lab.netns import wait_until

CROWD = 200
# A Unicast Hello with an interval of 0.5 s.
HASTY_HELLO = bytes([0x80, 0, 0, 1, 0, 50])


def test_a_crowd_wakes_it_seldom_and_no_packet_is_left_unread(lab, dvmesh):
    hub, crowd = lab.host("hub"), lab.bare_host("crowd")
    origins = add_neighbours(hub, crowd, CROWD, 1)
    router = dvmesh(hub, "default type wired\n", "")
    seqnos = itertools.count()

    def send_round():
        seqno = next(seqnos)
        for number, origin in enumerate(origins):
            send_from(sender, origin, neighbour_packet(number, seqno))
            time.sleep(0.002)

    with crowd.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender:
        sender.bind(("::", speaker.PORT))
        wait_until(lambda: send_round() or forwarded_count(hub) == CROWD, "every route")

        def is_woken_seldom():
            before = router.wake_ups()
            send_round()
            return router.wake_ups() - before < CROWD / 3

        wait_until(is_woken_seldom, "a round with far fewer wake-ups than packets")

        # Late reading would lose frequent Hellos, so one such neighbour ends it.
        def is_woken_often():
            send_from(sender, origins[0], speaker.packet(speaker.tlv(speaker.HELLO, HASTY_HELLO)))
            return not is_woken_seldom()

        wait_until(is_woken_often, "a round that is read at once")
        wait_until(is_woken_seldom, "the pauses to resume")
        # The link goes while packets are collecting, and is read again when it is back.
        hub.ip("link set to-0 down")
        wait_until(lambda: not router.ask("neighbours"), "the neighbours to go")
        hub.ip("link set to-0 up")
        wait_until(lambda: send_round() or forwarded_count(hub) == CROWD, "the routes to return")
