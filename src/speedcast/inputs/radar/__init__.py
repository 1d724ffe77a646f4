"""From a radar's objects to the lead."""
