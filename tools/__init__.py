"""Generators and the benchmark; run each as `python -m tools.NAME`."""
