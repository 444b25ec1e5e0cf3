"""What we leave to Wireshark: decrypting TLS, and formats and carriers that only it knows."""
