"""Fuzzing the parsers with atheris. See docs/limits.md."""
