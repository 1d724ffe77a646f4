"""SAE J1939: a message is known by its PGN, whoever sends it, and may say "not available"."""

from __future__ import annotations

from math import inf

from cantools.database.can import Database, Message, Signal

_NULL_ADDRESS = 0xFE
"""DBC files put this in place of the sender's address, which differs from truck to truck."""
_FIRST_BROADCAST = 0xF0
"""Below this PDU format, the identifier holds a destination address and not more of the PGN."""
_LAST_VALID_BYTE = 0xFA
SENDER_TIMEOUT = 1.0


def is_j1939(database: Database, message: Message) -> bool:
    attributes = database.dbc.attributes if database.dbc else None
    protocol = attributes.get("ProtocolType") if attributes else None
    return message.is_extended_frame and (
        message.protocol == "j1939"
        or bool(protocol and str(protocol.value).upper() == "J1939")
        or message.frame_id & 0xFF == _NULL_ADDRESS
    )


def pgn_mask(frame_id: int) -> int:
    """The bits of an identifier that are its PGN: neither priority nor an address."""
    return 0x3FFFF00 if frame_id >> 16 & 0xFF >= _FIRST_BROADCAST else 0x3FF0000


def pgn_bits(frame_id: int) -> int:
    return frame_id & pgn_mask(frame_id)


def first_reserved(signal: Signal) -> float:
    """From this raw value up, a signal says "error" or "not available"."""
    if signal.is_signed or signal.is_float or signal.length == 1:
        return inf
    if signal.length < 8:
        return (1 << signal.length) - 2
    return _LAST_VALID_BYTE + 1 << signal.length - 8


class Senders:
    """Keeps to one sender of each signal, since two control units seldom agree exactly."""

    def __init__(self, frame_id: int) -> None:
        self._preferred = frame_id & 0xFF
        self._chosen: dict[str, tuple[int, float]] = {}

    def accepts(self, signal: str, frame_id: int, time: float, is_value: bool) -> bool:
        """A sender is chosen only for a value, never for saying that it has none."""
        sender = frame_id & 0xFF
        chosen, heard = self._chosen.get(signal, (sender, time))
        if sender in (chosen, self._preferred) or abs(time - heard) > SENDER_TIMEOUT:
            if is_value:
                self._chosen[signal] = sender, time
            return True
        return False
