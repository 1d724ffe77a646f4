"""A forecast as RViz markers: speed is drawn as height above the road ahead."""

from __future__ import annotations

from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from speedcast.prediction.forecast import Forecast
from speedcast.ros.stamps import split

HEIGHT_PER_SPEED = 0.2
"""Metres of height for each m/s."""

_CAR = 4.5, 1.8, 1.5
# Long enough for speed at 1 Hz, and short enough that a dead node leaves no picture standing.
_LIFETIME = 2
_BLUE, _PALE_BLUE = (0.1, 0.5, 1.0, 1.0), (0.5, 0.75, 1.0, 0.7)
_GREEN, _GREY, _RED = (0.2, 0.8, 0.3, 0.8), (0.6, 0.6, 0.6, 0.5), (1.0, 0.15, 0.1, 0.9)


def markers_of(forecast: Forecast, warning: bool, frame_id: str) -> MarkerArray:
    def marker(name: str, kind: int, colour: tuple[float, ...]) -> Marker:
        made = Marker(ns=name, type=kind, action=Marker.ADD, frame_locked=True)
        made.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        made.header.frame_id = frame_id
        made.header.stamp.sec, made.header.stamp.nanosec = split(forecast.time)
        made.lifetime.sec = _LIFETIME
        made.pose.orientation.w = 1.0
        return made

    path, state, markers = forecast.trajectory, forecast.state, []
    ahead = path.position.tolist()
    for name, speeds, colour, width in (
        ("forecast", path.speed, _BLUE, 0.3),
        ("lower", path.lower, _PALE_BLUE, 0.12),
        ("upper", path.upper, _PALE_BLUE, 0.12),
    ):
        line = marker(name, Marker.LINE_STRIP, colour)
        line.scale.x = width
        heights = (HEIGHT_PER_SPEED * speeds).tolist()
        line.points = [Point(x=x, z=z) for x, z in zip(ahead, heights, strict=True)]
        markers.append(line)

    lead_colour = _RED if warning else _GREEN if forecast.lead == "measured" else _GREY
    for name, gap, colour in (
        ("lead", state.gap if state.has_lead else None, lead_colour),
        ("lead2", forecast.lead2 and forecast.lead2[0], _GREY),
    ):
        box = marker(name, Marker.CUBE, colour)
        box.scale.x, box.scale.y, box.scale.z = _CAR
        if gap is None:
            box.action = Marker.DELETE
        else:
            box.pose.position.x, box.pose.position.z = gap + _CAR[0] / 2, _CAR[2] / 2
        markers.append(box)
    return MarkerArray(markers=markers)
