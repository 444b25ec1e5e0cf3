"""The PROXY protocol, versions 1 and 2: a header that a load balancer sends before a TCP connection's own data."""

_TEXT_SIGNATURE, _BINARY_SIGNATURE = b"PROXY ", b"\r\n\r\n\0\r\nQUIT\n"
_LONGEST_LINE, _BINARY_HEADER = 107, 16


def header_size(start: bytes) -> int | None:
    """Return the size of the header that starts a stream: 0 if there is none, and None if more octets are needed."""
    if _TEXT_SIGNATURE.startswith(start[: len(_TEXT_SIGNATURE)]):
        if (end := start.find(b"\r\n", 0, _LONGEST_LINE)) >= 0:
            return end + 2
        return None if len(start) < _LONGEST_LINE else 0
    if _BINARY_SIGNATURE.startswith(start[: len(_BINARY_SIGNATURE)]):
        size = _BINARY_HEADER + int.from_bytes(start[_BINARY_HEADER - 2 : _BINARY_HEADER])
        return size if size <= len(start) else None
    return 0
