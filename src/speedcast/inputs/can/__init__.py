"""CAN frames, decoded with DBC files. Needs the `can` extra."""
