"""Replays a JSON file of samples once for each line of input, with the speedcast that it finds."""

import json
import sys
from pathlib import Path

import speedcast

samples, *adaptation = sys.argv[1:]
rows = json.loads(Path(samples).read_text())
forecaster = speedcast.Forecaster()
if adaptation:
    forecaster.load_adaptation(adaptation[0])
print(speedcast.__file__, flush=True)
for _ in sys.stdin:
    forecaster.restart()
    print(sum(forecaster.update(*row) is not None for row in rows), flush=True)
