"""Everything that the node does between its subscriptions and its publishers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from statistics import median
from threading import RLock
from time import monotonic
from typing import Any, Protocol

from speedcast.control.energy import EnergyPreview, preview
from speedcast.control.warning import CollisionWarning, Threat
from speedcast.forecaster import Forecaster, prepare_model
from speedcast.inputs.checks import SignalChecks
from speedcast.inputs.profile.schema import DEFAULT_BUS, load_profile
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.prediction.forecast import Forecast
from speedcast.ros.adaptation_keeper import AdaptationKeeper
from speedcast.ros.diagnostics import SECOND_LEAD, InputMonitor, Level, Status
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import UnstampedSamples, ZeroStamps
from speedcast.signals import HELD, Sample

_LATENCIES_KEPT = 50


class Outlet(Protocol):
    def send_forecast(self, forecast: Forecast) -> None: ...

    def send_control(self, forecast: Forecast, threat: Threat, energy: EnergyPreview) -> None: ...


class Pipeline:
    """Thread-safe, since each live CAN bus calls in from a thread of its own."""

    def __init__(
        self, settings: Settings, outlet: Outlet, clock: Callable[[], float] = monotonic
    ) -> None:
        self.settings = settings
        self._outlet, self._clock = outlet, clock
        self._lock = RLock()
        self._profile = profile = load_profile(settings.vehicle)
        self.mapper = MessageMapper(profile)
        self._can = None
        if profile.uses_live_can:
            from speedcast.inputs.can.live import LiveCan  # Needs the `can` extra.

            self._can = LiveCan(profile, self.take_sample, selector=self.mapper.lead_selector)
        self._forecaster = Forecaster(settings.model, lead=settings.lead or None)
        self._warning = CollisionWarning(settings.warning)
        self._keeper = None
        if settings.adaptation_file:
            file = settings.adaptation_file
            self._keeper = AdaptationKeeper(file, self._forecaster, self._lock, clock())
        self._monitor = InputMonitor(self._origins(), self._optional(), SignalChecks(), clock())
        self._zero_stamps, self._unstamped = ZeroStamps(), UnstampedSamples()
        self._held_topics = {
            topic for topic in self.mapper.topics if set(self.mapper.signals_of(topic)) <= {*HELD}
        }
        self._latencies: deque[float] = deque(maxlen=_LATENCIES_KEPT)
        self._forecasts = 0

    def _origins(self) -> dict[str, str]:
        origins = {s: topic for topic in self.mapper.topics for s in self.mapper.signals_of(topic)}
        for key, feed in self._profile.feeds.items():
            for signal in self._profile.signals_of(key):
                origins.setdefault(signal, feed.bus or DEFAULT_BUS)
        return origins

    def _optional(self) -> set[str]:
        unasked = {*SECOND_LEAD} if self._profile.tracks else set()
        return self._profile.optional_signals | unasked

    def start(self) -> None:
        if self._can:
            self._can.start()

    def close(self) -> str:
        """Stop listening and save. Returns why saving failed, if it did."""
        if self._can:
            self._can.stop()
        return self._keeper.save() if self._keeper else ""

    def take_message(self, topic: str, message: Any, receive_time: float) -> None:
        with self._lock:
            now = self._clock()
            sample = self.mapper.convert(topic, message, receive_time)
            if sample is None:
                return
            unstamped = topic in self._held_topics and not self.mapper.stamp(topic, message)
            waits_on = topic if unstamped else ""
            if self._zero_stamps.settled or self._can:
                self._forecast(waits_on, sample, now)
            else:
                stamp = None if waits_on else self.mapper.stamp(topic, message)
                for released in self._zero_stamps.release(waits_on, sample, stamp):
                    self._forecast(*released, now)
            self._monitor.note(sample, now)

    def take_sample(self, sample: Sample) -> None:
        with self._lock:
            now = self._clock()
            self._forecast("", sample, now)
            self._monitor.note(sample, now)

    def _forecast(self, unstamped_topic: str, sample: Sample, arrived: float) -> None:
        if unstamped_topic:
            self._unstamped.waiting[unstamped_topic].append((arrived, sample))
            return
        if self._unstamped.waiting and sample.ego_speed is not None:
            for earlier in self._unstamped.release(sample.time, arrived):
                self._forecaster.update(*earlier)
        forecast = self._forecaster.update(*sample)
        if forecast is None:
            return
        self._outlet.send_forecast(forecast)
        self._latencies.append(self._clock() - arrived)
        self._forecasts += 1
        energy = preview(forecast, self._profile.road_load)
        self._outlet.send_control(forecast, self._warning.update(forecast), energy)

    def apply(self, settings: Settings) -> None:
        """Take all of the new settings or, on a `SpeedcastError`, none.

        A new model can take seconds to load, during which other threads go on forecasting.
        """
        if settings.model != self.settings.model:
            model = prepare_model(settings.model, settings.lead or None)
            if self._keeper:
                self._keeper.switch(model)
            else:
                with self._lock:
                    self._forecaster.set_model(model)
        with self._lock:
            self._warning.settings = settings.warning
            self.settings = settings

    def review(self) -> list[Status]:
        """Do the periodic chores, and say how things are. Call it a few times a second."""
        with self._lock:
            now, settings = self._clock(), self.settings
            inputs = self._monitor.review(self._forecaster.health, settings.input_timeout, now)
            if findings := self.mapper.lead_selector.findings:
                inputs = [s.warning_of(findings) if s.name == "gap" else s for s in inputs]
            statuses = [self._forecast_status(speed=inputs[0]), *inputs]
            if self._profile.can_buses:
                statuses.append(self._can_status())
            if self._keeper:
                self._keeper.save_if_due(settings.adaptation_period, now)
                statuses.append(self._keeper.status())
            return statuses

    def _forecast_status(self, speed: Status) -> Status:
        forecaster = self._forecaster
        values = {
            "model": forecaster.model_name,
            "forecasts": str(self._forecasts),
            "clock_jumps": str(forecaster.health.clock_jumps),
        }
        if self._latencies:
            values["latency_ms"] = f"{1e3 * median(self._latencies):.3f}"
            values["latency_max_ms"] = f"{1e3 * max(self._latencies):.3f}"
        for horizon, error in enumerate(forecaster.running_error.tolist(), 1):
            values[f"running_error_{horizon}s"] = f"{error:.3f}"
        if speed.level is Level.ERROR:
            return Status("forecast", Level.ERROR, "waiting for ego_speed", values)
        return Status("forecast", Level.OK, "forecasting", values)

    def _can_status(self) -> Status:
        values = {f"{kind} frames in topics": str(n) for kind, n in self.mapper.bad_frames.items()}
        values |= self._can.status() if self._can else {}
        down = [
            bus for bus in self._profile.can_buses if values.get(bus) not in (None, "connected")
        ]
        message = "; ".join(f"{bus}: {values[bus]}" for bus in down)
        return Status("can", Level.ERROR if down else Level.OK, message or "ok", values)
