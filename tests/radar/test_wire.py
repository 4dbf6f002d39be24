"""From a card's packets, whatever befalls them, to whole frames with their true numbers."""

import io
import tracemalloc

import dpkt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from card import PAYLOAD, packet, packets_of
from hlvm.radar._captures.wire import Event, Receiver, backlog, read_record, record_version
from hlvm.radar._captures.wire.record import Recorder

SIZE, CARD, OTHER = 8192, ("127.0.0.1", 1024), ("127.0.0.1", 999)
RNG = np.random.default_rng(0)
FRAMES, ANEW = ([RNG.bytes(SIZE) for _ in range(12)] for _ in range(2))
SENT = packets_of(b"".join(FRAMES))
ALL = dict(enumerate(FRAMES))


def received(*arrivals, skipped=0):
    """Each arrival is a list of the card's packets, a (packet, sender), or a pause in seconds."""
    events, now_us = [], 10**15
    receiver = Receiver(skipped, 100, events.append)
    receiver.start(SIZE)
    for arrival in arrivals:
        if isinstance(arrival, float):
            now_us += round(1e6 * arrival)
            continue
        for each in [arrival] if isinstance(arrival, tuple) else [(p, CARD) for p in arrival]:
            receiver.take(*each, now_us)
    receiver.finish()
    numbers = [n for e in events for n in (e.first, e.first + e.frames - 1) if e.frames]
    assert numbers == sorted(numbers)
    return {e.first: e.content for e in events if e.kind == "frame"}, events, receiver.counts()


def without(*numbers):
    return {n: frame for n, frame in ALL.items() if n not in numbers}


def losses(events):
    return [event[:3] for event in events if event.kind in ("cut", "lost")]


def test_a_clean_stream_and_one_joined_in_mid_frame():
    assert received(SENT)[::2] == (ALL, (len(SENT), 0, 0))
    frames, events, _ = received(SENT[14:])
    assert (frames, losses(events)) == (without(0, 1, 2), [("cut", 2, 1)])
    assert received(packets_of(bytes(100) + b"".join(FRAMES)), skipped=100)[0] == ALL


def test_a_packet_across_two_frames_loses_both_and_the_last_frame_is_accounted_for():
    frames, events, _ = received(SENT[:11], SENT[12:-1])
    assert (frames, losses(events)) == (without(1, 2, 11), [("lost", 1, 2), ("lost", 11, 1)])


def test_a_late_packet_counts_until_a_later_frame_is_whole():
    assert received(SENT[:3], SENT[4:9], SENT[3:4], SENT[9:])[0] == ALL
    frames, _, counts = received(SENT[:3], SENT[4:13], SENT[3:4], SENT[13:])
    assert (frames, counts) == (without(0), (len(SENT), 1, 0))


@pytest.mark.parametrize("again", [slice(20, 21), slice(0, 1), slice(0, 7), slice(6, 30)])
def test_repeated_packets_and_frames_change_nothing(again):
    assert received(SENT[:30], SENT[again], SENT[30:])[0] == ALL


def test_another_card_and_junk_are_left_out_even_if_junk_comes_first():
    other = packets_of(b"".join(ANEW))
    junk = [b"", b"hello", bytes(2000), RNG.bytes(1466), packet(31, 2**47, bytes(PAYLOAD))]
    mixed = [
        each for pair in zip(SENT, other, strict=True) for each in ([pair[0]], (pair[1], OTHER))
    ]
    frames, _, counts = received(*((j, OTHER) for j in junk), *mixed[:60], junk, *mixed[60:])
    assert (frames, counts) == (ALL, (len(SENT), 0, len(other) + 2 * len(junk)))


@pytest.mark.parametrize("at", [5, 8, 10, 12])
def test_a_false_packet_with_the_counters_of_a_true_one_gives_no_wrong_frame(at):
    false = [packet(9, 8 * PAYLOAD, bytes(PAYLOAD))]
    frames = received(SENT[:at], false, SENT[at:])[0]
    assert frames in (ALL, without(1))


def test_a_count_that_leaps_keeps_its_numbers_and_one_stray_leap_moves_nothing():
    far = 10**9
    frames, events, _ = received(SENT[:17], packets_of(b"".join(ANEW), far * SIZE))
    assert frames == {0: FRAMES[0], 1: FRAMES[1], 2: FRAMES[2]} | dict(enumerate(ANEW, far))
    assert losses(events) == [("lost", 3, far - 3)]
    strays = [packets_of(bytes(PAYLOAD), n * 1000 * PAYLOAD)[0] for n in range(1, 40)]
    assert received(SENT[:20], strays, SENT[20:])[0] == ALL


def test_the_sequence_number_may_wrap():
    start = (2**32 - 20) * PAYLOAD // SIZE
    frames = received(packets_of(b"".join(FRAMES), start * SIZE))[0]
    assert frames == dict(enumerate(FRAMES, start))


@pytest.mark.parametrize("again", [FRAMES, ANEW], ids=["the same samples", "others"])
@pytest.mark.parametrize(("pause_s", "first"), [(0.0, 4), (1.0, 12), (60.0, 602)])
def test_after_a_restart_the_numbers_go_on_by_the_clock(again, pause_s, first):
    frames, events, counts = received(SENT[:20], pause_s, packets_of(b"".join(again)))
    assert frames == dict(enumerate(FRAMES[:3])) | dict(enumerate(again, first))
    (warning,) = [event.text for event in events if event.kind == "warning"]
    assert f"Its frame 0 is listed as frame {first}" in warning
    assert (losses(events), counts[1]) == ([("lost", 3, 1)], 0)


@given(st.lists(st.tuples(st.sampled_from("lrd"), st.integers(0, 60), st.integers(1, 20))))
def test_no_loss_repeat_or_delay_gives_a_wrong_frame(faults):
    packets = list(SENT)
    for fault, at, delay in faults[:8]:
        hit = packets[at] if fault == "r" else packets.pop(at)
        if fault != "l":
            packets.insert(at + delay, hit)
    frames = received(packets)[0]
    assert frames.items() <= ALL.items()
    assert len(frames) >= len(ALL) - 2 * sum(fault != "r" for fault, *_ in faults[:8])


def test_memory_stays_flat_if_no_frame_is_ever_whole():
    receiver, held = Receiver(0, 100, lambda _: None), []
    receiver.start(SIZE)
    tracemalloc.start()
    for n in range(6000):
        receiver.take(packet(1 + 2 * n, 2 * n * PAYLOAD, bytes(PAYLOAD)), CARD, 1)
        receiver.take(packet(1, n, b"junk"), ("127.0.0.1", n), 1)
        if n in (1000, 5999):
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 2 * SIZE


def test_frames_that_wait_too_long_are_dropped_for_the_newest(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(backlog, "monotonic", lambda: clock[0])
    queue = backlog.Backlog()
    for number in range(6):
        queue.put(Event("frame", number, 1, b"x"))
    taken = []
    for wait_s in (0, 5, 0.9, 0.2, 0):  # the first frame may take its time
        clock[0] += wait_s
        taken.append(queue.take()[:3])
    assert taken == [*(("frame", n, 1) for n in range(3)), ("dropped", 3, 2), ("frame", 5, 1)]


def test_the_backlog_is_bounded_while_nobody_reads(monkeypatch):
    monkeypatch.setattr(backlog, "_MOST_BYTES", 10 * SIZE)
    queue = backlog.Backlog()
    for number in range(1001):
        queue.put(Event("frame", number, 1, FRAMES[0]))
    assert [queue.take()[:3] for _ in range(2)] == [("dropped", 0, 1000), ("frame", 1000, 1)]


def test_a_record_is_a_pcapng_that_another_library_reads(tmp_path):
    arrivals = [(each, CARD, 10**15 + n) for n, each in enumerate([*SENT, b"", b"odd"])]
    recorder = Recorder(str(tmp_path / "r"), ("127.0.0.1", 4098), pytest.fail)
    for arrival in arrivals:
        recorder.add(*arrival)
    recorder.close()
    content = (tmp_path / "r").read_bytes()
    assert (record_version(content), list(read_record(io.BytesIO(content)))) == (1, arrivals)
    read = list(dpkt.pcapng.Reader(io.BytesIO(content)))
    for (time_s, record), (datagram, _, time_us) in zip(read, arrivals, strict=True):
        udp = dpkt.ip.IP(record).data
        assert (udp.data, udp.sport, udp.dport) == (datagram, 1024, 4098)
        assert (round(time_s * 1e6), dpkt.in_cksum(record[:20])) == (time_us, 0)
