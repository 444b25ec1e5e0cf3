"""Writes captures for Wireshark: annotated, or cut down to some flows."""
