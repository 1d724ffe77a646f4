"""Listens to live CAN buses. It never sends a frame."""

from __future__ import annotations

import logging
import os
import time
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from math import inf
from threading import Event, Lock, Thread
from typing import TYPE_CHECKING, Any

from speedcast.errors import ProfileError, suggestion
from speedcast.inputs.lag import ON_TIME, SenderClock
from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.topics.refusals import Refusals
from speedcast.signals import Sample
from speedcast.tracking.leads.lead_selection import LeadSelector

if TYPE_CHECKING:
    from can import BusABC, Message

log = logging.getLogger(__name__)

RETRY_TIME = 0.5
_POLL_TIME = 0.1
_DISCARD = logging.NullHandler()
_UNIX_TIMES = 1e9
"""Adapters that stamp frames below this count from their own power-on."""
_CLOCK_RESET = 1.0  # s. A step back by more is an adapter's counter that has begun again.
_KEEPING_UP = 1.0  # s since the queue was last empty, within which the thread keeps up.
_CAN = ("can",)


class LiveCan:
    """Calls `on_sample` from one thread for each bus, never from two at once.

    Its second argument is the seconds for which the frame has waited. If some of the profile's
    signals come from topics, give it the `MessageMapper`'s `selector`, and the `lock` on it.
    """

    def __init__(
        self,
        profile: Profile,
        on_sample: Callable[[Sample, float], None],
        *,
        interface: str | None = None,
        selector: LeadSelector | None = None,
        refusals: Refusals | None = None,
        lock: AbstractContextManager[Any] | None = None,
    ) -> None:
        from speedcast.inputs.can.decoder import CanDecoder

        self._decoder = CanDecoder(profile, selector)
        self._on_sample = on_sample
        self._settings = {
            name: self._bus_settings(profile, name, interface)
            for name, bus in profile.can_buses.items()
            if not bus.topic
        }
        self._status = dict.fromkeys(self._settings, "not started")
        self._stopping = Event()
        self._lock = lock or Lock()
        self._refusals = refusals or Refusals()
        self._threads: list[Thread] = []

    @property
    def bad_frames(self) -> Counter[str]:
        return self._decoder.bad_frames

    def start(self) -> None:
        """Connect and listen. A bus that cannot be opened is tried again until `stop`."""
        self._stopping.clear()
        # python-can logs each failed attempt. With no handler of its own, Python prints those.
        logging.getLogger("can").addHandler(_DISCARD)
        for name in self._settings:
            arguments = name, self._connect(name)
            self._threads.append(Thread(target=self._listen, args=arguments, daemon=True))
            self._threads[-1].start()

    def stop(self) -> None:
        self._stopping.set()
        while self._threads:
            self._threads.pop().join()
        self._status = dict.fromkeys(self._settings, "stopped")

    def status(self) -> dict[str, str]:
        """Each bus's state ("connected" if all is well), and counts of bad frames by kind."""
        bad = {f"{kind} frames": str(count) for kind, count in dict(self.bad_frames).items()}
        return self._status | bad

    def _bus_settings(self, profile: Profile, name: str, interface: str | None) -> dict[str, Any]:
        import can

        bus = profile.can_buses[name]
        interface = (
            interface
            or bus.interface
            or can.rc.get("interface")
            or os.environ.get("CAN_INTERFACE")
            or can.util.load_file_config().get("interface")
            or "socketcan"
        )
        if interface not in can.VALID_INTERFACES:
            hint = suggestion(interface, sorted(can.VALID_INTERFACES))
            raise ProfileError(f"{profile.name}: buses.{name}: no interface '{interface}'; {hint}")
        return {
            "interface": interface,
            "channel": name if bus.channel is None else bus.channel,
            # SocketCAN applies these in the kernel, so other traffic costs nothing.
            "can_filters": self._decoder.can_filters(name),
            **({"bitrate": bus.bitrate} if bus.bitrate else {}),
            **({"fd": True} if interface == "socketcan" else {}),
        }

    def _connect(self, name: str) -> BusABC | None:
        import can

        try:
            bus = can.Bus(**self._settings[name])
        except Exception as error:  # Each of python-can's drivers has errors of its own.
            self._note_failure(name, error)
            return None
        if self._status[name] in ("not started", "stopped"):
            self._status[name] = "connected"
        return bus

    def _note_failure(self, name: str, error: Exception) -> None:
        if not self._status[name].startswith("reconnecting"):
            log.warning("CAN bus %s: reconnecting: %s", name, error)
        self._status[name] = f"reconnecting: {error}"

    def _listen(self, name: str, bus: BusABC | None) -> None:
        while True:
            if bus is not None:
                try:
                    self._receive(name, bus)
                except Exception as error:  # As in `_connect`.
                    self._note_failure(name, error)
                with suppress(Exception):
                    bus.shutdown()
            if self._stopping.wait(RETRY_TIME):
                return
            bus = self._connect(name)

    def _receive(self, name: str, bus: BusABC) -> None:
        clock, last_stamp = SenderClock(time.time()), -inf
        is_late, emptied = False, time.monotonic()
        while not self._stopping.is_set():
            # Only a read that does not wait shows whether late frames have queued up.
            frame = bus.recv(0 if is_late else _POLL_TIME)
            # SocketCAN opens an interface that is down, and fails only on reading.
            self._status[name] = "connected"
            if frame is None:
                is_late, emptied = False, time.monotonic()
                continue
            if frame.timestamp < last_stamp - _CLOCK_RESET:
                clock = SenderClock(time.time())
            last_stamp, keeps_up = frame.timestamp, time.monotonic() - emptied < _KEEPING_UP
            with self._lock:
                now = time.time()
                lag = max(clock.lag(last_stamp, now, keeps_up), 0.0) if last_stamp else 0.0
                self._take(name, frame, last_stamp if last_stamp > _UNIX_TIMES else now - lag, lag)
            is_late = lag > ON_TIME

    def _take(self, name: str, frame: Message, stamp: float, lag: float) -> None:
        """What goes wrong here is the frame's fault or ours, and not the bus's."""
        try:
            if sample := self._decoder.decode_frame(name, stamp, frame):
                self._on_sample(sample, lag)
        except Exception as error:
            self._refusals.note(_CAN, error)
        else:
            self._refusals.note_use(_CAN)
