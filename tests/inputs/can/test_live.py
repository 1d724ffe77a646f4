"""`LiveCan` on python-can's virtual bus."""

import logging
import time
from copy import copy
from queue import Queue
from threading import Lock, Semaphore

import can
import pytest
from can.interfaces.virtual import VirtualBus

from speedcast.errors import ProfileError
from speedcast.inputs.can import live as live_can
from speedcast.inputs.can.decoder import CanDecoder
from speedcast.inputs.can.live import LiveCan
from speedcast.inputs.profile.schema import load_profile
from speedcast.inputs.topics.refusals import Refusals

SPEED = can.Message(arbitration_id=0x100, is_extended_id=False, data=b"\x10\x0e\0\0")


@pytest.fixture
def buses():
    with (
        VirtualBus("can0", preserve_timestamps=True) as first,
        VirtualBus("can1", preserve_timestamps=True) as second,
    ):
        yield {"can0": first, "can1": second}


@pytest.fixture
def listen():
    started = []

    def start(profile):
        samples = Queue()
        started.append(LiveCan(profile, lambda s, _: samples.put(s), interface="virtual"))
        started[-1].start()
        return started[-1], samples

    yield start
    for live in started:
        live.stop()


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_rav4_gives_the_offline_samples_and_nothing_is_sent(
    data, rav4, rav4_frames, buses, listen, monkeypatch
):
    decoded, decode = Semaphore(0), CanDecoder.decode_frame

    def decode_and_tell(*arguments):
        sample = decode(*arguments)
        decoded.release()
        return sample

    monkeypatch.setattr(CanDecoder, "decode_frame", decode_and_tell)
    profile = load_profile(data / "can/rav4.yaml")
    live, samples = listen(profile)
    wanted = {(bus, frame_id) for bus, frame_id, _ in CanDecoder(profile).wanted}
    for frame in rav4_frames[:25000]:
        buses[frame.channel].send(frame)
        if (frame.channel, frame.arbitration_id) in wanted:
            assert decoded.acquire(timeout=20)  # Keeps the two buses in step, as real time would.
    heard = [samples.get() for _ in range(samples.qsize())]
    for name in ("ego_speed", "gap"):
        got, expected = (
            [(s.time, getattr(s, name)) for s in source if getattr(s, name)]
            for source in (heard, rav4)
        )
        assert len(got) > 250
        assert got[5:250] == expected[5:250]
    assert live.status() == {"can0": "connected", "can1": "connected"}
    assert [bus.recv(0) for bus in buses.values()] == [None, None]


def test_it_counts_short_frames_and_reconnects(buses, listen, small_car):
    live, samples = listen(small_car())
    buses["can0"].send(can.Message(arbitration_id=0x100, is_extended_id=False, data=b"\1"))
    wait_for(lambda: live.status().get("short frames") == "1")

    # Something that is no frame makes the driver raise, as a pulled adapter does.
    (receiver,) = (queue for queue in buses["can0"].channel if queue is not buses["can0"].queue)
    receiver.put("unplugged")
    wait_for(lambda: live.status()["can0"].startswith("reconnecting"))
    wait_for(lambda: live.status()["can0"] == "connected")
    buses["can0"].send(SPEED)
    assert samples.get(timeout=20).ego_speed == 10


def test_an_interface_that_stays_down_is_logged_once(listen, small_car, monkeypatch, caplog):
    reads = []

    def fail_as_socketcan_does(*_):
        reads.append(time.monotonic())
        raise can.CanOperationError("Network is down")

    monkeypatch.setattr(logging.getLogger("speedcast"), "handlers", [])
    monkeypatch.setattr(live_can, "RETRY_TIME", 0.01)
    monkeypatch.setattr(VirtualBus, "recv", fail_as_socketcan_does)
    live, _ = listen(small_car())
    wait_for(lambda: len(reads) > 10)
    assert live.status()["can0"] == "reconnecting: Network is down"
    assert caplog.text.count("can0: reconnecting") == 1


def test_an_unknown_interface_is_refused(small_car):
    with pytest.raises(ProfileError, match="did you mean 'socketcan'"):
        LiveCan(small_car(buses={"can0": {"interface": "soketcan"}}), print)


@pytest.mark.parametrize("power_on", [0, 1.7e9], ids=["unix time", "the adapter's own"])
def test_frames_that_wait_say_so_and_keep_their_times(buses, small_car, power_on):
    heard, lock = Queue(), Lock()
    live = LiveCan(small_car(), lambda *pair: heard.put(pair), interface="virtual", lock=lock)

    def send():
        frame = copy(SPEED)
        frame.timestamp = (now := time.time()) - power_on
        buses["can0"].send(frame)
        return now

    live.start()
    send()
    heard.get(timeout=20)
    with lock:
        sent = send()
        time.sleep(0.6)
    sample, lag = heard.get(timeout=20)
    live.stop()
    assert (lag > 0.4, sample.time) == (True, pytest.approx(sent, abs=0.2))


def test_an_error_after_a_frame_is_not_blamed_on_the_bus(buses, small_car):
    refusals = Refusals()
    live = LiveCan(small_car(), lambda *_: 1e200**2, interface="virtual", refusals=refusals)
    live.start()
    for _ in range(3):
        buses["can0"].send(SPEED)
    wait_for(lambda: refusals.tallies["can"].refused == 3)
    assert live.status()["can0"] == "connected"
    assert "OverflowError" in refusals.tallies["can"].cause
    live.stop()
