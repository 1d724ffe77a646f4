"""Notices signals that are probably misdescribed or broken: wrong unit, wrong sign, stuck."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from math import cos, hypot, inf, log, nan, radians
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from speedcast.inputs.profile.schema import Profile
from speedcast.inputs.profile.units import unit_factor
from speedcast.inputs.segments import Spell, Spells, Window, carried_forward, summarise
from speedcast.limits import SLOWEST_SPEED_PERIOD
from speedcast.samples import Array, Drive
from speedcast.signals import GAPS, HELD, SIGNALS, SPEED, Sample

BATCH = 2048
"""Samples are checked so many at a time, or when findings are asked for."""
LONGEST_WINDOW = 3.0
"""Evidence is weighed once a second. A longer window spans a hole, and says nothing."""
MEMORY = 0.99
"""The share of evidence kept from one window to the next."""
LINGER = 5.0
"""A finding stays current this long after its last evidence."""

FASTEST = 60.0
"""216 km/h, but a town speed if the number is in km/h."""
BRISKEST = 5.0
"""m/s². Few cars gain speed so fast, and in km/h it is an ordinary 1.4 m/s²."""
GRIP, MOST_POWER = 11.0, 240.0
"""m/s² and W/kg. A sports car that speeds up as hard as it can stays within both."""
SHORTEST_LEG, LONGEST_LEG, LEGS = (3.5, 12.0), 12.0, (5, 25)
"""The position is set against the speed over legs of at least so many s and m, and at most so many
s. The median of the last 5 to 25 legs decides, so that a tunnel or a jump does not."""
PULLING, PULLING_POWER = (5.0, 0.4), 500.0
"""At so many m/s and m/s², any car draws more than so many W, and no brake is pressed."""
SIDEWAYS_GRIP = 20.0
"""m/s². No car corners so hard, but a yaw rate in deg/s says so in any gentle bend."""
FASTEST_REVERSING = 5.0
TAILGATING, TAILGATING_SPEED = 2.5, 14.0
"""Nobody keeps within 2.5 m at 50 km/h for long, but a gap in the wrong unit does."""
STUCK_TIME = 30.0
STUCK_WHILE_SPEED_CHANGES = 4.0
"""m/s. A gap in 1 m steps can hold still in steady traffic, but not through such a change."""
COARSE_SPEED, COARSE_STUCK_TIME = 0.1, 900.0
"""Cruise control holds a speed in whole km/h for many minutes."""
FAR, VERY_FAR, JUMP = 100.0, 200.0, 10.0
"""A sentinel is jumped to and then held exactly. The further it is, the less time proves it."""
SENTINEL_TIME, FAR_SENTINEL_TIME = 0.45, 5.0
METRES_PER_DEGREE = 111_200.0

_SPARSE = 1.25 * SLOWEST_SPEED_PERIOD  # With room for jitter.
# A foot rests on the pedal, and a road can run due north.
_MAY_HOLD = (*HELD, "latitude", "longitude")
_GAP_OF = {speed: gap for gap in GAPS for speed in SIGNALS[gap].speeds}


class Finding(NamedTuple):
    signal: str
    text: str
    remedy: dict[str, Any]
    """Profile keys that would cure it, in SI; empty if none would."""

    @property
    def symptom(self) -> str:
        """The text without the advice that ends it."""
        return self.text.partition(": ")[0] if self.remedy else self.text


class _Fault(NamedTuple):
    signal: str
    shows: Callable[[Array, Array], Any]
    """From the signal's values and the speeds."""
    seconds: int
    """How many must show it, with none between that does not."""
    text: str
    remedy: dict[str, Any]


_FAULTS = (
    _Fault(
        "brake",
        lambda brake, _: (brake > 0.5) & (brake < 1.5),
        8,
        "is pressed whenever the car speeds up",
        {"scale": -1, "offset": 1},
    ),
    _Fault(
        "power",
        lambda power, _: power < 0,
        8,
        "is negative whenever the car speeds up",
        {"scale": -1},
    ),
    _Fault(
        "power",
        lambda power, _: (power != 0) & (abs(power) < PULLING_POWER),
        8,
        "looks like kW",
        {"unit": "kW"},
    ),
    _Fault(
        "yaw_rate",
        lambda rate, speed: abs(rate * speed) > SIDEWAYS_GRIP,
        3,
        "looks like deg/s",
        {"unit": "deg/s"},
    ),
)


class _Agreement:
    """Compares how much a signal changed with how much its measured rate says it should have."""

    def __init__(self) -> None:
        self._agree = self._disagree = self._changed = self._expected = 0.0
        self.opposite = False
        self.ratio = 1.0
        """Change over expected change; 1 until the evidence is clear."""

    def weigh(self, changed: float, expected: float) -> None:
        same = changed * expected >= 0
        self._agree = agree = MEMORY * self._agree + same
        self._disagree = disagree = MEMORY * self._disagree + (not same)
        self._changed = MEMORY * self._changed + abs(changed)
        self._expected = MEMORY * self._expected + abs(expected)
        self.opposite = disagree > 5 + 4 * agree
        clear = agree > 8 + 4 * disagree or disagree > 8 + 4 * agree
        self.ratio = self._changed / self._expected if clear else 1.0


class SignalChecks:
    """Give it every sample; it keeps no more than a batch of them."""

    def __init__(self, profile: Profile | None = None) -> None:
        unit = profile.ego_speed.unit if profile and profile.ego_speed else None
        self.speed_is_converted = unit_factor("ego_speed", unit or "") not in (None, 1.0)
        """Whether the speed came with a unit other than m/s, so that being fast proves nothing."""
        self._samples: list[Sample] = []
        self._unfinished = np.empty((0, len(Sample._fields)))
        """The rows of the window that is still open."""
        self._time = self._speed = nan
        """Of the last speed, whose stamps are the only clock: another sensor may have its own."""
        self._spells: dict[str, Spells] = defaultdict(Spells)
        self._rates: dict[str, _Agreement] = defaultdict(_Agreement)
        self._streaks: Counter[str] = Counter()
        self._last: dict[str, float] = {}
        self._fix, self._leg = (nan, nan), (0.0, 0.0)
        self._legs: deque[float] = deque(maxlen=LEGS[1])
        """How far the position moved on each, over how far the speed says."""
        self._unit_is_proved = False
        self._sparse_change = self._top_speed = 0.0
        self._moved = self._saw_lead = False
        self._steps = self._backward = self._sparse = 0
        self._found: dict[tuple[str, str], tuple[float, Finding]] = {}

    def update(self, sample: Sample) -> None:
        self._samples.append(sample)
        if len(self._samples) == BATCH:
            self._catch_up()

    def update_drive(self, drive: Drive) -> None:
        """The same as `update` with each of its samples, and much faster."""
        self._catch_up()
        for start in range(0, len(drive.table), 16 * BATCH):
            self._check(drive.table[start : start + 16 * BATCH])

    def conclude(self, expects_lead: bool) -> None:
        """Add what only the end of a recording can show."""
        self._catch_up()
        rest = Drive("", self._unfinished)
        self._note_presence(rest.column("ego_speed"), rest.column("gap"))
        if not self._moved and ("ego_speed", "sign") not in self._found:
            text = "is never above 0: unless the car stood still, check its source in the profile"
            self._report(self._time, "ego_speed", "absent", text)
        if expects_lead and not self._saw_lead:
            text = "never shows a lead: unless the road was empty, check its source and 'valid'"
            self._report(self._time, "gap", "absent", text)

    def findings(self) -> list[Finding]:
        """What is suspect now."""
        self._catch_up()
        found = self._found.values()
        return [finding for time, finding in found if abs(self._time - time) <= LINGER]

    def history(self) -> list[Finding]:
        """Everything that has been suspect, each once."""
        self._catch_up()
        return [finding for _, finding in self._found.values()]

    def _report(self, time: float, signal: str, kind: str, text: str, **remedy: Any) -> None:
        self._found[signal, kind] = time, Finding(signal, f"{signal} {text}", remedy)

    def _catch_up(self) -> None:
        if self._samples:
            samples, self._samples = self._samples, []
            self._check(Drive.of("", samples).table)

    def _note_presence(self, speeds: Array, gaps: Array) -> None:
        self._moved = self._moved or bool((speeds > 0).any())
        self._saw_lead = self._saw_lead or bool((gaps < inf).any())

    def _check(self, table: Array) -> None:
        """Weigh the windows that these rows complete. One ends as speed enters a new second."""
        drive = Drive("", np.concatenate((self._unfinished, table)))
        timed = ~np.isnan(drive.column("ego_speed")) & np.isfinite(drive.column("time"))
        clock = carried_forward(np.where(timed, drive.column("time"), nan), self._time)
        seconds = np.floor(np.concatenate(([self._time], clock)) + 1e-6)
        ends = np.flatnonzero(timed & (seconds[1:] != seconds[:-1]))
        done = ends[-1] + 1 if len(ends) else 0
        self._unfinished = drive.table[done:][-BATCH:].copy()
        if not done:
            return
        drive, clock = Drive("", drive.table[:done]), clock[:done]
        self._note_presence(drive.column("ego_speed"), drive.column("gap"))
        speeds = carried_forward(drive.column("ego_speed"), self._speed)
        windows = {}
        for signal in SIGNALS:
            values = drive.column(signal)
            if (known := ~np.isnan(values)).any():
                windows[signal] = summarise(values, ends)
                if gap := _GAP_OF.get(signal):  # With no lead, many radars send a speed of 0.
                    gaps = carried_forward(drive.column(gap), nan)
                    known &= (gaps > 0) & (gaps < VERY_FAR)
                if signal not in _MAY_HOLD and known.any():
                    self._check_spells(signal, clock[known], values[known], speeds[known])
        times = clock[ends].tolist()
        steps = np.diff(clock[ends], prepend=self._time)
        ending = np.where(abs(speeds[ends]) < 1e9, speeds[ends], nan)
        self._top_speed = float(np.fmax.reduce(ending, initial=self._top_speed))
        changes = np.diff(ending, prepend=self._speed if abs(self._speed) < 1e9 else nan)
        self._check_clock(
            times[-1], steps, changes, np.diff(clock[timed[:done]], prepend=self._time)
        )
        spans = np.where((steps > 0) & (steps < LONGEST_WINDOW), steps, nan).tolist()
        absent = Window([nan] * len(ends), [nan] * len(ends))
        speed = windows["ego_speed"]
        self._check_speed(times, spans, speed, windows.get("ego_accel", absent))
        for gap in GAPS:
            if gap not in windows:
                self._last.pop(gap, None)
                continue
            for signal in windows.keys() & SIGNALS[gap].speeds:
                self._check_gap_rate(gap, signal, times, spans, windows)
            self._last[gap] = windows[gap].last[-1]
        self._check_gaps(times, speed, windows.get("gap", absent), windows.get("lead2_gap"))
        if "latitude" in windows and "longitude" in windows:
            self._check_position(times, spans, speed, windows["latitude"], windows["longitude"])
        else:
            self._fix = nan, nan
        self._check_effort(times, speed, changes / spans, windows)
        for signal, window in windows.items():
            self._check_limits(signal, times, window)
        self._time, self._speed = times[-1], float(speeds[-1])

    def _check_clock(self, time: float, window_steps: Array, changes: Array, steps: Array) -> None:
        self._steps += len(steps)
        self._backward += int((steps < 0).sum())
        sparse = (window_steps > _SPARSE) & np.isfinite(changes)
        self._sparse += int(sparse.sum())
        self._sparse_change += float(np.abs(changes[sparse]).sum())
        if self._steps > 10 and self._sparse > 0.8 * self._steps and sparse.any():
            step = float(np.median(window_steps[sparse]))
            unit = time_unit(time, step, self._sparse_change / self._sparse, self._top_speed)
            if unit == "s":
                self._found.pop(("time", "unit"), None)
                self._report(time, "ego_speed", "slow", too_slow(step))
            else:
                self._found.pop(("ego_speed", "slow"), None)
                text = f"steps by {step:g} s: is it in {unit}? If not, the speed comes too slowly"
                self._report(time, "time", "unit", text, unit=unit)
        if self._steps > 10 and self._backward > 0.8 * self._steps:
            self._report(time, "time", "order", "runs backwards: sort the rows, oldest first")

    def _check_speed(
        self, times: list[float], spans: list[float], speeds: Window, accels: Window
    ) -> None:
        rate, before = self._rates["ego_accel"], self._speed
        fast, brisk, reversing = (self._streaks[key] for key in ("fast", "brisk", "reversing"))
        for time, span, speed, accel in zip(times, spans, speeds.last, accels.mean, strict=True):
            change, before = speed - before, speed
            if span != span:
                continue
            gain = change / span
            fast = fast + 1 if FASTEST < speed < 400 else 0
            brisk = brisk + 1 if BRISKEST < gain < 3 * BRISKEST else 0
            reversing = reversing + 1 if -FASTEST < speed < -FASTEST_REVERSING else 0
            if 0.3 < abs(accel) < 10 and 0.2 < abs(change) < 30:
                rate.weigh(change, accel * span)
            beyond_any_car = brisk >= 3 and (gain > GRIP or gain * speed > MOST_POWER)
            if (fast >= 3 or beyond_any_car) and not self.speed_is_converted:
                gains = f"it gains {gain:.1f} a second at" if fast < 3 else "it reads"
                self._report_kmh(time, f"{gains} {speed:.0f}")
            elif _is_kmh(rate.ratio):
                self._report_kmh(
                    time, f"it changes {rate.ratio:.1f} times as fast as ego_accel says"
                )
            if reversing >= 3:
                text = f"reads {speed:.0f}, too fast for reversing: flip its sign with 'scale'"
                self._report(time, "ego_speed", "sign", text, scale=-1)
            elif rate.opposite:
                text = "has the opposite sign to the speed's change: set 'scale: -1' in the profile"
                self._report(time, "ego_accel", "sign", text, scale=-1)
        for key, streak in (("fast", fast), ("brisk", brisk), ("reversing", reversing)):
            self._streaks[key] = streak

    def _report_kmh(self, time: float, cause: str) -> None:
        text = f"looks like km/h, not m/s ({cause}): set 'unit: km/h' in the profile"
        if not self._unit_is_proved:
            self._report(time, "ego_speed", "unit", text, unit="km/h")

    def _check_effort(
        self, times: list[float], speeds: Window, accels: Array, windows: dict[str, Window]
    ) -> None:
        """What the brake, the power and the yaw rate must do while the car is under way."""
        speed = np.array(speeds.mean)
        pulling = (speed > PULLING[0]) & (accels > PULLING[1]) & (accels < BRISKEST)
        for signal in windows.keys() & {"brake", "power", "yaw_rate"}:
            values = np.array(windows[signal].mean)
            among = (speed > PULLING[0]) if signal == "yaw_rate" else pulling
            if not len(rows := np.flatnonzero(among & np.isfinite(values))):
                continue
            for fault in (fault for fault in _FAULTS if fault.signal == signal):
                shown = fault.shows(values[rows].clip(-1e9, 1e9), speed[rows].clip(max=1e9))
                if (at := self._lasting(fault.text, shown, fault.seconds)) is not None:
                    keys = " and ".join(f"'{key}: {value}'" for key, value in fault.remedy.items())
                    text = f"{fault.text}: set {keys} in the profile"
                    self._report(times[rows[at]], signal, fault.text, text, **fault.remedy)

    def _check_gap_rate(
        self,
        gap: str,
        signal: str,
        times: list[float],
        spans: list[float],
        windows: dict[str, Window],
    ) -> None:
        agreement, over_ground = self._rates[signal], signal == "lead_speed"
        rates = np.array(windows[signal].mean)
        if over_ground:
            rates -= windows["ego_speed"].mean
        with np.errstate(all="ignore"):
            changes = np.diff(windows[gap].last, prepend=self._last.get(gap, nan))
            expected = rates * spans
            # A change far beyond the rate is another car, and says nothing about signs.
            telling = (abs(changes) > 0.1) & (abs(changes) < 2 + 4 * abs(expected))
            telling &= (abs(rates) > 0.3) & (abs(rates) < 100)
        for time, change, wanted in np.column_stack((times, changes, expected))[telling].tolist():
            agreement.weigh(change, wanted)
            if agreement.opposite and over_ground:
                text = "disagrees with the gap's change: is it the lead's own?"
                self._report(time, signal, "sign", text)
            elif agreement.opposite:
                text = (
                    "has the opposite sign to the gap's change (it must be lead minus ego): "
                    "set 'scale: -1' in the profile"
                )
                self._report(time, signal, "sign", text, scale=-1)
            if _is_kmh(1 / agreement.ratio):
                text = "looks like km/h beside the gap's change: set 'unit: km/h' in the profile"
                self._report(time, signal, "unit", text, unit="km/h")

    def _check_gaps(
        self, times: list[float], speeds: Window, gaps: Window, lead2_gaps: Window | None
    ) -> None:
        gap = np.array(gaps.last)
        close = (gap > 0) & (gap < TAILGATING) & (np.array(speeds.mean) > TAILGATING_SPEED)
        if (at := self._lasting("tailgating", close, 10)) is not None:
            text = f"stays near {gap[at]:.1f} m at {speeds.mean[at]:.0f} m/s: check its unit"
            self._report(times[at], "gap", "unit", text)
        if lead2_gaps and (at := self._lasting("order", lead2_gaps.last <= gap, 5)) is not None:
            text = "is no longer than gap: measure it from the ego's bumper, not from the lead"
            self._report(times[at], "lead2_gap", "order", text)

    def _check_position(
        self, times: list[float], spans: list[float], speeds: Window, north: Window, east: Window
    ) -> None:
        for time, span, speed, latitude, longitude in zip(
            times, spans, speeds.mean, north.last, east.last, strict=True
        ):
            self._leg = seconds, driven = self._leg[0] + span, self._leg[1] + speed * span
            if not (abs(latitude) <= 90 and abs(longitude) <= 360) or seconds < SHORTEST_LEG[0]:
                continue
            moved = metres_between(self._fix, (latitude, longitude))
            if moved == 0 and seconds < LONGEST_LEG:  # A slow receiver's fix, repeated.
                continue
            self._fix, self._leg = (latitude, longitude), (0.0, 0.0)
            if moved == moved and driven > SHORTEST_LEG[1] and seconds < 2 * LONGEST_LEG:
                self._legs.append(moved / driven)
                if len(self._legs) >= LEGS[0]:
                    self._judge_position(time, median(self._legs))

    def _judge_position(self, time: float, ratio: float) -> None:
        """`ratio` is how far the position moves, over how far the speed says."""
        unit = None if self.speed_is_converted else speed_unit(ratio)
        if 0.7 < ratio < 1.4:
            self._unit_is_proved = True
            self._found.pop(("ego_speed", "unit"), None)
        elif unit:
            self._unit_is_proved = True
            text = f"looks like {unit} beside the position: set 'unit: {unit}' in the profile"
            self._report(time, "ego_speed", "unit", text, unit=unit)
        elif 0.012 < ratio < 0.03:
            for signal in ("latitude", "longitude"):
                text = "looks like radians beside the speed: set 'unit: rad' in the profile"
                self._report(time, signal, "unit", text, unit="rad")
        else:
            text = (
                f"and longitude move {ratio:.2f} times as far as ego_speed says: "
                "check the units of all three, and that the receiver has a fix"
            )
            self._report(time, "latitude", "motion", text)

    def _check_limits(self, signal: str, times: list[float], window: Window) -> None:
        low, high = SIGNALS[signal].limits
        size = np.abs(window.last)
        beyond = size > (400 if signal == "ego_speed" else max(-low, high))
        if signal in GAPS:  # A value that stays the same is a sentinel.
            beyond &= size != np.abs(np.round(window.mean, 6))
        if (at := self._lasting(signal, beyond, 3)) is None:
            return
        text = f"reads {window.last[at]:g}, outside {low:g} to {high:g}"
        if "%" in SIGNALS[signal].units and size[at] <= 100 * high:
            text += ": set 'unit: \"%\"' in the profile"
            self._report(times[at], signal, "limits", text, unit="%")
        elif signal == "latitude" and size[at] < 9000 and size[at] % 100 < 60:
            text += ": if that is ddmm.mmmm, set 'unit: ddmm' for it and longitude in the profile"
            self._report(times[at], signal, "limits", text)
        else:
            self._report(times[at], signal, "limits", f"{text}: check its unit")

    def _lasting(self, key: str, holds: Any, windows: int) -> int | None:
        """The last window at which something has held for so many windows in a row."""
        streak, at, previous = self._streaks[key], None, -1
        for index in np.flatnonzero(holds).tolist():
            streak, previous = streak + 1 if index == previous + 1 else 1, index
            at = index if streak >= windows else at
        self._streaks[key] = streak if previous == len(holds) - 1 else 0
        return at

    def _check_spells(self, signal: str, times: Array, values: Array, speeds: Array) -> None:
        spells = self._spells[signal].update(times, values, speeds)
        value, _, start, end, *_ = spells.T
        odd = (signal in GAPS) & ((value <= 0) | (value >= FAR))
        long = np.isfinite(value) & (end - start > np.where(odd, SENTINEL_TIME, STUCK_TIME / 2))
        for spell in map(Spell._make, spells[long].tolist()):
            gap, duration = spell.value, spell.end - spell.start
            if signal in GAPS and (gap <= 0 or (gap >= FAR and abs(gap - spell.before) > JUMP)):
                touching = gap == 0 and not spell.fastest > 1
                if not touching and (duration > FAR_SENTINEL_TIME or not FAR <= gap < VERY_FAR):
                    text = "which may mean no lead: exclude it with 'valid' in the profile"
                    valid = [0, int(gap) - 1] if gap > 0 else [0.01, 1000]
                    text = f"holds at {gap:g}, {text}"
                    self._report(spell.end, signal, "sentinel", text, valid=valid)
            elif self._is_stuck(signal, spell, duration):
                text = f"exactly {spell.value:g} for {duration:.0f} s from {spell.start:.1f} s"
                self._report(spell.end, signal, "stuck", f"looks stuck: {text}")

    def _is_stuck(self, signal: str, spell: Spell, duration: float) -> bool:
        if signal in ("ego_speed", "lead_speed"):
            coarse = COARSE_SPEED < self._spells[signal].resolution < inf
            return spell.value > 1 and duration >= (COARSE_STUCK_TIME if coarse else STUCK_TIME)
        if spell.fastest - spell.slowest > STUCK_WHILE_SPEED_CHANGES:
            return duration >= STUCK_TIME / 2
        fine = signal in GAPS and spell.value % 1 != 0
        return fine and spell.slowest > 1 and duration >= STUCK_TIME


def too_slow(period: float) -> str:
    limit = f"{SLOWEST_SPEED_PERIOD:g} s"
    return f"comes too slowly to forecast: every {period:.3g} s, where the limit is {limit}"


def time_unit(time: float, step: float, change: float, top_speed: float) -> str:
    """The unit of a time that moves by `step` while the speed, in any unit, moves by `change`."""
    change /= max(top_speed / 40, 1.0)  # In about m/s.
    is_unix_time = 9e8 < time < 4e9  # From 1998 on, in seconds.
    too_lively = change > max(0.3, BRISKEST * step / 1000)  # For ms, and for a sensor's noise.
    if step <= _SPARSE or (is_unix_time and step < 1000) or too_lively:
        return "s"
    return "ms" if step < 5e3 else "us" if step < 5e6 else "ns"


def speed_unit(factor: float) -> str | None:
    """The unit that this factor to m/s belongs to. A speedometer may be a few percent off."""
    errors = {unit: abs(log(factor / true)) for unit, true in SPEED.items() if factor > 0}
    return min((u for u in errors if errors[u] < 0.08), key=errors.__getitem__, default=None)


def metres_between(start: Sequence[float], end: Sequence[float]) -> float:
    """From one latitude and longitude to another nearby."""
    eastward = (end[1] - start[1] + 180) % 360 - 180
    return METRES_PER_DEGREE * hypot(end[0] - start[0], eastward * cos(radians(end[0])))


def _is_kmh(ratio: float) -> bool:
    return 3.0 < ratio < 4.4
