"""Capture files and scapy packets to batches of frames."""
