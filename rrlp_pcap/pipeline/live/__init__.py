"""The pipeline for a capture that is still being made: each call is built and checked as soon as it has ended."""
