"""The registry of file formats: how each is recognised, and which module reads it."""

from __future__ import annotations

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from speedcast.errors import DriveError, SpeedcastError
from speedcast.limits import MAX_TEXT_BYTES, PROBED_LINES
from speedcast.storage.text_file import GZIP_MAGIC, read_lines

FORECAST_TABLE_START = b"time,speed_1s,"
"""How the tables that `predict` writes begin."""

_SUFFIX = re.compile(
    r"(?<=.)\.([a-z][a-z0-9]{1,3}|parquet)(\.gz|\.zstd?|\.active)?$", re.IGNORECASE
)


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: str = ""
    magic: bytes = b""
    """A pattern for the first bytes of a binary format."""
    line: str = ""
    """A pattern for one of the first lines of a text format."""
    table: str = ""
    """The function, as `module:name` under `speedcast`, that opens such a file as a `Table`."""
    frames: str = ""
    """The function that gives its CAN frames."""
    bag: bool = False
    library: str = ""
    """The module that it needs from the extra `formats`."""
    advice: str = ""
    """What to do about a format that is not read."""

    def reader(self, function: str, path: Path) -> Any:
        """Import `table` or `frames`. Some libraries take seconds, so none loads before its use."""
        if self.library and not find_spec(self.library):
            raise DriveError(
                f"{path}: reading {self.name} needs {self.library}: "
                "install speedcast's 'formats' extra"
            )
        module, name = function.split(":")
        try:
            import_module(self.library or __name__)
            return getattr(import_module(f"speedcast.{module}"), name)
        except (ImportError, OSError, ValueError, AttributeError, RuntimeError) as error:
            # Libraries that were built for another NumPy fail in each of these ways.
            cause = " ".join(str(error).split())[:200]
            fitting = " ('pyarrow<26' for NumPy 1)" if self.library == "pyarrow" else ""
            raise DriveError(
                f"{path}: reading {self.name} needs {self.library or 'a library'}, which is "
                f"installed but does not load ({cause}); install a version that fits{fitting}"
            ) from error


def _has_cell(names: str) -> str:
    return rf"(?=(?:.*[,;\t.])?[\s\"#]*(?:{names})(?: ?[(\[]\w+[)\]])?[ \"]*(?:[,;\t]|$))"


ID_HEADINGS = r"(?:(?:can|message|msg|frame|arbitration|arb)[ _]?)?id|identifier|addr(?:ess)?"
DATA_HEADINGS = r"data[ _]?(?:bytes|hex)?|message|payload|bytes"
BYTE_HEADINGS = r"(?:d|b|byte|data|data[ _]?byte)[ _]?\d+"
FRAME_HEADER = (
    r"(?!.{400}|.*(?:speed|veloc))"
    + _has_cell(ID_HEADINGS)
    + _has_cell(f"{DATA_HEADINGS}|{BYTE_HEADINGS}")
)

TEXT = Format("a text table", "csv tsv", table="inputs.tables.text:open_text")
SPREADSHEET = Format(
    "a spreadsheet",
    "xlsx xlsm xlsb xls ods",
    magic=rb"\xd0\xcf\x11\xe0",
    table="recordings.tables.spreadsheet:open_spreadsheet",
    library="python_calamine",
)
MATLAB = Format(
    "a MATLAB file", "mat", rb"MATLAB 5\.0", table="recordings.tables.matlab:open_version_5"
)
MDF = Format(
    "an MDF file",
    "mf4 mdf",
    rb"MDF     |UnFinMF ",
    table="recordings.tables.mdf:open_channels",
    frames="recordings.can_logs.mdf:mdf_frames",
    library="asammdf",
)
GPX = Format(
    "a GPX track",
    "gpx",
    rb"[^<]{0,9}(<[?!].*)?<gpx\b",
    r".*<gpx\b",
    "recordings.tables.gnss:open_gpx",
)
_VBOX = Format(
    "a VBOX file",
    "vbo",
    line=r"\[column names\]|satellites\s*$",
    table="recordings.tables.gnss:open_vbox",
)
NMEA = Format(
    "an NMEA log",
    "nmea nma",
    line=r"[^$]{0,40}\$[gb][a-z](rmc|gga),",
    table="recordings.tables.gnss:open_nmea",
)
_ZIP = Format("a zip archive", magic=rb"PK\x03\x04", advice="unpack it, and name what is inside")
_ZSTD = Format("compressed with zstd", magic=rb"\x28\xb5\x2f\xfd", advice="unpack it first")
_AS_CSV = "export the signals as CSV"
_XML = Format("XML or HTML", magic=rb"(\xef\xbb\xbf)?\s*<[?!]", advice=_AS_CSV)
_JSON = Format("JSON", magic=rb"(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*\"", advice=_AS_CSV)

FORMATS = (
    Format("an MCAP file", "mcap", rb"\x89MCAP", bag=True),
    Format("a SQLite bag", "db3", rb"SQLite format 3", bag=True),
    Format("a ROS 1 bag", "bag", rb"#ROSBAG V2", bag=True),
    Format(
        "a Parquet file",
        "parquet",
        rb"PAR1\x15",
        table="recordings.tables.parquet:open_parquet",
        library="pyarrow",
    ),
    SPREADSHEET,
    MATLAB,
    Format(
        "a MATLAB 7.3 file",
        magic=rb"MATLAB 7\.",
        table="recordings.tables.matlab:open_version_7_3",
        library="h5py",
    ),
    MDF,
    Format("a BLF file", "blf", rb"LOGG.\x00", frames="recordings.can_logs.blf:blf_frames"),
    Format(
        "a candump log",
        "log",
        line=r"\s*\([\d.]+\)\s+\S+\s+[\da-f]+#",
        frames="recordings.can_logs.candump:log_frames",
    ),
    Format(
        "candump's screen output",
        line=r"\s*(\([-\d.: ]+\)\s+)?[a-z]\S*\s+([rt]x \S \S\s+)?[\da-f]{3,8}\s+\[\d+\]\s",
        frames="recordings.can_logs.candump:screen_frames",
    ),
    Format(
        "an ASC log",
        "asc",
        line=r"base (hex|dec)\b|\s*-?\d+\.\d+\s+(\d+\s+\w+\s+[rt]x\s+[dr]\s|canfd\s+\d+\s+[rt]x)",
        frames="recordings.can_logs.asc:asc_frames",
    ),
    Format(
        "a PEAK trace",
        "trc",
        line=r";\$fileversion|\s*\d+\)\s+[\d.]+\s+[\da-f]{4,8}\s+\d\s",
        frames="recordings.can_logs.trc:trc_frames",
    ),
    GPX,
    _VBOX,
    NMEA,
    Format(
        "a BUSMASTER log",
        line=r"\*\*\*busmaster|(\d+:){3}\d+\s+[rt]x\s+\d+\s+\w+\s+[sx]",
        advice="convert it to ASC in BUSMASTER",
    ),
    Format(
        "a CRTD log",
        line=r"[\d.]+ \d?(cxx|[rt](11|29) [\da-f]+)\s",
        advice="convert it to a candump log, as SavvyCAN can",
    ),
    Format(
        "CAN frames in a table",
        line=FRAME_HEADER,
        table=TEXT.table,
        frames="recordings.can_logs.frame_table:table_frames",
    ),
    TEXT,
    _ZIP,
    _ZSTD,
    Format("an archive", magic=rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|.{257}ustar", advice="unpack it"),
    Format("an HDF5 file", magic=rb"\x89HDF", advice=_AS_CSV),
    Format("an Arrow file", magic=rb"ARROW1|FEA1", advice="save it as Parquet or CSV"),
    Format("a NumPy or pickle file", magic=rb"\x93NUMPY|\x80[\x02-\x05]", advice=_AS_CSV),
    Format("a TDMS file", magic=rb"TDSm", advice=_AS_CSV),
    Format("a PX4 log", magic=rb"ULog\x01", advice="convert it with ulog2csv"),
    Format(
        "a packet capture",
        magic=rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\n\r\r\n\x1c?.{3,4}M<\+",
        advice="export its CAN frames as a candump log",
    ),
    Format("a ROS bag of version 1", magic=rb"#ROSRECORD", advice="convert it with `rosbag fix`"),
    Format("a DBC file", line=r"bo_ \d+ \w+ ?:", advice="give it with --dbc, or in the profile"),
    _XML,
    _JSON,
)
"""In the order in which they are tried."""

_BY_SUFFIX = {suffix: form for form in FORMATS for suffix in form.suffixes.split()}


def suffix_of(path: Path) -> str:
    """The suffix in lower case, without its dot and any compression."""
    match = _SUFFIX.search(path.name)
    return match[1].lower() if match else ""


def stem(name: str) -> str:
    return _SUFFIX.sub("", name)


def by_suffix(path: Path) -> Format | None:
    return _BY_SUFFIX.get(suffix_of(path))


def first_bytes(path: Path, count: int = 512, *, unpacked: bool = False) -> bytes:
    """Empty for what cannot be read."""
    if not path.is_file():  # Opening a pipe would wait for ever.
        return b""
    try:
        with gzip.open(path) if unpacked else path.open("rb") as file:
            return file.read(count)
    except (OSError, EOFError, zlib.error):
        return b""


def first_lines(path: Path) -> list[str]:
    """As many of the first lines as are text."""
    lines: list[str] = []
    with suppress(DriveError), closing(read_lines(path, MAX_TEXT_BYTES, DriveError)) as stream:
        lines.extend(islice(stream, PROBED_LINES))
    return lines


def by_content(path: Path) -> Format | None:
    """None for a file with no mark of its own, as a text table is."""
    start = first_bytes(path)
    if packed := start.startswith(GZIP_MAGIC):
        start = first_bytes(path, unpacked=True)
    form = next((f for f in FORMATS if f.magic and re.match(f.magic, start, re.DOTALL)), None)
    if form and packed and not (form.advice or form.suffixes == "blf"):
        return Format(f"{form.name} compressed with gzip", advice="unpack it first")
    if form is _ZIP and _is_workbook(path):
        return SPREADSHEET
    if form is _ZSTD and (named := by_suffix(path)) and named.bag:
        return named
    if form and not form.advice:
        return form
    # A line's first characters tell the format, and the patterns are slow on a wide table.
    lines = [line[:400] for line in first_lines(path) if re.search(r"[A-DF-Za-df-z#\[)]", line)]
    if not form and any(re.search(r"(^|[\s,;|\"])ego_speed", line) for line in lines):
        return None  # A drive CSV, whatever its title and notes look like.
    for candidate in FORMATS:
        if candidate.line and any(map(re.compile(candidate.line, re.IGNORECASE).match, lines)):
            return candidate
    return form


def _is_workbook(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return any(re.match(r"xl/workbook|content\.xml", name) for name in archive.namelist())
    except (BadZipFile, OSError):  # Cut off, which its reader will say.
        first_part = re.search(rb"Content_Types|docProps|xl/|_rels|mimetype", first_bytes(path, 80))
        return bool(first_part) or by_suffix(path) is SPREADSHEET


def identify(path: Path) -> Format:
    """The format that a file is read in: by its content, and by its suffix only if that fails."""
    form = by_content(path)
    if form in (_JSON, _XML) and re.match(r"[-\d]", (first_lines(path) or [""])[-1]):
        form = None  # A logger's settings, above its table.
    if form and form.advice:
        raise DriveError(f"{path}: this is {form.name}, which is not read; {form.advice}")
    if form:
        return form
    named = by_suffix(path)
    if named in (None, TEXT) or any(map(_is_row_of_numbers, first_lines(path))):
        return TEXT
    assert named
    return named


def _is_row_of_numbers(line: str) -> bool:
    return sum(bool(re.fullmatch(r"-?\d[\d.,:]*", c)) for c in re.split(r"[\s,;|\"]", line)) > 1


def is_recording(path: Path) -> bool:
    """Whether a file holds a recording, or is named as one. `predict`'s own tables are none."""
    start = first_bytes(path)
    if not start or start.startswith(FORECAST_TABLE_START):
        return False
    form = by_content(path)
    if form in (_ZIP, _JSON, _XML):
        return False
    return bool(by_suffix(path) or (form and not form.advice))


@contextmanager
def library_errors(path: Path, cause: str) -> Iterator[None]:
    """Damage surfaces as the errors of whichever library meets it. This names file and cause."""
    try:
        yield
    except SpeedcastError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise DriveError(f"{path}: {cause} ({detail})") from error
