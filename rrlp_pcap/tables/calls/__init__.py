"""Decides which connections are one flow, and which flows are one call, once the whole capture has been read."""
