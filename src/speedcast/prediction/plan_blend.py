"""Moves a forecast toward the planner's speeds, as far as those have proved true.

A plan may be wrong, run in shadow mode while a person drives, or be carried out, and that can
change at any time. Each of these modes, and a few between them, has a fixed weight for the plan at
each horizon. A hidden Markov filter finds their probabilities from how near each mode's forecast
came to the outcome. The tuned values were chosen on simulated plans for `town/commute/train`.
"""

from __future__ import annotations

from math import exp, log, sqrt

import numpy as np

from speedcast.compiled import Record, blend, formula, low_pass, record_type
from speedcast.prediction.forecast import HORIZONS
from speedcast.prediction.intervals import ABOVE, BELOW, excess_miss
from speedcast.prediction.pending import ENTRIES, PARKED_SPEED
from speedcast.samples import Array
from speedcast.tracking import planned_speed
from speedcast.tracking import state as s

# A planner that a person ignores still sees the stops and bends ahead, but not the next second.
_SHADOW = np.minimum(0.15 * HORIZONS - 0.1, 0.55)
# Each mode's weights, and its probability before anything is known.
_MODES = (
    (0.0 * _SHADOW, 0.1),  # Wrong.
    (0.5 * _SHADOW, 0.15),
    (_SHADOW, 0.4),
    (_SHADOW + 1 / 3 * (1.0 - _SHADOW), 0.15),
    (_SHADOW + 2 / 3 * (1.0 - _SHADOW), 0.1),
    (_SHADOW + 0.85 * (1.0 - _SHADOW), 0.05),
    (np.ones(s.SECONDS), 0.05),  # Carried out.
)
_MODE_WEIGHTS = np.array([weights for weights, _ in _MODES])
_PRIOR = np.array([probability for _, probability in _MODES])
_MODE_COUNT = len(_MODES)

_SWITCHING_TIME = 50.0  # s. Tuned. Without evidence, the modes return to their usual shares.
_USUAL_MEMORY = 150.0  # s. Tuned. Those shares are the probabilities' means over this time.
_PRIOR_SHARE = 0.03  # Tuned. The prior stays in them, so that no mode is ruled out for good.
_LEAST_PROBABILITY = 1e-9  # It keeps their sum above 0.
_USUAL_ERROR = 0.3  # m/s per second of horizon. Tuned. Larger errors count by their logarithm.
_EVIDENCE_RATE = 1.2  # 1/s. Tuned. It is low, because forecasts close in time share their errors.
# Row h holds how much the outcomes at each horizon say about horizon h. Tuned. Shorter horizons
# count for more, since they are the first to tell of a change.
_INFLUENCE = np.exp(-np.abs(np.log(HORIZONS[:, None] / HORIZONS)) / 0.7) / HORIZONS
_INFLUENCE /= _INFLUENCE.sum(axis=1, keepdims=True)

# A plan that starts this far from the car's speed counts half, whatever earlier ones were worth.
_FAR_START = 4.0  # m/s, and then...
_FAR_START_SHARE = 0.25  # ...this share of the speed. A planner that sees this car is much nearer.

_PLAN_WIDTH = 0.25  # m/s per second of horizon. Tuned. How far the plan's own band reaches.
_RESCALE_RATE = 0.1  # 1/s, in log width. Tuned. A wrong width is mended within a minute or two.
_MOST_LOG_SCALE = 3.0  # In either direction, which is a factor of 20.

# What is learned for each horizon. Adaptations store these numbers in this order.
_LEARNED = record_type(
    [("probability", float, (_MODE_COUNT,)), ("usual", float, (_MODE_COUNT,)), ("log_scale", float)]
)
# What is kept of a forecast for each horizon, until the outcome comes in.
_ISSUED = record_type([(name, float) for name in ("model", "plan", "weight", "lower", "upper")])
BLEND = np.dtype(
    [
        ("learned", _LEARNED, (s.SECONDS,)),
        ("issued", _ISSUED, (ENTRIES, s.SECONDS)),
        ("had_plan", np.int64, (ENTRIES,)),
        ("log_likelihood", float, (s.SECONDS, _MODE_COUNT)),  # Of this tick's outcomes.
        ("weights", float, (s.SECONDS,)),
        ("differences", float, (s.STEPS + 1,)),  # The plan's speeds less the model's.
    ],
    align=True,
)


def prepare(this: Record) -> Array:
    """Start from the prior. Returns a live view of all that is learned."""
    learned = this["learned"][0]
    learned["probability"] = learned["usual"] = _PRIOR
    view: Array = learned.view(float).reshape(s.SECONDS, -1)
    return view


@formula
def learn(this: Record, pending: Record) -> None:
    """Weigh the modes by the outcomes that have just come in, and rescale the band."""
    dt = pending.sample_weight * s.DT
    for h in range(s.SECONDS):
        for mode in range(_MODE_COUNT):
            this.log_likelihood[h, mode] = 0.0
    for i in range(pending.count):
        entry, h = pending.entries[i], pending.horizons[i]
        if this.had_plan[entry]:
            _score(this, this.issued[entry, h], h, pending.speeds[i], dt)
    this.had_plan[pending.entry] = False
    for h in range(s.SECONDS):
        _update_modes(this, h, dt)


@formula
def _score(this: Record, issued: Record, h: int, speed: float, dt: float) -> None:
    for mode in range(_MODE_COUNT):
        error = abs(speed - blend(issued.model, issued.plan, _MODE_WEIGHTS[mode, h]))
        loss = log(1.0 + error / (_USUAL_ERROR * (h + 1)))
        this.log_likelihood[h, mode] -= _EVIDENCE_RATE * dt * loss
    if max(speed, blend(issued.model, issued.plan, issued.weight)) >= PARKED_SPEED:
        excess = excess_miss(issued.lower, speed, issued.upper)
        this.learned[h].log_scale += _RESCALE_RATE * dt * issued.weight * excess


@formula
def _update_modes(this: Record, h: int, dt: float) -> None:
    """One step of the filter for horizon `h`, and the plan's weight that follows from it."""
    learned, total = this.learned[h], 0.0
    for mode in range(_MODE_COUNT):
        usual = blend(learned.usual[mode], _PRIOR[mode], _PRIOR_SHARE)
        probability = low_pass(learned.probability[mode], usual, dt, _SWITCHING_TIME)
        evidence = 0.0
        for other in range(s.SECONDS):
            evidence += _INFLUENCE[h, other] * this.log_likelihood[other, mode]
        learned.probability[mode] = max(probability * exp(evidence), _LEAST_PROBABILITY)
        total += learned.probability[mode]
    this.weights[h] = 0.0
    for mode in range(_MODE_COUNT):
        probability = learned.probability[mode] = learned.probability[mode] / total
        learned.usual[mode] = low_pass(learned.usual[mode], probability, dt, _USUAL_MEMORY)
        this.weights[h] += probability * _MODE_WEIGHTS[mode, h]
    learned.log_scale = min(max(learned.log_scale, -_MOST_LOG_SCALE), _MOST_LOG_SCALE)


@formula
def compare(this: Record, plans: Record, time: float, speeds: Array) -> bool:
    """Find how far the plan is from the model's `speeds`. False if no plan holds at `time`.

    The plan gives the changes of speed, since a planner's own idea of the present speed may be off.
    That offset shrinks as the plan slows, so that its stop is a stop.
    """
    if not planned_speed.holds(plans, time):
        return False
    left = plans.time + plans.reach - time
    last_step = min(int(left / s.DT + 0.5), s.STEPS)
    if last_step < 1:
        return False
    start = planned_speed.speed_at(plans, time)
    mismatch = (start - speeds[0]) / (_FAR_START + _FAR_START_SHARE * speeds[0])
    for h in range(s.SECONDS):
        this.weights[h] /= 1.0 + mismatch**4
    for step in range(s.STEPS + 1):
        if step <= last_step:
            planned = planned_speed.speed_at(plans, time + step * s.DT)
            offset = (speeds[0] - start) * (planned / start if planned < start else 1.0)
            this.differences[step] = planned + offset - speeds[step]
        else:  # After the plan's end, the speed changes as the model has it.
            this.differences[step] = max(this.differences[last_step], -speeds[step])
    return True


@formula
def _weight_at(this: Record, step: int) -> float:
    h, part = divmod(step - 1, s.STEPS_PER_SECOND)
    return blend(this.weights[max(h - 1, 0)], this.weights[h], (part + 1) / s.STEPS_PER_SECOND)


@formula
def apply(this: Record, entry: int, speeds: Array, reach: Array) -> None:
    """Move the model's `speeds`, and how far its band reaches on each side, toward the plan's."""
    this.had_plan[entry] = True
    for h in range(s.SECONDS):
        issued, step = this.issued[entry, h], (h + 1) * s.STEPS_PER_SECOND
        issued.model, issued.plan = speeds[step], speeds[step] + this.differences[step]
        issued.weight = this.weights[h]
    for step in range(1, s.STEPS + 1):
        weight, difference = _weight_at(this, step), this.differences[step]
        before = speeds[step - 1]
        speed = max(speeds[step] + weight * difference, before - s.MAX_DECEL * s.DT)
        speeds[step] = min(speed, before + s.MAX_ACCEL * s.DT)
        scale = exp(weight * this.learned[(step - 1) // s.STEPS_PER_SECOND].log_scale)
        # The widths add as variances do: the model's, the plan's, and that of not knowing which.
        variance = (weight * _PLAN_WIDTH * step * s.DT) ** 2
        variance += weight * (1.0 - weight) * difference**2
        # The model's fades later than its weight, as a driver who surprises it surprises both.
        kept = 1.0 - weight**2
        for side in (BELOW, ABOVE):
            reach[side, step] = scale * sqrt((kept * reach[side, step]) ** 2 + variance)


@formula
def note_band(this: Record, entry: int, edges: Array) -> None:
    for h in range(s.SECONDS):
        issued, step = this.issued[entry, h], (h + 1) * s.STEPS_PER_SECOND
        issued.lower, issued.upper = edges[BELOW, step], edges[ABOVE, step]
