"""Reads captures, archives, pipes, text and scapy packets as batches of frames; and key logs and navigation files."""
