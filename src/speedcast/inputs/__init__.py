"""Turns tables, bags, CAN frames and live messages into samples in SI units."""
