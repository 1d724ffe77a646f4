"""Tables: drive CSVs, and any other delimited text that a profile describes."""
