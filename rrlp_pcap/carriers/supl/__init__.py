"""SUPL: ULP messages and sessions, and the TLS around them."""
