"""CAN frames, decoded with DBC files. Needs the `can` extra."""

from importlib.util import find_spec

from speedcast.errors import SpeedcastError

if not (find_spec("can") and find_spec("cantools")):
    raise SpeedcastError("CAN needs python-can and cantools: install speedcast's 'can' extra")
