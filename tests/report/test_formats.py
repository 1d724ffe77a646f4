import pytest

from speedcast.report.formats import without_coordinates


@pytest.mark.parametrize(
    ("note", "shown"),
    [
        (
            "latitude looks stuck: exactly 48.13 for 30 s",
            "latitude looks stuck: exactly … for 30 s",
        ),
        (
            "line 4, column 'GPS_Lon': 11°34.5E is no number",
            "line 4, column 'GPS_Lon': … is no number",
        ),
        ("column 'y': '4807.0381N' is not a number", "column 'y': '…N' is not a number"),
        ("relative speed holds at 2.55", "relative speed holds at 2.55"),
    ],
)
def test_a_note_keeps_no_coordinate(note, shown):
    assert without_coordinates(note) == shown
