"""GPX and KML, read element by element: a tree of a large file would take gigabytes."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from math import isinf
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

import numpy as np

from speedcast.errors import SpeedcastError
from speedcast.inputs.route_files.pieces import count_points
from speedcast.samples import Array
from speedcast.tracking.route.polyline import check_count

_CHUNK = 2**16  # Characters that are parsed at a time.
_DEEPEST = 200  # Elements within elements. Real files have about ten.
_KML_TUPLE = re.compile(r"[^\s,]+(?:\s*,\s*[^\s,]+){0,3}")  # Some tools write ", " within one.


class Element(NamedTuple):
    """Names are in lower case, and without their prefixes."""

    name: str
    parent: str
    attributes: dict[str, str]
    text: str
    line: int


def elements(
    text: str, path: Path, kind: str, error: type[SpeedcastError] = SpeedcastError
) -> Iterator[Element]:
    """Each element as it closes, and so after its children. `kind` names the format."""
    if "<!ENTITY" in text:  # They can unpack to any size, or read other files.
        raise error(f"{path}: declares XML entities, which no {kind} file needs")
    parser = expat.ParserCreate()
    opened: list[tuple[str, dict[str, str], int]] = [("", {}, 0)]
    closed: list[Element] = []
    characters: list[str] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(opened) > _DEEPEST:
            raise expat.ExpatError(f"nested too deeply: line {parser.CurrentLineNumber}")
        attributes = {key.lower(): value for key, value in attributes.items()}
        opened.append((name.rpartition(":")[2].lower(), attributes, parser.CurrentLineNumber))
        characters.clear()

    def end(_: str) -> None:
        name, attributes, line = opened.pop()
        closed.append(Element(name, opened[-1][0], attributes, "".join(characters), line))
        characters.clear()

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = characters.append, True
    for first in range(0, len(text), _CHUNK):
        try:
            parser.Parse(text[first : first + _CHUNK], first + _CHUNK >= len(text))
        except expat.ExpatError as cause:
            raise error(f"{path}: damaged {kind}: {cause}") from cause
        yield from closed
        closed.clear()


def gpx_place(
    point: Element, path: Path, error: type[SpeedcastError] = SpeedcastError
) -> tuple[float, float]:
    """A point's latitude and longitude."""
    north, east = (point.attributes.get(name, "") for name in ("lat", "lon"))
    try:
        return _degrees(north), _degrees(east)
    except ValueError as cause:
        raise error(f"{path}: damaged GPX: line {point.line}: {cause}") from cause


def _degrees(text: str) -> float:
    """NaN, which a receiver with no fix may write, stands for no place."""
    try:
        degrees = float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"the coordinate {text[:20]!r} is not a number") from None
    if isinf(degrees):
        raise ValueError(f"the coordinate {text[:20]!r} is too large")
    return degrees


def gpx_pieces(text: str, path: Path) -> list[Array]:
    """The routes, or the segments of the tracks."""
    check_count(text.count("<rtept") + text.count("<trkpt"), str(path))
    routes: list[Array] = []
    tracks: list[Array] = []
    places, shape = array("d"), array("d")
    for element in elements(text, path, "GPX"):
        if element.name == "rpt":  # Garmin puts the road's shape inside the point before it.
            shape.extend(gpx_place(element, path))
        elif element.name in ("rtept", "trkpt"):
            places.extend((*gpx_place(element, path), *shape))
            del shape[:]
        elif element.name in ("rte", "trkseg", "trk") and places:
            (routes if element.name == "rte" else tracks).append(_taken(places))
    if not (routes or tracks):
        raise SpeedcastError(f"{path}: holds no GPX route or track; waypoints have no order")
    # A planner that writes both gives the stops as the route, and the road as the track.
    return max(routes, tracks, key=count_points)


def kml_pieces(text: str, path: Path) -> list[Array]:
    """The lines, or the tracks. Markers and areas are no part of a route."""
    lines: list[Array] = []
    tracks: list[Array] = []
    places, count = array("d"), 0
    for element in elements(text, path, "KML"):
        try:
            if (element.parent, element.name) == ("linestring", "coordinates"):
                for match in _KML_TUPLE.finditer(element.text):
                    places.extend(_kml_place(match[0].split(",")))
                    check_count(count := count + 1, str(path))
            elif (element.parent, element.name) == ("track", "coord") and element.text.strip():
                places.extend(_kml_place(element.text.replace(",", " ").split(maxsplit=3)))
        except ValueError as cause:
            raise SpeedcastError(f"{path}: damaged KML: line {element.line}: {cause}") from cause
        if element.name in ("linestring", "track") and places:
            (lines if element.name == "linestring" else tracks).append(_taken(places))
    if not (lines or tracks):
        raise SpeedcastError(f"{path}: holds no KML LineString or Track; markers have no order")
    return max(lines, tracks, key=count_points)


def _kml_place(values: list[str]) -> tuple[float, float]:
    if len(values) not in (2, 3):
        found = ",".join(values)[:40]
        raise ValueError(f"{found!r} is not a longitude, a latitude and perhaps a height")
    return _degrees(values[1]), _degrees(values[0])


def _taken(places: array[float]) -> Array:
    """The places so far as a piece. They are then cleared for the next."""
    piece = np.array(places).reshape(-1, 2)
    del places[:]
    return piece
