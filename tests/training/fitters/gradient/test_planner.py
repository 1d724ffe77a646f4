import pytest

from speedcast.models.features import FEATURES
from speedcast.signals import HELD
from speedcast_training.fitters.gradient.planner import _HIDDEN, _needing


@pytest.mark.parametrize(
    ("signal", "word"),
    [
        ("accel_pedal", "pedal"),
        ("brake", "brake"),
        ("ego_accel", "accelerometer"),
        ("lead2_gap", "lead2"),
    ],
)
def test_hiding_a_signal_hides_its_own_features_and_no_others(signal, word):
    assert {signal, *HELD} <= set(_HIDDEN)
    assert _needing(signal, list(FEATURES)) == [word in name for name in FEATURES]
