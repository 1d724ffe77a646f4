"""The statuses of `/diagnostics`, but for those of the single signals."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping
from math import inf
from statistics import median

import numpy as np

from speedcast.findings import Finding
from speedcast.forecaster import Forecaster
from speedcast.inputs.checks import SignalChecks
from speedcast.inputs.profile.schema import DEFAULT_BUS, Profile
from speedcast.inputs.profile.sources import Geometry
from speedcast.inputs.topics.mapper import MessageMapper
from speedcast.prediction.forecast import HORIZONS, Forecast
from speedcast.ros.diagnostics import LONGEST_LAG, SECOND_LEAD, InputMonitor, Level, Status
from speedcast.ros.settings import Settings
from speedcast.signals import PLAN

_FORECASTS_KEPT = 50  # Latency and lag are reported over the last 10 s.
_LINGER = 5.0  # s for which one refused message is shown as a warning.


class Review:
    """Says how things are. Times here are on a steady wall clock."""

    def __init__(
        self, profile: Profile, mapper: MessageMapper, forecaster: Forecaster, now: float
    ) -> None:
        self.inputs = InputMonitor(
            _origins(profile, mapper), _optional(profile), SignalChecks(profile), now
        )
        self.has_path = False
        self._profile, self._mapper, self._forecaster = profile, mapper, forecaster
        self._latencies: deque[float] = deque(maxlen=_FORECASTS_KEPT)
        self._lags: deque[float] = deque(maxlen=_FORECASTS_KEPT)
        self._unreported_lag = 0.0
        self._forecasts = 0
        self._route = "none"
        self._plan_weight = np.zeros(len(HORIZONS))
        self._pose_time = self._posed_at = -inf
        self._refused: dict[str, tuple[int, float]] = {}
        """For each key, the count of refusals and when it last rose."""

    def note_forecast(self, forecast: Forecast, latency: float, lag: float) -> None:
        self._latencies.append(latency)
        self._lags.append(lag)
        self._unreported_lag = max(self._unreported_lag, lag)
        self._forecasts += 1
        self._route = forecast.route
        self._plan_weight = forecast.plan_weight

    def statuses(
        self, settings: Settings, buses: Mapping[str, str], findings: Iterable[Finding], now: float
    ) -> list[Status]:
        """`buses` is what the live CAN buses say of themselves."""
        profile = self._profile
        inputs = self.inputs.review(self._forecaster.health, settings.input_timeout, now)
        speed = next(status for status in inputs if status.name == "ego_speed")
        statuses = [self._forecast_status(speed), *inputs]
        if profile.pose:
            statuses.append(self._pose_status(profile.pose, settings.input_timeout, now))
        if profile.route or settings.route_file:
            statuses.append(self._route_status(settings.route_file))
        if profile.can_buses:
            statuses.append(self._can_status(buses))

        by_name = {status.name: status for status in statuses}
        if PLAN in by_name:
            by_name[PLAN].values.update(self._plan_weights())
        for key, tally in self._mapper.refusals.tallies.items():
            if tally.refused:
                status = by_name[_status_for(key, by_name)]
                counts = {"refused": str(tally.refused), "last_refusal": tally.cause}
                by_name[status.name] = status._replace(values=status.values | counts)
        problems = defaultdict(list)
        for finding in (*findings, *self._findings(), *self._refusals(now)):
            problems[_status_for(finding.signal, by_name)].append(finding.text)
        return [s.warning_of(problems[n]) if n in problems else s for n, s in by_name.items()]

    def _plan_weights(self) -> dict[str, str]:
        """Those of the last forecast."""
        weights = self._plan_weight.tolist()
        values = {f"weight_{h}s": f"{weight:.2f}" for h, weight in enumerate(weights, 1)}
        return {"weight": f"{sum(weights) / len(weights):.2f}"} | values

    def _findings(self) -> Iterator[Finding]:
        if text := self._forecaster.plan_problem:
            yield Finding(PLAN, "unused", text)
        if text := self._forecaster.power_problem:
            yield Finding("power", "model", text)
        yield from self._mapper.lead_selector.findings

    def _refusals(self, now: float) -> Iterator[Finding]:
        for key, tally in self._mapper.refusals.tallies.items():
            count, rose = self._refused.get(key, (0, -inf))
            if tally.refused > count:
                rose = now
            self._refused[key] = tally.refused, rose
            if tally.is_failing or now - rose < _LINGER:
                yield Finding(key, "refused", f"{key}: a message was left out: {tally.cause}")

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
            values["lag_ms"] = f"{1e3 * self._lags[-1]:.3f}"
            values["lag_max_ms"] = f"{1e3 * max(self._lags):.3f}"
        for horizon, error in enumerate(forecaster.running_error.tolist(), 1):
            values[f"running_error_{horizon}s"] = f"{error:.3f}"
        lag, self._unreported_lag = self._unreported_lag, 0.0
        if speed.level is Level.ERROR:
            return Status("forecast", Level.ERROR, "waiting for ego_speed", values)
        if self._lags and (lag := lag or self._lags[-1]) >= LONGEST_LAG:
            message = f"lagging {lag:.1f} s behind its inputs, after a stall or under overload"
            return Status("forecast", Level.WARN, message, values)
        return Status("forecast", Level.OK, "forecasting", values)

    def _pose_status(self, pose: Geometry, timeout: float, now: float) -> Status:
        poses = self._mapper.poses
        if poses.times and poses.times[-1] != self._pose_time:
            self._pose_time, self._posed_at = poses.times[-1], now
        age = now - self._posed_at
        values = {"source": pose.topic, "frame": poses.frame or "", "age_s": f"{age:.2f}"}
        if age <= timeout:
            return Status("pose", Level.OK, "ok", values)
        if age == inf and pose.optional:
            return Status("pose", Level.OK, "not provided", values)
        cause = "missing" if age == inf else "stale"
        message = f"pose on {pose.topic} is {cause}; objects and paths in its frame are not used"
        return Status("pose", Level.WARN, message, values)

    def _route_status(self, file: str) -> Status:
        path = self._profile.route
        values = {"source": path.topic if path and (self.has_path or not file) else file}
        problem = self._forecaster.route_problem
        if file and not self.has_path and not self._forecaster.health.inputs["latitude"].accepted:
            problem = f"the route in {file} needs latitude and longitude, and none have come"
        values["route"] = self._route
        return Status("route", Level.WARN if problem else Level.OK, problem or "ok", values)

    def _can_status(self, buses: Mapping[str, str]) -> Status:
        bad_frames = self._mapper.bad_frames
        values = {f"{kind} frames in topics": str(count) for kind, count in bad_frames.items()}
        values |= buses
        down = [
            bus for bus in self._profile.can_buses if values.get(bus) not in (None, "connected")
        ]
        message = "; ".join(f"{bus}: {values[bus]}" for bus in down)
        return Status("can", Level.ERROR if down else Level.OK, message or "ok", values)


def _status_for(signal: str, statuses: Mapping[str, Status]) -> str:
    """What has no status of its own, such as `tracks`, bears on the lead."""
    return next(name for name in (signal, "gap", "forecast") if name in statuses)


def _origins(profile: Profile, mapper: MessageMapper) -> dict[str, str]:
    origins = {signal: topic for topic in mapper.topics for signal in mapper.signals_of(topic)}
    for key, feed in profile.feeds.items():
        for signal in profile.signals_of(key):
            origins.setdefault(signal, feed.bus or DEFAULT_BUS)
    return origins


def _optional(profile: Profile) -> set[str]:
    unasked = {*SECOND_LEAD} if profile.tracks else set()
    return profile.optional_signals | unasked
