"""The `speedcast` program, and `python -m speedcast`."""

import os
import sys
from importlib.util import find_spec

# colcon installs the package without its libraries. These few stand for all of them.
_LIBRARIES = ("click", "numba", "pydantic", "rosbags")


def main() -> None:
    if missing := [name for name in _LIBRARIES if not find_spec(name)]:
        from shutil import which

        # colcon ties the program to the system's Python, even if an environment is active.
        if __name__ != "__main__" and (active := which("python3")):
            os.execv(active, [active, "-m", "speedcast", *sys.argv[1:]])
        print(
            f"Error: {sys.executable} lacks {', '.join(missing)}. Activate the environment that "
            "holds speedcast's libraries, or install them: pip install /path/to/speedcast",
            file=sys.stderr,
        )
        sys.exit(2)
    from speedcast.cli.main import main as command

    command()


if __name__ == "__main__":
    main()
