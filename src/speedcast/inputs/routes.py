"""Reads a route from a GPX, KML, GeoJSON or CSV file. Only places count, never times or speeds."""

from __future__ import annotations

import json
import re
from pathlib import Path

import numpy as np

from speedcast.errors import SpeedcastError
from speedcast.inputs.route_files.geojson import ENCODED_POLYLINE, json_pieces, polyline_error
from speedcast.inputs.route_files.markup import gpx_pieces, kml_pieces
from speedcast.inputs.route_files.pieces import joined
from speedcast.inputs.route_files.table import EXPECTED, table_pieces
from speedcast.samples import Array, Drive, carried_forward
from speedcast.storage.atomic import atomic_path
from speedcast.storage.text_file import GZIP_MAGIC, check_file
from speedcast.tracking.route.polyline import checked_route, nearest_on, on_earth

MAX_BYTES = 64 * 2**20
SUFFIXES = (".gpx", ".geojson", ".json", ".kml", ".csv")
_ZIP_MAGIC = b"PK\x03\x04"
_ROOT = re.compile(r"<(?:\w+:)?(gpx|kml|document|placemark)\b", re.IGNORECASE)
_MAP_TOLERANCE = 3.0  # m: a lane's width, so that no trace is left of how the road was driven.
_MIN_FIX_SPEED = 0.5  # m/s: below this, fixes only wander about.
_SPIKE = 30.0  # m: a fix this much further from both neighbours than they are apart has jumped.


def read_route(path: str | Path) -> Array:
    """Rows of latitude and longitude, in the order of driving, as `checked_route` gives them."""
    path = Path(path).expanduser()
    return checked_route(joined(_pieces(path), str(path)), str(path))


def _pieces(path: Path) -> list[Array]:
    """The content tells the format."""
    text = read_whole(path)
    if ENCODED_POLYLINE.fullmatch(text.strip('"')):
        raise polyline_error(path)
    if re.match(r"\{|\[\s*[\[{]", text):
        # Only names can hold other characters, and one emoji makes the text four times as large.
        text = text.encode("ascii", "replace").decode()
        return json_pieces(text, path)
    if not text.startswith("<"):
        return table_pieces(path)
    if not (root := _ROOT.search(text)):
        raise SpeedcastError(f"{path}: no route: this is XML of another kind; {EXPECTED}")
    return (gpx_pieces if root[1].lower() == "gpx" else kml_pieces)(text, path)


def route_for(path: str | Path, drive_name: str) -> Array | None:
    """The route in this file or, under a folder, in the one that is named as the drive is."""
    path = Path(path).expanduser()
    if not path.is_dir():
        return read_route(path)
    named = [p for p in path.rglob("*") if p.stem == drive_name and p.suffix.lower() in SUFFIXES]
    named.sort(key=lambda p: (len(p.parts), SUFFIXES.index(p.suffix.lower()), p))
    rivals = [p for p in named if p.parent != named[0].parent and p.name == named[0].name]
    if rivals and named[0].parent != path:
        raise SpeedcastError(f"{path}: both {named[0]} and {rivals[0]} fit; name one's folder")
    return read_route(named[0]) if named else None


def driven_route(drive: Drive) -> Array | None:
    """The drive's own path, reduced to what a map would give; None with too few positions."""
    latitude, longitude, speed = (
        carried_forward(drive.column(name)) for name in ("latitude", "longitude", "ego_speed")
    )
    degrees = np.column_stack([latitude, longitude])
    sound = (np.abs(degrees) <= (90, 360)).all(axis=1) & degrees.any(axis=1)
    sound &= np.isfinite(drive.column("longitude")) & (speed > _MIN_FIX_SPEED)
    degrees = degrees[sound]
    degrees = degrees[np.diff(degrees, axis=0, prepend=np.nan).any(axis=1)]
    if len(degrees) < 3:
        return None
    places = on_earth(degrees)
    steps, skips = (np.linalg.norm(places[n:] - places[:-n], axis=1) for n in (1, 2))
    steady = np.r_[True, np.minimum(steps[1:], steps[:-1]) < skips + _SPIKE, True]
    return np.asarray(degrees[steady][simplified(places[steady], _MAP_TOLERANCE)])


def simplified(places: Array, tolerance: float) -> list[int]:
    """The points that keep a line within `tolerance` of itself, by Douglas and Peucker's rule."""
    kept, ends = [0], [len(places) - 1]
    while ends:
        first, last = kept[-1], ends[-1]
        _, off = nearest_on(places[first], places[last], places[first:last])
        if off.max(initial=0.0) > tolerance:
            ends.append(first + int(off.argmax()))
        else:
            kept.append(ends.pop())
    return kept


def read_whole(path: Path, error: type[SpeedcastError] = SpeedcastError) -> str:
    """Not line by line, since GPX and GeoJSON often come as one line of many megabytes."""
    check_file(path, MAX_BYTES, error)
    try:
        content = path.read_bytes()
    except OSError as cause:
        raise error(f"{path}: {cause.strerror}") from cause
    if content.startswith((_ZIP_MAGIC, GZIP_MAGIC)):
        advice = "unpack it and name what is inside, or save a workbook as CSV"
        raise error(f"{path}: this is an archive, as a KMZ file is; {advice}")
    # DOS tools end a file with Ctrl-Z, and a power loss can leave zeros.
    return content.decode(json.detect_encoding(content), "replace").strip(" \t\r\n\ufeff\x1a\0")


def write_gpx(points: Array, path: Path) -> None:
    from gpxpy.gpx import GPX, GPXRoute, GPXRoutePoint

    gpx, route = GPX(), GPXRoute()
    route.points = [GPXRoutePoint(north, east) for north, east in points.round(7).tolist()]
    gpx.creator, gpx.routes = "speedcast", [route]
    with atomic_path(path) as scratch:
        scratch.write_text(gpx.to_xml(), encoding="utf-8")
