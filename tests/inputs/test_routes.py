"""Route files in the forms that planners write, and a drive's own path as a route."""

import json

import numpy as np
import pytest

from speedcast.errors import SpeedcastError
from speedcast.inputs import routes
from speedcast.inputs.routes import driven_route, read_route, route_for
from speedcast.samples import Drive
from speedcast.tracking.route import polyline

POINTS = [[48.1, 11.5], [48.101, 11.5], [48.101, 11.502]]
LINE = [[east, north, 520.0] for north, east in POINTS]
GARMIN = 'xmlns:x="http://www.garmin.com/xmlschemas/GpxExtensions/v3"'


def tags(name, points=POINTS):
    return "".join(f'<{name} lat="{north}" lon="{east}"/>' for north, east in points)


def gpx(body, encoding="UTF-8"):
    start = f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1" {GARMIN}>'
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{start}{body}</gpx>'


def features(*geometries):
    listed = [{"type": "Feature", "geometry": geometry} for geometry in geometries]
    return json.dumps({"type": "FeatureCollection", "features": listed})


TRACK = f"<trk><trkseg>{tags('trkpt', POINTS[:2])}</trkseg><trkseg>{tags('trkpt', POINTS[1:])}</trkseg></trk>"  # noqa: E501
FORMS = {
    "route": gpx(f"<rte>{tags('rtept')}</rte>"),
    "track in two segments": gpx(TRACK),
    "stops and a track": gpx(f"<rte>{tags('rtept', POINTS[::2])}</rte>{TRACK}"),
    "Garmin's shape points": gpx(
        '<rte><rtept lat="48.1" lon="11.5"><extensions><x:RoutePointExtension>'
        f"{tags('x:rpt', POINTS[1:])}</x:RoutePointExtension></extensions></rtept></rte>"
    ),
    "UTF-16": gpx(f"<rte><name>Süd</name>{tags('rtept')}</rte>", "UTF-16").encode("utf-16"),
    "line": json.dumps({"type": "LineString", "coordinates": LINE}),
    "legs": features({"type": "MultiLineString", "coordinates": [LINE[:2], LINE[1:]]}),
    "line and markers": features(
        {"type": "Point", "coordinates": LINE[2]}, None, {"type": "LineString", "coordinates": LINE}
    ),
    "points": features(*({"type": "Point", "coordinates": point} for point in LINE)),
    "table": "t,lat_accel,GPS Lng,Lat (deg)\n0,1,11.5,48.1\n1,1,,\n2,1,0,0\n"
    "3,1,11.5,48.101\n4,1,11.5,48.101\n5,1,11.502,48.101\n",
    "decimal commas": "\ufefflatitude;longitude\r\n48,1;11,5\r\n48,101;11,5\r\n48,101;11,502",
    "no header": "48.1, 11.5\n48.101, 11.5\n48.101, 11.502\n",
}


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_points(tmp_path, form):
    assert read_route(written(tmp_path / "route", FORMS[form])).tolist() == POINTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "expected GPX, GeoJSON, or CSV"),
        (bytes(range(256)), "CSV"),
        ("x,y\n1,2\n3,4", "columns latitude and longitude"),
        ("lat,lon\n1,2\n1,2", "two different points"),
        ("lat,lon\n-122.1,37.4\n-122.2,37.4", "swapped"),
        ("lat,lon\n5334000,691000\n5334100,691000", "must be in degrees"),
        ("lat,lon\n" + "1,1\n1,90\n" * 2, "limit is 20,000"),
        (FORMS["route"][:-30], "damaged GPX"),
        (gpx(tags("wpt")), "no GPX route or track"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
        (FORMS["line"][:-5], "damaged GeoJSON"),
        ('{"type": "LineString", "coordinates": [1, 2]}', "damaged GeoJSON"),
        (features(), "no GeoJSON LineString"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, content, cause):
    with pytest.raises(SpeedcastError, match=f"bad.txt: .*{cause}"):
        read_route(written(tmp_path / "bad.txt", content))


def test_a_route_past_the_limits_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    path = written(tmp_path / "long.gpx", FORMS["route"][:-30] + tags("rtept"))
    monkeypatch.setattr(polyline, "MAX_POINTS", 3)
    with pytest.raises(SpeedcastError, match="points; the limit is 3"):
        read_route(path)
    monkeypatch.setattr(routes, "MAX_BYTES", 100)
    with pytest.raises(SpeedcastError, match="too large"):
        read_route(path)


def test_a_folder_has_a_route_for_each_drive_by_name(tmp_path):
    written(tmp_path / "monday.csv", "time,ego_speed\n0,1")
    path = written(tmp_path / "monday.gpx", FORMS["route"])
    written(tmp_path / "old/friday.v2.geojson", FORMS["line"])
    for source, name in ((tmp_path, "monday"), (tmp_path, "friday.v2"), (path, "any")):
        assert route_for(source, name).tolist() == POINTS
    assert route_for(tmp_path, "sunday") is None
    written(tmp_path / "new/friday.v2.geojson", FORMS["line"])
    with pytest.raises(SpeedcastError, match="both"):
        route_for(tmp_path, "friday.v2")


def test_the_driven_route_keeps_the_corner_and_no_trace_of_a_stop_or_a_stray_fix():
    speed = np.r_[np.full(30, 10.0), np.zeros(40), np.full(70, 10.0)]
    along = np.cumsum(speed)
    metres = np.column_stack([along.clip(max=500), (along - 500).clip(min=0)])
    metres[speed == 0] += np.random.default_rng(0).normal(0, 4, (40, 2))
    metres[10] += 300
    north, east = (1 + np.degrees(metres / 6.371e6)).T
    drive = Drive.of_columns("d", np.arange(140.0), ego_speed=speed, latitude=north, longitude=east)
    found = np.radians(driven_route(drive) - 1) * 6.371e6
    assert found == pytest.approx(np.array([[10, 0], [500, 0], [500, 500]]), abs=0.01)
    assert driven_route(drive.without("latitude")) is None


def test_a_written_route_reads_back(tmp_path):
    routes.write_gpx(np.array(POINTS), tmp_path / "route.gpx")
    assert read_route(tmp_path / "route.gpx").tolist() == POINTS
