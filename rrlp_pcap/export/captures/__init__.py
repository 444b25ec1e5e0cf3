"""Captures written for Wireshark: annotated, or cut down to some flows."""
