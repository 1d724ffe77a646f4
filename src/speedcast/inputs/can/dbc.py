"""Loads DBC files, including the untidy ones in real use. An odd line costs only itself."""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from pathlib import Path

from cantools.database import load_string
from cantools.database.can import Database, Message
from cantools.database.errors import UnsupportedDatabaseFormatError

from speedcast.errors import ProfileError
from speedcast.limits import MAX_DEFINITION_BYTES
from speedcast.storage.text_file import read_lines

log = logging.getLogger(__name__)

_EXTENDED_FLAG = 1 << 31
_PREFIX = "digit_first__"
"""Stands before a name that starts with a digit while cantools parses it."""
_MESSAGE = re.compile(r"\s*BO_\s+(\d+)\s+(\w+)\s*:\s*(\d+)", re.ASCII)
_SIGNAL = re.compile(
    r"\s*SG_\s+(\w+)\s*(\w*)\s*:\s*(\d+\s*\|\s*\d+\s*@\s*[01]\s*[-+])\s*\(([^,]+),([^,)]+)\)"
    r'\s*(?:\[([^|]*)\|([^\]]*)\])?\s*("[^"]*")',
    re.ASCII,
)
# Comments and names for values play no part in decoding a number, and nor do most attributes.
_SIGNAL_NOTE = re.compile(r"\s*(SIG_VALTYPE_|SG_MUL_VAL_)\s+(\d+)\s+(\w+)(.*)")
_ATTRIBUTE = re.compile(
    r'\s*(BA_DEF_\s+(?:\w+\s+)?|BA_DEF_DEF_\s+|BA_\s+)"(?:VFrameFormat|'
    r'System(?:Message|Signal)LongSymbol)"\s+(?:(?:BO_|SG_)\s+(\d+))?.*;'
)
_J1939 = re.compile(r'\s*BA_\s+"ProtocolType"\s+"J1939"', re.IGNORECASE)


def load_dbc(path: Path) -> Database:
    lines = list(read_lines(path, MAX_DEFINITION_BYTES, ProfileError))
    try:
        return _parse(lines)
    except UnsupportedDatabaseFormatError as error:
        cause = " ".join(str(error.e_dbc).split())[:120]
    lost: list[str] = []
    messages = _one_by_one(lines, lost)
    if not messages:
        raise ProfileError(f"{path}: not a usable DBC file: {cause}")
    if any(map(_J1939.match, lines)):
        for message in messages:
            message.protocol = "j1939"
    names = ", ".join(lost[:8]) + (f" and {len(lost) - 8} more" if len(lost) > 8 else "")
    result = f"left out {names}" if lost else "all its messages and signals are used"
    log.warning("%s: untidy (%s); %s", path, cause, result)
    return Database(messages, strict=False)


def _parse(lines: list[str]) -> Database:
    # Not strict: makers' files have overlapping signals, which do no harm to our decoder.
    database = load_string("".join(lines), "dbc", strict=False)
    assert isinstance(database, Database)
    return database


def _one_by_one(lines: list[str], lost: list[str]) -> list[Message]:
    """Each message as if it were a file of its own. What cannot be had is named in `lost`."""
    blocks: list[list[str]] = []
    notes: dict[str | None, list[str]] = defaultdict(list)
    attributes: dict[str | None, list[str]] = defaultdict(list)
    for line in lines:
        if re.match(r"\s*BO_\s+\S", line):
            blocks.append([line])
        elif blocks and re.match(r"\s*SG_\s+\S", line):
            blocks[-1].append(line)
        elif match := _SIGNAL_NOTE.match(line):
            notes[match[2]].append(line)
        elif match := _ATTRIBUTE.match(line):
            attributes[match[2]].append(line)
    messages: list[Message] = []
    for head, *signals in blocks:
        if not (match := _MESSAGE.match(head)):
            lost.append(repr(head.strip()[:40]))
            continue
        number, name, length = match.groups()
        kept = _tidy_signals(name, signals, lost)
        own = [f"BO_ {number} {_lettered(name)}: {length} Vector__XXX\n", *kept.values()]
        own += [_tidy_note(m) for m in map(_SIGNAL_NOTE.match, notes[number]) if m and m[3] in kept]
        for extras in ([*attributes[None], *attributes[number]], []):
            try:
                messages += map(_renamed, _parse(_flagged([*own, *extras], number)).messages)
                break
            except UnsupportedDatabaseFormatError:
                continue
        else:
            lost.append(name)
    return messages


def _flagged(lines: list[str], number: str) -> list[str]:
    """An identifier beyond 11 bits is an extended one, even if the file does not say so."""
    if not 0x7FF < int(number) < _EXTENDED_FLAG:
        return lines
    mention = re.compile(rf"((?:BO_|SG_|SIG_VALTYPE_|SG_MUL_VAL_)\s+){number}\b")
    return [mention.sub(rf"\g<1>{int(number) | _EXTENDED_FLAG}", line) for line in lines]


def _tidy_signals(message: str, lines: list[str], lost: list[str]) -> dict[str, str]:
    """Each signal's line by its name, written out again as cantools expects it."""
    tidy, roles = {}, {}
    for line in lines:
        try:
            match = _SIGNAL.match(line)
            if (
                not match
                or not re.fullmatch(r"|[Mm]|m\d+M?", match[2])
                or re.search(r"\|\s*0\s*@", line)
            ):
                raise ValueError(line)
            name, role, bits, factor, offset, low, high, unit = match.groups()
            scaling = f"({_number(factor)},{_number(offset)})"
            limits = f"[{_number(low or '0')}|{_number(high or '0')}]"
        except ValueError:
            lost.append(f"{message}.{line.split()[1]}")
            continue
        roles[name] = "M" if role == "m" else role
        tidy[name] = f" SG_ {_lettered(name)} {roles[name]} : {bits} {scaling} {limits} {unit} X\n"
    if "M" not in roles.values():  # With no multiplexer, every page would be read as all of them.
        for name in filter(roles.get, roles):
            lost.append(f"{message}.{name}")
            del tidy[name]
    return tidy


def _number(text: str) -> str:
    return str(int(text)) if re.fullmatch(r"\s*[-+]?\d+\s*", text) else repr(float(text))


def _tidy_note(note: re.Match[str]) -> str:
    rest = re.sub(r"\b(?=\d+[A-Za-z_])", _PREFIX, note[4]).rstrip("; \t")
    return f"{note[1]} {note[2]} {_lettered(note[3])}{rest};\n"


def _lettered(name: str) -> str:
    return _PREFIX + name if name[0].isdigit() else name


def _renamed(message: Message) -> Message:
    message.name = message.name.removeprefix(_PREFIX)
    for signal in message.signals:
        signal.name = signal.name.removeprefix(_PREFIX)
        if signal.multiplexer_signal:
            signal.multiplexer_signal = signal.multiplexer_signal.removeprefix(_PREFIX)
    message.refresh(strict=False)
    return message
