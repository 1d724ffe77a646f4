"""Speed benchmarks: `python -m benchmarks [NAME ...]`."""
