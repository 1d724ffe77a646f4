"""Reads a route from a GPX, GeoJSON or CSV file. Only its places count, never times or speeds."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterator
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from speedcast.errors import SpeedcastError
from speedcast.samples import Array, Drive
from speedcast.storage.atomic import atomic_path
from speedcast.storage.text_file import check_file
from speedcast.tracking.route.polyline import check_count, checked_route, nearest_on, on_earth

if TYPE_CHECKING:
    from gpxpy.gpx import GPX

MAX_BYTES = 64 * 2**20
SUFFIXES = (".gpx", ".geojson", ".json", ".csv")
_COLUMNS = [
    re.compile(rf"(?<![a-z])({word})[\W_]*(deg(rees)?\W*)?$", re.IGNORECASE)
    for word in ("lat|latitude", "lon|long|lng|longitude")
]
_MAP_TOLERANCE = 3.0  # m: a lane's width, so that no trace is left of how the road was driven.
_MOVING = 0.5  # m/s: below this, fixes only wander about.
_SPIKE = 30.0  # m: a fix this much further from both neighbours than they are apart has jumped.


def read_route(path: str | Path) -> Array:
    """Rows of latitude and longitude, in the order of driving. The content tells the format."""
    path = Path(path).expanduser()
    text = read_whole(path).lstrip()
    reader = {"<": _gpx_points, "{": _geojson_points}.get(text[:1], _csv_points)
    return checked_route(np.reshape(reader(text, path), (-1, 2)), str(path))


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
    degrees = np.column_stack([_held(drive.column(name)) for name in ("latitude", "longitude")])
    sound = (np.abs(degrees) <= (90, 360)).all(axis=1) & degrees.any(axis=1)
    sound &= np.isfinite(drive.column("longitude")) & (_held(drive.column("ego_speed")) > _MOVING)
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


def _held(values: Array) -> Array:
    """Each blank takes the last value before it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]


def read_whole(path: Path, error: type[SpeedcastError] = SpeedcastError) -> str:
    """Not line by line, since GPX and GeoJSON often come as one line of many megabytes."""
    check_file(path, MAX_BYTES, error)
    try:
        content = path.read_bytes()
    except OSError as cause:
        raise error(f"{path}: {cause.strerror}") from cause
    return content.decode(json.detect_encoding(content), "replace")


def parse_gpx(text: str, path: Path, error: type[SpeedcastError] = SpeedcastError) -> GPX:
    import gpxpy

    if "<!ENTITY" in text:  # They can unpack to any size, or read other files.
        raise error(f"{path}: declares XML entities, which no GPX file needs")
    try:
        # The text is decoded already, whatever encoding it declares.
        return gpxpy.parse(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except (gpxpy.gpx.GPXException, ValueError) as cause:
        raise error(f"{path}: damaged GPX: {cause}") from cause


def write_gpx(points: Array, path: Path) -> None:
    from gpxpy.gpx import GPX, GPXRoute, GPXRoutePoint

    gpx, route = GPX(), GPXRoute()
    route.points = [GPXRoutePoint(north, east) for north, east in points.round(7).tolist()]
    gpx.creator, gpx.routes = "speedcast", [route]
    with atomic_path(path) as scratch:
        scratch.write_text(gpx.to_xml(), encoding="utf-8")


def _gpx_points(text: str, path: Path) -> list[tuple[float, float]]:
    check_count(text.count("<rtept") + text.count("<trkpt"), str(path))
    gpx, route = parse_gpx(text, path), []
    for point in (point for each in gpx.routes for point in each.points):
        route.append((point.latitude, point.longitude))
        # Garmin's planners put the road's shape inside the point that it starts from.
        shape = (e for part in point.extensions for e in part.iter() if e.tag.endswith("}rpt"))
        route += [(_number(e.get("lat", "")), _number(e.get("lon", ""))) for e in shape]
    track = [(point.latitude, point.longitude) for point in gpx.walk(only_points=True)]
    if not (route or track):
        raise SpeedcastError(f"{path}: holds no GPX route or track; waypoints have no order")
    # A planner that writes both gives the stops as the route, and the road as the track.
    return max(route, track, key=len)


def _geojson_points(text: str, path: Path) -> list[tuple[float, float]]:
    try:
        shapes = list(_geometries(json.loads(text)))
        lines = [line for kind, line in shapes if kind.endswith("LineString")]
        lines = lines or [line for kind, line in shapes if kind.endswith("Point")]
        points = [(float(north), float(east)) for line in lines for east, north, *_ in line]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as cause:
        raise SpeedcastError(f"{path}: damaged GeoJSON: {cause}") from cause
    if not points:
        raise SpeedcastError(f"{path}: holds no GeoJSON LineString")
    return points


def _geometries(item: Any) -> Iterator[tuple[str, Any]]:
    """Each list of positions in a GeoJSON object, with the type of its geometry."""
    kind = str(item.get("type"))
    if "coordinates" in item:
        positions = item["coordinates"]
        lines = {"MultiLineString": positions, "Point": [[positions]]}.get(kind, [positions])
        yield from ((kind, line) for line in lines)
    for part in item.get("features") or item.get("geometries") or [item.get("geometry")]:
        if part:
            yield from _geometries(part)


def _csv_points(text: str, path: Path) -> list[tuple[float, float]]:
    check_count(text.count("\n") - 1, str(path))
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("#")]
    first = lines[0] if lines else ""
    delimiter = next((mark for mark in "\t;," if mark in first), " ")
    try:
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True)) or [[]]
    except csv.Error as cause:
        raise SpeedcastError(f"{path}: damaged CSV: {cause}") from cause
    named = [[i for i, name in enumerate(rows[0]) if word.search(name)] for word in _COLUMNS]
    if all(named):  # The shortest name is the plainest: `lat`, and not `accel_lat`.
        north, east = (min(found, key=lambda i: len(rows[0][i])) for found in named)
    elif len(rows[0]) in (2, 3) and not np.isnan([_number(cell) for cell in rows[0]]).any():
        north, east = 0, 1
    else:
        raise SpeedcastError(
            f"{path}: no route: expected GPX, GeoJSON, or CSV with columns latitude and longitude"
        )
    whole = (row for row in rows if len(row) > max(north, east))
    return [(_number(row[north]), _number(row[east])) for row in whole]


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return nan
