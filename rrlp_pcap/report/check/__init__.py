"""The result of checking a capture, for people and for programs."""
