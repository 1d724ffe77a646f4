"""Limits on the timing of signals, and sizes, far above real use, past which a file is refused."""

# Compiled code reads this module.
SLOWEST_SPEED_PERIOD = 2.0
"""s. The filters start afresh after a longer hole, so a slower speed gives no forecast of use."""

LATEST_STAMP = 1.75
"""s. Stamps further behind the speed's are taken to be on another clock.

Stamps alone cannot tell that from a delay, and perception takes up to 1.5 s.
"""

EARLIEST_STAMP = 1.1
"""s. So are stamps further ahead of the speed's."""

HARMLESS_LEAP = 0.25
"""s. A speed whose stamp is less far ahead holds up the good ones for about one tick."""

LONGEST_REORDERING = 0.9
"""s. A stamp this far behind its own signal's last is out of order. Further back, it has jumped."""

STAMP_ROUNDING = 1e-4
"""s by which a stamp may miss a limit: a float holds Unix time only to about a microsecond."""

SAME_MOMENT = 1e-3
"""s. A sample this near to a time that was worked out counts as taken then: logs round to 1 ms."""

MAX_TEXT_BYTES = 32 * 2**30
"""A table or a CAN log that is streamed. Ten hours of two busy CAN buses take 3 GB."""

MAX_LOADED_BYTES = 2 * 2**30
"""A spreadsheet or a MATLAB file, unpacked. Their libraries hold it in memory."""

MAX_SHEET_CELLS = 50_000_000
"""The rectangle around a sheet's cells, all of which is held in memory."""

MAX_COLUMNS = 20_000
"""The channels of an MDF or MATLAB file, or the names in a long-form table."""

MAX_DEFINITION_BYTES = 32 * 2**20
"""A DBC or .msg file, or a bag's metadata.yaml."""

MAX_RECORD_BYTES = 2**30
"""One message or chunk of a bag, unpacked."""

MAX_UNPACKED_BYTES = 256 * 2**30
"""One zstd-compressed file of a bag, which is unpacked to the temporary folder."""

PROBED_LINES = 200
"""The first lines of a file, from which its format and its layout are worked out."""
