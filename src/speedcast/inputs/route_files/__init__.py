"""A reader for each format of route. Each gives pieces: arrays of latitude and longitude."""
