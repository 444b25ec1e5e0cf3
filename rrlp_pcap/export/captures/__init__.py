"""Captures written for Wireshark: annotated, or cut down to one flow."""
