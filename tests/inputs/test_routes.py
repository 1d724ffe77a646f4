"""Route files in the forms that planners write, and a drive's own path as a route."""

import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from speedcast.errors import SpeedcastError
from speedcast.inputs import routes
from speedcast.inputs.route_files import geojson
from speedcast.inputs.route_files.pieces import joined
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


def line(positions=LINE):
    return {"type": "LineString", "coordinates": positions}


def kml(*geometries):
    marks = "".join(f"<Placemark>{geometry}</Placemark>" for geometry in geometries)
    start = '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="urn:gx">'
    return f"{start}<Document>{marks}</Document></kml>"


def kml_shape(name, positions=LINE, comma=","):
    tuples = "\n".join(comma.join(map(str, position)) for position in positions)
    return f"<{name}><coordinates>\n{tuples}\n</coordinates></{name}>"


def table(header, row):
    rows = (row.format(k=k, north=north, east=east) for k, (north, east) in enumerate(POINTS))
    return "\n".join(filter(None, [header, *rows])) + "\n"


ENCODED = "_mqdH_bcfAgE??oK"
STOPS, DETOUR = line(LINE[::2]), line([LINE[0], [11.6, 48.2], [11.7, 48.2], LINE[2]])
STEPS = [{"geometry": line(part)} for part in (LINE[:2], LINE[1:], LINE[2:] * 2)]
COORDS = "".join(f"<gx:coord>{east} {north} 0</gx:coord>" for north, east in POINTS)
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
    "a processing instruction in a point": gpx(
        f'<rte><rtept lat="48.1" lon="11.5"><?app note?></rtept>{tags("rtept", POINTS[1:])}</rte>'
    ),
    "GPX in capitals": f"<gpx><rte>{tags('rtept')}</rte></gpx>".upper(),
    "KML": kml(kml_shape("Point", LINE[:1]), kml_shape("LineString"), kml_shape("LinearRing")),
    "KML in pieces": kml(*(kml_shape("LineString", part, ", ") for part in (LINE[:2], LINE[1:]))),
    "KML track": kml(f"<gx:Track>{COORDS}</gx:Track>").encode("utf-16"),
    "GeoJSON in capitals": features(line()).upper(),
    "OSRM's steps and overview": json.dumps(
        {"routes": [{"geometry": STOPS, "legs": [{"steps": STEPS}]}], "waypoints": []}
    ),
    "a longer alternative": json.dumps({"route": line(), "alternatives": [DETOUR]}),
    "GraphHopper": json.dumps({"paths": [{"snapped_waypoints": STOPS, "points": line()}]}),
    "Google": json.dumps([{"routes": [{"polyline": {"geoJsonLinestring": line()}}]}]),
    "title rows": table("sep=;\nTrip 12 of 2024\n\nLATITUDE;LONGITUDE", "{north};{east}"),
    "joined tables": "lat,lon\n48.1,11.5\n48.101,11.5\nlat,lon\n48.101,11.502\n",
    "a height and no header": table("", "{north},{east},52.5"),
    "a compass, which is no hemisphere": table("lat,lon,heading", "{north},{east},W"),
}


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_points(tmp_path, form, caplog):
    assert read_route(written(tmp_path / "route", FORMS[form])).tolist() == POINTS
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (table("", "{k},{north},{east}"), "columns 2 and 3 are taken"),
        (table("", "{k}.5 {north} {east} 52{k}.1"), "columns 2 and 3 are taken"),
        (table("lat,lon", "{north},{east}") + "Total,3\n", "line 5, column 'lat': 'Total'"),
        (table("lat,lon\n48.0,", "{north},{east}"), "left out: 1, the first on line 2"),
        (json.dumps({"routes": [{"geometry": line()}, {"geometry": DETOUR}]}), "holds 2 routes"),
        (features(line([[None, 48.0], *LINE])), "left out: 1"),
        (features(line(), DETOUR), "holds 2 routes"),
        (features(line(LINE[1:]), line(LINE[:2])), "put in order"),
    ],
)
def test_what_had_to_be_chosen_or_left_out_is_said(tmp_path, caplog, content, note):
    assert read_route(written(tmp_path / "route", content)).tolist() == POINTS
    assert note in caplog.text


@pytest.mark.parametrize(
    ("header", "row", "signs"),
    [
        ("latitude,N/S,longitude,E/W", "{north},S,{east},W", (-1, -1)),
        ("lat;lon;a;b", "{north};{east};north;west", (1, -1)),
        ("lat,lon,ew", "{north},{east},w", (1, -1)),
        ("", "{north},s,{east},e", (-1, 1)),
        ("lat,lon", "{north:.5f}\u00b0 S,{east:.5f}\u00b0 E", (-1, 1)),
        ("lat,lon", "N{north:.5f},W{east:.5f}", (1, -1)),
        ("lat,ns,lon,ew", "-{north},S,-{east},W", (-1, -1)),
        ("name,lat,lon", "a,{north}\u00b0S,{east}\u00b0W", (-1, -1)),
        ("lat,lon", "{north}S,{east}E", (-1, 1)),
        ("lat;lon", "{north} s;{east} w", (-1, -1)),
        ("course,lat,ns,lon,ew", "E,{north},S,{east},W", (-1, -1)),
        ("", "{east},W,{north},N", (1, -1)),
    ],
)
def test_hemispheres_are_read(tmp_path, header, row, signs):
    route = read_route(written(tmp_path / "route", table(header, row)))
    assert route.tolist() == (np.array(POINTS) * signs).tolist()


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
        (FORMS["line"].replace("48.1,", "9" * 310 + ","), "damaged GeoJSON: .* too large"),
        (FORMS["route"].replace("11.502", "9" * 310), "damaged GPX: line 2: .* too large"),
        (FORMS["no header"].replace("11.502", "9" * 310), "line 3, column 2: .* too large"),
        (FORMS["KML"].replace("11.502", "east"), "damaged KML: .*'east' is not a number"),
        (kml(kml_shape("Point", LINE[:1])), "no KML LineString"),
        (table("", "1{k},{north}"), "no header"),
        ("<html></html>", "XML of another kind"),
        ("<gpx>" + "<a>" * 300, "nested too deeply"),
        (b"PK\x03\x04", "KMZ.*unpack it"),
        (ENCODED, "encoded polyline"),
        (json.dumps({"routes": [{"geometry": ENCODED}]}), "encoded polyline.*geometries=geojson"),
        (json.dumps({"trip": {"legs": [{"shape": ENCODED}]}}), "encoded polyline.*Valhalla"),
        (FORMS["title rows"].replace("48.101;11.5\n", "48.1O1;11.5\n"), "line 6.*not a number"),
        ("lat,lon\n" + "48.1,11.5\n" * 6 + "a,stop\n48.2,11.5\n", "line 8, column 'lat': 'a'"),
        (table('lat,lon,note\n48,11,"open', "{north},{east},a"), "line 2: a quote is left open"),
        (table("lat,lon,hemisphere", "{north},{east},SW"), "hemispheres that cannot be read"),
        (table("48.0O1,11.5", "{north},{east}"), "line 1, column 1: .* not a number"),
        (json.dumps({"sections": [{"polyline": "BFw2hlJgmtmCoGA"}]}), "encoded polyline"),
        (table("lat,ns,lon,ew", "{north},S,{east},O"), "none gives the longitude's"),
        (table("lat,lon", "{north:.5f}E,{east:.5f}N"), "'E' for the hemisphere of a latitude"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, content, cause):
    with pytest.raises(SpeedcastError, match=f"bad.txt[:,] .*{cause}"):
        read_route(written(tmp_path / "bad.txt", content))


def test_a_route_past_the_limits_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    path = written(tmp_path / "long.gpx", FORMS["route"][:-30] + tags("rtept"))
    monkeypatch.setattr(polyline, "MAX_POINTS", 3)
    with pytest.raises(SpeedcastError, match="points; the limit is 3"):
        read_route(path)
    monkeypatch.setattr(routes, "MAX_BYTES", 100)
    with pytest.raises(SpeedcastError, match="too large"):
        read_route(path)


def test_json_is_counted_before_it_is_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(geojson, "_MOST_CONTAINERS", 3)
    with pytest.raises(SpeedcastError, match="too long"):
        read_route(written(tmp_path / "long.json", FORMS["line"][:-1]))


@pytest.mark.slow
def test_gpx_takes_little_more_memory_than_its_file(tmp_path):
    points = np.linspace([48, 11], [49, 12], 20_000).round(6)
    path = written(tmp_path / "long.gpx", gpx(f"<rte>{tags('rtept', points)}</rte>"))
    tracemalloc.start()
    route, (_, peak) = read_route(path), tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert np.array_equal(route, points)
    assert peak < 5 * path.stat().st_size


ANGLES = np.linspace(0, 4, 41)
ARC = np.c_[48 + 0.01 * np.sin(ANGLES), 11 + 0.01 * np.cos(ANGLES)]
PIECES = [ARC[first : first + 6] for first in range(0, 40, 5)]


@given(st.permutations(range(8)), st.sets(st.integers(0, 7), max_size=3))
def test_pieces_in_any_order_with_some_backwards_give_the_route(order, backwards):
    pieces = [PIECES[k][::-1] if k in backwards else PIECES[k] for k in order]
    assert np.array_equal(polyline.checked_route(joined(pieces, "route")), ARC)


@pytest.mark.parametrize("order", [(0, 2, 1, 3), (3, 2, 1, 0), (0, -1, 2, 3)])
def test_pieces_that_are_out_of_order_within_one_line_are_found(caplog, order):
    """A negative number is a piece that runs backwards."""
    road = np.linspace([48, 11], [48.01, 11.01], 41)
    rows = np.vstack([road[10 * abs(k) : 10 * abs(k) + 11][:: -1 if k < 0 else 1] for k in order])
    assert np.array_equal(polyline.checked_route(joined([rows], "route")), road)
    assert "put in order" in caplog.text


def test_a_sparse_road_that_is_driven_out_and_back_stays_whole(caplog):
    out = np.c_[48 + np.array([0, 1, 2, 50, 51, 52, 99]) * 1e-4, np.full(7, 11)]
    there_and_back = np.r_[out, out[-2::-1]]
    assert np.array_equal(joined([there_and_back], "route"), there_and_back)
    assert not caplog.text


def test_a_gap_is_closed_only_where_the_road_runs_straight_on(caplog):
    assert np.array_equal(joined([ARC[:20], ARC[20:]], "route"), ARC)
    assert not caplog.text
    route = joined([ARC[:10], ARC[30:]], "route")
    assert np.array_equal(route, np.r_[ARC[:10], polyline.BREAK, ARC[30:]])
    assert "do not join, so it is followed in 2 separate parts" in caplog.text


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
