"""GeoJSON, on its own or anywhere within a router's answer."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from speedcast.errors import SpeedcastError
from speedcast.inputs.route_files.pieces import count_points
from speedcast.samples import Array
from speedcast.tracking.route.polyline import MAX_POINTS

log = logging.getLogger(__name__)

ENCODED_POLYLINE = re.compile(r"[?-~]{5,}[?-^]|B[\w-]{9,}")
"""Google's ends in the lower half of its alphabet. HERE's begins with its version, B."""
_POLYLINE_KEYS = ("geometry", "points", "shape", "polyline", "encodedpolyline")
_ALTERNATIVES = ("routes", "paths")  # Routers list the best first.
_SKIPPED_KEYS = ("coordinates", "alternatives")
# In memory a list or an object takes up to 240 bytes, and any other value up to 70.
_MOST_CONTAINERS = MAX_POINTS + 1000
_MOST_VALUES = 3 * _MOST_CONTAINERS


def polyline_error(path: Path) -> SpeedcastError:
    """Routers encode with five or six decimals, and the text does not say which."""
    return SpeedcastError(
        f"{path}: the route is an encoded polyline, which is not read. Ask the router for GeoJSON. "
        "OSRM and Mapbox: geometries=geojson&overview=full. GraphHopper: points_encoded=false. "
        "Valhalla: format=osrm with shape_format=geojson. openrouteservice: the /geojson endpoint. "
        "Google's Routes API: polylineEncoding=GEO_JSON_LINESTRING with "
        "polylineQuality=HIGH_QUALITY"
    )


def json_pieces(text: str, path: Path) -> list[Array]:
    """The lines or, if there is none, the points in their order."""
    containers, values = (sum(map(text.count, marks)) for marks in ("[{", ",:"))
    if containers > _MOST_CONTAINERS or values > _MOST_VALUES:
        raise SpeedcastError(
            f"{path}: too long: it holds more values than {MAX_POINTS:,} points do, "
            "which is the limit"
        )
    try:
        document = json.loads(text, parse_int=float, object_hook=_with_plain_keys)
        if lines := _lines(document, path):
            return lines
        if any(map(_holds_polyline, _objects(document))):
            raise polyline_error(path)
        if points := [item["coordinates"] for item in _objects(document) if _kind(item) == "point"]:
            return [_line(points)]
    except (ValueError, TypeError, LookupError, RecursionError) as cause:
        raise SpeedcastError(f"{path}: damaged GeoJSON: {cause}") from cause
    raise SpeedcastError(f"{path}: holds no GeoJSON LineString")


def _with_plain_keys(item: dict[str, Any]) -> dict[str, Any]:
    return item if all(map(str.islower, item)) else {key.lower(): item[key] for key in item}


def _kind(item: dict[str, Any]) -> str:
    """The type of a geometry; empty for any other object."""
    return str(item.get("type")).lower() if "coordinates" in item else ""


def _lines(item: Any, path: Path) -> list[Array]:
    """A list's lines follow one another, and an object's members each draw the same road.

    So a route's overview, its steps and its waypoints are rivals, and the most detailed is taken.
    """
    if isinstance(item, list):
        return [line for part in item for line in _lines(part, path)]
    if not isinstance(item, dict):
        return []
    if _kind(item) == "linestring":
        return [_line(item["coordinates"])]
    if _kind(item) == "multilinestring":
        return [_line(positions) for positions in item["coordinates"]]
    for key in _ALTERNATIVES:
        if isinstance(routes := item.get(key), list) and routes:
            if (first := _lines(routes[0], path)) and len(routes) > 1:
                log.warning("%s: holds %d routes, and the first is taken", path, len(routes))
            if first:
                return first
    members = (_lines(member, path) for key, member in item.items() if key not in _SKIPPED_KEYS)
    return max(members, key=count_points, default=[])


def _line(positions: Any) -> Array:
    if not all(isinstance(position, list) and len(position) > 1 for position in positions):
        raise ValueError("a position must be a list of a longitude and a latitude")
    degrees = np.empty((len(positions), 2))
    degrees[:, 0] = [position[1] for position in positions]
    degrees[:, 1] = [position[0] for position in positions]
    if np.isinf(degrees).any():
        raise ValueError("a coordinate is too large")
    return degrees


def _objects(item: Any) -> Iterator[dict[str, Any]]:
    if isinstance(item, dict):
        yield item
        item = list(item.values())
    if isinstance(item, list):
        for part in item:
            yield from _objects(part)


def _holds_polyline(item: dict[str, Any]) -> bool:
    texts = (item.get(key) for key in _POLYLINE_KEYS)
    return any(isinstance(text, str) and ENCODED_POLYLINE.fullmatch(text) for text in texts)
