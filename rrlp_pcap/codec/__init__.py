"""Turns octets into values and back: one PDU, many PDUs as columns, and the shapes of TS 23.032."""
