"""Numerics of satellite navigation, on arrays."""
