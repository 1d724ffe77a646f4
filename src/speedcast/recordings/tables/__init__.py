"""Tables: drive CSVs, and any other table that a profile describes, in text or binary form."""
