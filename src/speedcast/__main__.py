"""`python -m speedcast`."""

from speedcast.cli.main import main

main()
