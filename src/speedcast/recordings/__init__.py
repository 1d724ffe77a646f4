"""Files: tables, bags and CAN logs, how to tell them apart, and conversion."""
