"""The live node picks the lead in a bend as `predict` does. The drives are simulated."""

import pytest

from tests.ros.test_frames import play, publishers_of
from tests.track_tests import braking_in_bend, in_lane, slow_car_in_bend_entry

TRACKS = {
    "clockwise": braking_in_bend(150, 17, yaw_rate=lambda rate: -rate),
    "path": slow_car_in_bend_entry(path=in_lane),
}


@pytest.mark.parametrize("name", TRACKS)
def test_the_warning_comes_when_it_does_in_replay(rig, predict, messages, tmp_path, name):
    from std_msgs.msg import Bool

    bag, profile = TRACKS[name].write(tmp_path, messages)
    table = predict(bag, "--vehicle", profile, "--model", "cs")
    assert table["warning"].sum() * 0.2 >= 2.6

    stored, warnings = publishers_of(rig, bag), rig.listen(Bool, "speedcast/warning")
    rig.start(vehicle=profile, model="cs")
    play(rig, stored)
    rig.until(lambda: len(rig.forecasts) == len(table) <= len(warnings))
    assert [message.data for message in warnings[: len(table)]] == (table["warning"] > 0).tolist()
    if name == "clockwise":
        rig.status("yaw_rate", "opposite sign")
