"""Everything that the node does between its subscriptions and its publishers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from threading import RLock
from time import monotonic
from typing import Any, Protocol

from speedcast.control.energy import EnergyPreview, preview
from speedcast.control.warning import CollisionWarning, Threat
from speedcast.errors import SpeedcastError
from speedcast.findings import Finding
from speedcast.forecaster import Forecaster, prepare_model
from speedcast.inputs.profile.schema import load_profile
from speedcast.inputs.topics.cdr import DamagedMessageError, Decoder
from speedcast.inputs.topics.leaps import SpeedLeaps
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.inputs.topics.refusals import Refusal
from speedcast.prediction.forecast import Forecast
from speedcast.ros.adaptation_keeper import AdaptationKeeper
from speedcast.ros.diagnostics import LONGEST_LAG, Status
from speedcast.ros.review import Review
from speedcast.ros.settings import Settings
from speedcast.ros.stamps import UnstampedSamples, ZeroStamps
from speedcast.samples import Array
from speedcast.signals import HELD, Sample

_FORECAST = ("forecast",)


class Outlet(Protocol):
    def send_forecast(self, forecast: Forecast) -> None: ...

    def send_control(
        self, forecast: Forecast, threat: Threat, ready: bool, energy: EnergyPreview, lag: float
    ) -> None: ...


class Pipeline:
    """Thread-safe, since each live CAN bus calls in from a thread of its own.

    Nothing that it is given raises: the fault is counted, and named in the diagnostics. A `lag` is
    the seconds for which a message or a frame has waited.
    """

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

            self._can = LiveCan(
                profile,
                self.take_sample,
                selector=self.mapper.lead_selector,
                refusals=self.mapper.refusals,
                lock=self._lock,
            )
        route = _read_route(settings.route_file)  # Before compiling, so that a fault shows at once.
        self._forecaster = Forecaster(
            settings.model, lead=settings.lead or None, road_load=profile.road_load
        )
        if route is not None:
            self._forecaster.set_route(route)
        self._warning = CollisionWarning(settings.warning)
        self._keeper = None
        if settings.adaptation_file:
            file = settings.adaptation_file
            self._keeper = AdaptationKeeper(file, self._forecaster, self._lock, clock())
        self._review = Review(profile, self.mapper, self._forecaster, clock())
        self._zero_stamps, self._unstamped = ZeroStamps(), UnstampedSamples()
        self._leaps: SpeedLeaps[tuple[str, Sample, float, float]] = SpeedLeaps(self.mapper.refusals)
        self._held_topics = {
            topic for topic in self.mapper.topics if set(self.mapper.signals_of(topic)) <= {*HELD}
        }
        self._lead_lag = 0.0
        """Of the lead's reading that the next forecast will rest on."""

    def start(self) -> None:
        if self._can:
            self._can.start()

    def close(self) -> str:
        """Stop listening and save. Returns why saving failed, if it did."""
        if self._can:
            self._can.stop()
        return self._keeper.save() if self._keeper else ""

    def take_bytes(
        self, topic: str, decoder: Decoder, data: bytes, receive_time: float, lag: float = 0.0
    ) -> None:
        began = self._clock()
        try:
            message = decoder(data)
        except DamagedMessageError:
            with self._lock:
                self.mapper.refuse(topic, Refusal("it is cut off, or of another version"))
        else:
            self.take_message(topic, message, receive_time, lag + self._clock() - began)

    def take_message(self, topic: str, message: Any, receive_time: float, lag: float = 0.0) -> None:
        now, mapper = self._clock(), self.mapper
        with self._lock:
            try:
                sample = mapper.convert(topic, message, receive_time)
            except Exception as error:
                mapper.refuse(topic, error)
                return
            try:
                while mapper.path_updates:
                    self._forecaster.update_path(mapper.path_updates.pop(0))
                    self._review.has_path = True
                if sample:
                    self._note(sample, now, lag)
                    self._put_in_order(topic, message, sample, now, lag)
            except Exception as error:
                self._note_failure(error)

    def take_sample(self, sample: Sample, lag: float = 0.0) -> None:
        now = self._clock()
        with self._lock:
            try:
                self._note(sample, now, lag)
                self._forecast("", sample, now, lag)
            except Exception as error:
                self._note_failure(error)

    def _note(self, sample: Sample, now: float, lag: float) -> None:
        self._review.inputs.note(sample, now)
        if sample.gap is not None:
            self._lead_lag = lag

    def _note_failure(self, error: Exception) -> None:
        self.mapper.refusals.note(_FORECAST, error)

    def _put_in_order(
        self, topic: str, message: Any, sample: Sample, now: float, lag: float
    ) -> None:
        """Forecast from a message's sample, once its time is known."""
        unstamped = topic in self._held_topics and not self.mapper.stamp(topic, message)
        waits_on = topic if unstamped else ""
        timed: Iterable[tuple[str, Sample]] = [(waits_on, sample)]
        if not (self._zero_stamps.settled or self._can):
            stamp = None if waits_on else self.mapper.stamp(topic, message)
            timed = self._zero_stamps.release(waits_on, sample, stamp)
        for waits_on, sample in timed:
            for released in self._leaps.release((waits_on, sample, now, lag), sample, now - lag):
                self._forecast(*released)

    def _forecast(self, unstamped_topic: str, sample: Sample, began: float, lag: float) -> None:
        sent = began - lag
        if unstamped_topic:
            self._unstamped.waiting[unstamped_topic].append((sent, sample))
            return
        if self._unstamped.waiting and sample.ego_speed is not None:
            for earlier in self._unstamped.release(sample.time, sent):
                self._forecaster.update(*earlier)
        forecast = self._forecaster.update(*sample)
        if forecast is None:
            return
        self._outlet.send_forecast(forecast)
        latency = self._clock() - began
        energy = preview(forecast, self._profile.road_load)
        threat = self._warning.update(forecast)
        # Measured last, since the process may have been held up in the lines above.
        lag = max(self._clock() - sent, self._lead_lag)
        self._lead_lag = 0.0
        ready = self._warning.ready and lag < LONGEST_LAG
        self._outlet.send_control(forecast, threat, ready, energy, lag)
        self._review.note_forecast(forecast, latency, lag)
        self.mapper.refusals.note_use(_FORECAST)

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
        with self._lock:
            if new_route:
                self._forecaster.set_route(route)
            self._warning.settings = settings.warning
            self.settings = settings

    def review(self, findings: Iterable[Finding] = ()) -> list[Status]:
        """Do the periodic chores, and say how things are. Call it a few times a second."""
        with self._lock:
            now, buses = self._clock(), self._can.status() if self._can else {}
            statuses = self._review.statuses(self.settings, buses, findings, now)
            if self._keeper:
                self._keeper.save_if_due(self.settings.adaptation_period, now)
                statuses.append(self._keeper.status())
            return statuses


def _read_route(file: str) -> Array | None:
    if not file:
        return None
    from speedcast.inputs.routes import read_route

    try:
        return read_route(Path(file).expanduser())
    except RuntimeError as error:
        raise SpeedcastError(f"route_file: '{file}' needs a home folder") from error
