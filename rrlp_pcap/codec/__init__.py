"""Octets to values and back: the ASN.1 module, one PDU, many PDUs as columns, and TS 23.032 shapes."""
