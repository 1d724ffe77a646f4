"""Sizes past which a recording is refused. All are far above real use."""

MAX_TEXT_BYTES = 32 * 2**30
"""A table or a CAN log. Ten hours of two busy CAN buses take 3 GB."""

MAX_DEFINITION_BYTES = 32 * 2**20
"""A DBC or .msg file, or a bag's metadata.yaml."""

MAX_RECORD_BYTES = 2**30
"""One message or chunk of a bag, unpacked."""

MAX_UNPACKED_BYTES = 256 * 2**30
"""One zstd-compressed file of a bag, which is unpacked to the temporary folder."""
