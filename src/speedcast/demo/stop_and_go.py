"""A simulated drive through stop-and-go traffic."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from random import Random

from speedcast.signals import Sample
from speedcast.tracking.kinematics import move

_STEP = 0.1  # s
_REACTION_STEPS = 8  # By which the driver lags.
# The lead's plan: for so many seconds it aims at this speed.
_WAVES = (
    (12, 16.0), (14, 5.0), (16, 14.0), (16, 0.0), (20, 12.0), (12, 4.0), (22, 18.0),
    (14, 8.0), (14, 0.0), (20, 13.0), (12, 6.0), (8, 15.0),
)  # fmt: skip


def stop_and_go() -> Iterator[Sample]:
    """Three minutes at 10 Hz, with sensor noise. The driver obeys none of the shipped models."""
    noise = Random(0).gauss
    ego_speed, lead_speed, gap = 15.0, 15.0, 26.0
    lead_accel = whim = 0.0
    intentions = deque([0.0] * _REACTION_STEPS)
    aims = (aim for seconds, aim in _WAVES for _ in range(round(seconds / _STEP)))
    for step, aim in enumerate(aims):
        yield Sample(
            round(step * _STEP, 1),
            ego_speed=round(max(ego_speed + noise(0, 0.02), 0.0), 3),
            gap=round(gap + noise(0, 0.1), 2),
            rel_speed=round(lead_speed - ego_speed + noise(0, 0.08), 2),
        )
        lead_accel += (min(max(0.35 * (aim - lead_speed), -1.8), 1.3) - lead_accel) * _STEP
        whim += noise(0, 0.02) - whim * _STEP / 3
        spare_room = gap - 4.0 - 1.5 * ego_speed
        intentions.append(0.5 * (lead_speed - ego_speed) + 0.08 * spare_room + whim)
        ego_moved, ego_speed = move(ego_speed, intentions.popleft(), _STEP)
        lead_moved, lead_speed = move(lead_speed, lead_accel, _STEP)
        gap += lead_moved - ego_moved
