"""Prints each lower bound in setup.py as an exact version, one a line, for pip."""

import runpy
import sys
from unittest.mock import Mock

from_setuptools = Mock(**{"build_py": object, "find_packages.return_value": []})
sys.modules["setuptools"] = sys.modules["setuptools.command.build_py"] = from_setuptools
groups = runpy.run_path("setup.py")

for group in ("REQUIRED", "CAN", "FORMATS", "CLUSTER", "TRAIN"):
    for requirement in groups[group]:
        if ">=" not in requirement:
            sys.exit(f"setup.py gives no lower bound for {requirement}")
        print(requirement.replace(">=", "==", 1))
