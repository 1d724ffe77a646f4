"""Everything that the node does between its subscriptions and its publishers."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from math import inf
from pathlib import Path
from statistics import median
from threading import RLock
from time import monotonic
from typing import Any, Protocol

from speedcast.control.energy import EnergyPreview, prepare_energy, preview
from speedcast.control.warning import CollisionWarning, Threat
from speedcast.errors import SpeedcastError
from speedcast.forecaster import Forecaster, prepare_model
from speedcast.inputs.checks import SignalChecks
from speedcast.inputs.profile.schema import DEFAULT_BUS, load_profile
from speedcast.inputs.profile.sources import Geometry
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.prediction.forecast import Forecast
from speedcast.ros.adaptation_keeper import AdaptationKeeper
from speedcast.ros.diagnostics import SECOND_LEAD, InputMonitor, Level, Status
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import UnstampedSamples, ZeroStamps
from speedcast.samples import Array
from speedcast.signals import HELD, SIGNALS, Sample

_LATENCIES_KEPT = 50
_CAR_FOLLOWING = {"ego_speed", "gap", *SIGNALS["gap"].speeds}


class Outlet(Protocol):
    def send_forecast(self, forecast: Forecast) -> None: ...

    def send_control(
        self, forecast: Forecast, threat: Threat, ready: bool, energy: EnergyPreview
    ) -> None: ...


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
        route = _read_route(settings.route_file)  # Before compiling, so that a fault shows at once.
        self._forecaster = Forecaster(
            settings.model, lead=settings.lead or None, road_load=profile.road_load
        )
        prepare_energy()
        if route is not None:
            self._forecaster.set_route(route)
        self._warning = CollisionWarning(settings.warning)
        self._keeper = None
        if settings.adaptation_file:
            file = settings.adaptation_file
            self._keeper = AdaptationKeeper(file, self._forecaster, self._lock, clock())
        self._monitor = InputMonitor(
            self._origins(), self._optional(), SignalChecks(profile), clock()
        )
        self._zero_stamps, self._unstamped = ZeroStamps(), UnstampedSamples()
        self._held_topics = {
            topic for topic in self.mapper.topics if set(self.mapper.signals_of(topic)) <= {*HELD}
        }
        self._latencies: deque[float] = deque(maxlen=_LATENCIES_KEPT)
        self._forecasts, self._route = 0, "none"
        self._pose_time, self._posed_at, self._has_path = -inf, -inf, False

    def _origins(self) -> dict[str, str]:
        origins = {s: topic for topic in self.mapper.topics for s in self.mapper.signals_of(topic)}
        for key, feed in self._profile.feeds.items():
            for signal in self._profile.signals_of(key):
                origins.setdefault(signal, feed.bus or DEFAULT_BUS)
        return origins

    def _optional(self) -> set[str]:
        unasked = {*SECOND_LEAD} if self._profile.tracks else set()
        return self._profile.optional_signals | unasked

    def expects_more(self, is_published: Callable[[str], object]) -> bool:
        """Whether signals are at hand that may need what `compile_the_rest` compiles."""
        mapper = self.mapper
        topics = [topic for topic in mapper.topics if {*mapper.signals_of(topic)} - _CAR_FOLLOWING]
        return bool(self._can or self.settings.route_file or any(map(is_published, topics)))

    def compile_the_rest(self) -> None:
        """A new forecaster has only what the speed and a radar need. Any thread may call this."""
        prepare_model(self.settings.model, self.settings.lead or None)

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
            while self.mapper.path_updates:
                self._forecaster.update_path(self.mapper.path_updates.pop(0))
                self._has_path = True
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
        self._forecasts, self._route = self._forecasts + 1, forecast.route
        energy = preview(forecast, self._profile.road_load)
        threat = self._warning.update(forecast)
        self._outlet.send_control(forecast, threat, self._warning.ready, energy)

    def apply(self, settings: Settings, new_route: bool = False) -> None:
        """Take all of the new settings or, on a `SpeedcastError`, none.

        A new model or route can take seconds to load, while other threads go on forecasting.
        `new_route` reads the route's file again even if its name is the same.
        """
        new_route = new_route or settings.route_file != self.settings.route_file
        route = _read_route(settings.route_file) if new_route else None
        if settings.model != self.settings.model:
            model = prepare_model(settings.model, settings.lead or None)
            if self._keeper:
                self._keeper.save()
            with self._lock:
                self._forecaster.set_model(model)
        elif route is not None:
            self.compile_the_rest()
        with self._lock:
            if new_route:
                self._forecaster.set_route(route)
            self._warning.settings = settings.warning
            self.settings = settings

    def review(self) -> list[Status]:
        """Do the periodic chores, and say how things are. Call it a few times a second."""
        with self._lock:
            now, settings = self._clock(), self.settings
            inputs = self._monitor.review(self._forecaster.health, settings.input_timeout, now)
            problems = {"power": [text]} if (text := self._forecaster.power_problem) else {}
            for found in list(self.mapper.lead_selector.findings):
                text = found if isinstance(found, str) else found.text
                subject = "yaw_rate" if text.startswith("yaw_rate") else "gap"
                problems.setdefault(subject, []).append(text)
            inputs = [s.warning_of(problems[s.name]) if s.name in problems else s for s in inputs]
            statuses = [self._forecast_status(speed=inputs[0]), *inputs]
            if self._profile.pose:
                statuses.append(self._pose_status(self._profile.pose, now))
            if self._profile.route or settings.route_file:
                statuses.append(self._route_status())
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

    def _pose_status(self, pose: Geometry, now: float) -> Status:
        poses = self.mapper.poses
        if poses.times and poses.times[-1] != self._pose_time:
            self._pose_time, self._posed_at = poses.times[-1], now
        age = now - self._posed_at
        values = {"source": pose.topic, "frame": poses.frame or "", "age_s": f"{age:.2f}"}
        if age <= self.settings.input_timeout:
            return Status("pose", Level.OK, "ok", values)
        if age == inf and pose.optional:
            return Status("pose", Level.OK, "not provided", values)
        cause = "missing" if age == inf else "stale"
        message = f"pose on {pose.topic} is {cause}; objects and paths in its frame are not used"
        return Status("pose", Level.WARN, message, values)

    def _route_status(self) -> Status:
        file, path = self.settings.route_file, self._profile.route
        values = {"source": path.topic if path and (self._has_path or not file) else file}
        problem = self._forecaster.route_problem
        if file and not self._has_path and not self._forecaster.health.inputs["latitude"].accepted:
            problem = f"the route in {file} needs latitude and longitude, and none have come"
        values["route"] = self._route
        return Status("route", Level.WARN if problem else Level.OK, problem or "ok", values)

    def _can_status(self) -> Status:
        values = {f"{kind} frames in topics": str(n) for kind, n in self.mapper.bad_frames.items()}
        values |= self._can.status() if self._can else {}
        down = [
            bus for bus in self._profile.can_buses if values.get(bus) not in (None, "connected")
        ]
        message = "; ".join(f"{bus}: {values[bus]}" for bus in down)
        return Status("can", Level.ERROR if down else Level.OK, message or "ok", values)


def _read_route(file: str) -> Array | None:
    if not file:
        return None
    from speedcast.inputs.routes import read_route

    try:
        return read_route(Path(file).expanduser())
    except RuntimeError as error:
        raise SpeedcastError(f"route_file: '{file}' needs a home folder") from error
