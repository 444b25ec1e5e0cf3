"""The work that is left to tshark: decrypting TLS, and the tshark engine."""
