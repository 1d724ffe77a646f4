"""/speedcast/status and /speedcast/markers."""

from math import inf

import numpy as np
import pytest

from speedcast.signals import Sample


@pytest.fixture(scope="module")
def node(make_rig):
    with make_rig() as rig:
        rig.start(model="cs")
        yield rig


def values_of(message):
    (status,) = message.status
    return {"level": ord(status.level), **{pair.key: pair.value for pair in status.values}}


def test_status_alone_tells_every_state_of_the_inputs_apart(node):
    from diagnostic_msgs.msg import DiagnosticArray

    messages = node.listen(DiagnosticArray, "speedcast/status")
    node.until(lambda: messages)
    assert values_of(messages[0])["level"] == 3

    def drive(start, radar):
        forecasts = node.forecasts_of(
            [Sample(start + k / 10, 15.0, **radar(k / 10)) for k in range(50)]
        )
        live = [message for message in messages if values_of(message)["level"] != 3]
        assert [m.header for m in live[-len(forecasts) :]] == [f.header for f in forecasts]
        return values_of(live[-1])

    calm = {"warning": "false", "time_to_collision": "100.000", "needed_decel": "0.000"}
    lead = drive(10, lambda t: {"gap": 30 + t / 10, "rel_speed": 0.1})
    calm |= {"warning_ready": "true", "route": "none"}
    assert lead == {"level": 0, "lead": "measured", **calm}
    assert drive(15, lambda t: {"gap": inf}) == {"level": 0, "lead": "none", **calm}
    calm["warning_ready"] = "false"
    assert drive(20, lambda t: {}) == {"level": 1, "lead": "silent", **calm}
    danger = drive(25, lambda t: {"gap": 65 - 10 * t, "rel_speed": -10.0})
    assert (danger["level"], danger["lead"], danger["warning"]) == (1, "measured", "true")
    assert float(danger["time_to_collision"]) == pytest.approx(1.7, abs=0.1)
    assert float(danger["needed_decel"]) == pytest.approx(100 / 34, rel=0.1)
    close = drive(30, lambda t: {"gap": -inf})
    assert (close["level"], close["lead"]) == (1, "too_close")

    messages.clear()
    node.until(lambda: len(messages) == 3)
    assert [values_of(message)["level"] for message in messages] == [3, 3, 3]
    stamps = [message.header.stamp for message in messages]
    assert min(np.diff([stamp.sec + stamp.nanosec / 1e9 for stamp in stamps])) > 0.8


def test_markers_draw_the_forecast_its_band_and_the_lead(node):
    from visualization_msgs.msg import Marker, MarkerArray

    messages = node.listen(MarkerArray, "speedcast/markers")
    for start in range(100, 200, 2):  # Go on until DDS has matched the listener.
        node.forecasts_of([Sample(start + k / 10, 10.0, gap=30.0) for k in range(20)])
        if messages:
            break
    markers = {marker.ns: marker for marker in messages[-1].markers}
    assert markers["forecast"].header == node.forecasts[-1].header
    ends = [markers[name].points[-1] for name in ("forecast", "lower", "upper")]
    assert [end.x for end in ends] == pytest.approx([100] * 3)
    assert [5 * end.z for end in ends] == pytest.approx(
        node.forecasts[-1].points[-1].velocities[:3]
    )
    lead = markers["lead"]
    assert lead.pose.position.x - lead.scale.x / 2 == pytest.approx(30, abs=0.1)
    assert (lead.action, markers["lead2"].action) == (Marker.ADD, Marker.DELETE)

    node.forecasts_of([Sample(start + 2 + k / 10, 10.0, gap=inf) for k in range(30)])
    assert {m.ns: m.action for m in messages[-1].markers}["lead"] == Marker.DELETE
