"""What an evaluation comes to, in plain words. The terminal and the report both open with it."""

from __future__ import annotations

from math import isfinite
from typing import Literal, NamedTuple

from speedcast.evaluation.ablation import EXTRA_SIGNALS
from speedcast.evaluation.assessment import BASELINE
from speedcast.evaluation.summary import Document
from speedcast.report.formats import counted, duration, kilo, listed, number, percent

DECAY = "decay"
"""The simple forecast that a model has to beat, besides the baseline."""

_ENOUGH_HOURS = 0.15  # Scored. Ten minutes of driving, less its margins: the model adapts so long.
_STEADY = 0.05  # m/s. A ratio of two smaller errors is one of noise.
_CLEARLY_LESS = 0.97  # A ratio of errors. Drives of one car differ by more than 3 %.
_NARROW_BAND = 0.85  # Coverage of the 90 % band. An hour's driving moves it by a few points.
_WIDE_BAND = 0.95  # The same on the other side.
_MOSTLY = 0.9  # Share of the time ready, or of the events in time, that a user can count on.
_ENOUGH_EVENTS = 10  # With fewer, that share means nothing.
_OFTEN = 10.0  # Warnings an hour. Ordinary driving in the public data gives up to 9.
_NOTABLE = 0.1  # Share of the time from which a silent or a doubted sensor is named.
_KINDS_WIDTH = 60  # Characters. A longer list of the events' kinds is left to their table.
_HORIZONS = (1, 3, 10)  # s

_SIGNAL_WORDS = {"ego_speed": "speed", "rel_speed": "relative speed", **EXTRA_SIGNALS}
_SECOND_HALVES = ("longitude", "lead2_rel_speed")  # "Position" and "second lead" cover these.


class Judgement(NamedTuple):
    words: str = ""
    tone: Literal["good", "fair", "bad"] = "fair"


class Statement(NamedTuple):
    topic: str
    judgement: Judgement
    facts: str


def verdict(summary: Document) -> list[Statement]:
    """Of several models it speaks of the one with the least error."""
    models = summary["models"]
    named = [name for name in models if name != BASELINE] or [BASELINE]
    best = min(named, key=lambda name: (not models[name]["count"], models[name]["mean_mae"]))
    statements = [_events(summary["events"])] if summary["events"] else []
    statements.append(_read(summary))
    if not models[best]["count"]:
        unscored = Statement("Forecast", Judgement("Too short to judge."), "None could be scored.")
        return [*statements, unscored, _warning(summary)]
    subject = best if len(named) == 1 else f"{best}, the best of {len(named)} models,"
    return [
        *statements,
        _forecast(summary, best, subject),
        _band(summary, best),
        _warning(summary),
        _energy(summary, best),
    ]


def _is_short(summary: Document) -> bool:
    return bool(summary["hours"] * (1 - summary["unscored"]["share"]) < _ENOUGH_HOURS)


def _having(summary: Document, signal: str) -> int:
    """How many drives gave the forecaster this signal."""
    return sum(drive["inputs"][signal]["accepted"] > 0 for drive in summary["drives"])


def _events(events: Document) -> Statement:
    # Without deadlines, all that can be told is whether a warning came at all.
    timely = events["deadlines"] > 0
    hits, chances = ("met", "deadlines") if timely else ("warned", "count")
    score = f"{events[hits]} of {counted(events[chances], 'event')}"
    facts = f"It came by the deadline in {score}" if timely else f"It came during {score}"
    if events["met"]:
        facts += f" ({events['met_early']} with 1 s to spare)"
    false, hours = counted(events["false_warnings"], "false warning"), events["hours_outside"]
    facts += f", with {false} in {duration(hours)}." if hours else ". No time lay outside them."
    kinds = ", ".join(
        f"{kind or 'no kind'} {part[hits]} of {part[chances]}"
        for kind, part in events["kinds"].items()
        if part[chances]
    )
    if len(events["kinds"]) > 1 and len(kinds) <= _KINDS_WIDTH:
        facts += f" By kind: {kinds}."

    if events[hits] < _MOSTLY * events[chances]:
        judgement = Judgement("The warning missed too many to rely on.", "bad")
    elif events[chances] < _ENOUGH_EVENTS:
        judgement = Judgement("Too few to judge the warning.")
    elif events["false_per_hour"] > _OFTEN:
        judgement = Judgement("The warning came, but often falsely.")
    else:
        judgement = Judgement("The warning came when needed.", "good")
    return Statement("Events", judgement, facts)


def _read(summary: Document) -> Statement:
    drives = summary["drives"]
    signals = []
    for signal in drives[0]["inputs"]:
        if signal not in _SECOND_HALVES and (count := _having(summary, signal)):
            words = _SIGNAL_WORDS.get(signal, signal.replace("_", " "))
            signals.append(
                words if count == len(drives) else f"{words} (on {counted(count, 'drive')})"
            )
    if (route := summary["route"]) and route["drives"]:
        signals.append(f"route (followed {percent(route['on_route'], 0)} of the time)")
    facts = (
        f"{counted(len(drives), 'drive')}, {duration(summary['hours'])} "
        f"({percent(summary['unscored']['share'], 0)} not scored), "
        f"using {listed(signals)}{' alone' if len(signals) == 1 else ''}."
    )
    if summary["without"]:
        facts += f" Left out: {', '.join(summary['without'])}."
    if plan := next(filter(None, (each.get("plan") for each in summary["models"].values())), None):
        facts += f" The plan's mean weight, from 0 to 1, was {plan['mean_weight']:.2f}."
    if (doubted := summary["lead"]["doubted"]) >= _NOTABLE:
        facts += f" The car ahead was doubted {percent(doubted, 0)} of the time."
    if summary["failed"]:
        facts += f" {counted(len(summary['failed']), 'more recording')} failed."
    if suspect := sum(bool(drive["suspects"]) for drive in drives):
        doubt = f"Suspect signals on {counted(suspect, 'drive')} may make these figures wrong."
        return Statement("Read", Judgement(doubt, "bad"), facts)
    return Statement("Read", Judgement(), facts)


def _compared(ratio: float) -> str:
    """A ratio of errors as "12 % less error than"."""
    if round(100 * ratio) == 100:
        return "the same error as"
    return f"{percent(abs(1 - ratio), 0)} {'less' if ratio < 1 else 'more'} error than"


def _forecast(summary: Document, name: str, subject: str) -> Statement:
    model = summary["models"][name]
    errors = [f"{number(model['mae'][horizon - 1], 2)} m/s at {horizon} s" for horizon in _HORIZONS]
    facts = f"On average it is off by {listed(errors)}."
    if max(summary["models"][BASELINE]["mean_mae"], model["mean_mae"]) < _STEADY:
        return Statement(
            "Forecast", Judgement("Nothing to judge: the speed hardly changed."), facts
        )
    rivals = {
        BASELINE: (model["ratio"], "constant speed"),
        DECAY: (model["decay_ratio"], "letting the acceleration fade"),
    }
    comparisons = [
        f"{_compared(ratio)} {words} ({rival})"
        for rival, (ratio, words) in rivals.items()
        if rival != name and isfinite(ratio)
    ]
    facts = f"{subject} has {', and '.join(comparisons)}. {facts}"

    if _is_short(summary):
        judgement = Judgement("Too short to judge: drive for ten minutes or more.")
    elif model["ratio"] > _CLEARLY_LESS:
        judgement = Judgement("Poor.", "bad")
    elif model["decay_ratio"] > _CLEARLY_LESS:
        judgement = Judgement("Fair, as a simple forecast does about as well or better.")
    else:
        judgement = Judgement("Good.", "good")
    return Statement("Forecast", judgement, facts)


def _band(summary: Document, name: str) -> Statement:
    coverage = summary["models"][name]["coverage"].mean()
    if _is_short(summary):
        judgement = Judgement("Too short to judge.")
    elif coverage < _NARROW_BAND:
        judgement = Judgement("Too narrow.", "bad")
    elif coverage > _WIDE_BAND:
        judgement = Judgement("It held, but is too wide.")
    else:
        judgement = Judgement("It held.", "good")
    facts = f"The true speed was inside the 90 % band {percent(coverage, 0)} of the time."
    return Statement("Band", judgement, facts)


def _warning(summary: Document) -> Statement:
    ready, silent = summary["warning_ready"], summary["lead"]["silent"]
    count = sum(len(drive["warnings"]) for drive in summary["drives"])
    if not (ready or count):
        cause = "nothing measured" if silent == 1 else "there was no sound measurement of"
        facts = f"It could not work, as {cause} the car ahead."
        return Statement("Collision", Judgement("The warning was never ready.", "bad"), facts)

    facts = f"It was ready {percent(ready, 0)} of the time"
    if silent >= _NOTABLE:
        facts += f" (the sensor was silent for {percent(silent, 0)})"
    facts += f", and warned {counted(count, 'time')}" if count else ", and never warned"
    if count and not _is_short(summary):
        facts += f" ({number(summary['warnings_per_hour'], 1)} an hour)"
    facts += "."
    if not summary["events"]:
        facts += " Only --events can show whether it comes in time."
    if summary["ignores_stationary"]:
        facts += " It ignores a car that was never seen moving."

    if ready < _MOSTLY:
        judgement = Judgement("The warning was too seldom ready to rely on.", "bad")
    elif summary["events"]:
        judgement = Judgement("The warning was available.")
    elif summary["warnings_per_hour"] > _OFTEN and not _is_short(summary):
        judgement = Judgement("The warning came too often for ordinary driving.", "bad")
    else:
        judgement = Judgement("The warning is untested here.")
    return Statement("Collision", judgement, facts)


def _energy(summary: Document, name: str) -> Statement:
    energy, error = summary["energy"], summary["models"][name]["energy"]["net"]["mae"]
    if not energy["last_minute"]:
        facts = f"Speed errors alone put the next 10 s off by {kilo(error)} kJ."
        return Statement("Energy", Judgement("Untested: no usable power signal."), facts)

    plain_error = energy["last_minute"]["net"]["mae"]
    drives = energy["drives"]
    some = f" on {counted(drives, 'drive')}" if drives < len(summary["drives"]) else ""
    facts = (
        f"Against the measured power{some}, the next 10 s are off by {kilo(error)} kJ, "
        f"and by {kilo(plain_error)} kJ if the last minute's mean power is held."
    )
    if _is_short(summary):
        judgement = Judgement("Too short to judge.")
    elif error > _CLEARLY_LESS * plain_error:
        judgement = Judgement("Poor.", "bad")
    else:
        judgement = Judgement("Good.", "good")
    return Statement("Energy", judgement, facts)
