"""Runs the command. Python's own status for a traceback is 1, which here means a difference."""

import sys
import traceback

try:
    from comparison.command import main  # It imports the working tree, which may be half edited.

    main(prog_name="scripts/compare")
except Exception:
    traceback.print_exc()
    sys.exit(2)
