"""Tells whether a TLS handshake failed, from the records that can be read without keys (RFC 5246 and RFC 8446)."""

from dataclasses import dataclass, field

CHANGE_CIPHER_SPEC, ALERT, HANDSHAKE, APPLICATION_DATA = 20, 21, 22, 23
_CLEAR_ALERT_SIZE, _FATAL = 7, 2
# TLS 1.3 sends an alert as application data: header, alert, content type and a tag of 16 octets (RFC 8446, 5.2).
_PROTECTED_ALERT_SIZE = 5 + 2 + 1 + 16
_CLIENT_HELLO, _SERVER_HELLO = b"\1", b"\2"
_SESSION_ID_LENGTH = 43  # its offset in the record of a ServerHello
CLIENT_RANDOM = slice(11, 43)  # in the record of a ClientHello
# The cipher suites named TLS_RSA_*, in which the client encrypts the premaster secret with the server's key.
_RSA_KEY_EXCHANGE = {*range(1, 11), 0x2F, 0x35, 0x3B, 0x3C, 0x3D, 0x41, 0x60, 0x61, 0x62, 0x64, 0x84, 0x96, 0x9C, 0x9D}
_RSA_KEY_EXCHANGE |= {0xBA, 0xC0, 0xC03C, 0xC03D, 0xC050, 0xC051, 0xC07A, 0xC07B, 0xC09C, 0xC09D, 0xC0A0, 0xC0A1}
_ALERTS = {
    0: "close_notify",
    10: "unexpected_message",
    20: "bad_record_mac",
    21: "decryption_failed",
    22: "record_overflow",
    30: "decompression_failure",
    40: "handshake_failure",
    41: "no_certificate",
    42: "bad_certificate",
    43: "unsupported_certificate",
    44: "certificate_revoked",
    45: "certificate_expired",
    46: "certificate_unknown",
    47: "illegal_parameter",
    48: "unknown_ca",
    49: "access_denied",
    50: "decode_error",
    51: "decrypt_error",
    60: "export_restriction",
    70: "protocol_version",
    71: "insufficient_security",
    80: "internal_error",
    86: "inappropriate_fallback",
    90: "user_canceled",
    100: "no_renegotiation",
    109: "missing_extension",
    110: "unsupported_extension",
    111: "certificate_unobtainable",
    112: "unrecognized_name",
    113: "bad_certificate_status_response",
    114: "bad_certificate_hash_value",
    115: "unknown_psk_identity",
    116: "certificate_required",
    120: "no_application_protocol",
    121: "ech_required",
}


def is_client_hello(record: bytes) -> bool:
    return record[0] == HANDSHAKE and record[5:6] == _CLIENT_HELLO


def chooses_rsa(record: bytes) -> bool | None:
    """Return whether a ServerHello chooses RSA key exchange (RFC 5246, 7.4.1.3), and None for any other record."""
    if record[0] != HANDSHAKE or record[5:6] != _SERVER_HELLO or len(record) <= _SESSION_ID_LENGTH:
        return None
    suite = _SESSION_ID_LENGTH + 1 + record[_SESSION_ID_LENGTH]
    return int.from_bytes(record[suite : suite + 2]) in _RSA_KEY_EXCHANGE


def may_be_alert(record: bytes) -> bool:
    """Return whether a record can be an alert. TLS 1.3 shows only the size, which application data may have too."""
    return record[0] == ALERT or (record[0] == APPLICATION_DATA and len(record) == _PROTECTED_ALERT_SIZE)


@dataclass(slots=True)
class Handshake:
    """Follows one handshake from its ClientHello until it `is_over`, by success or by failure."""

    is_over: bool = False
    _changed_cipher: set[bool] = field(default_factory=set)

    def fatal_alert(self, record: bytes, from_client: bool) -> str | None:
        """Take the next record. If it is an alert that makes the handshake fail, describe the alert."""
        kind = record[0]
        if kind == CHANGE_CIPHER_SPEC:
            self._changed_cipher.add(from_client)
        elif kind == HANDSHAKE and from_client in self._changed_cipher and not _is_hello(record):
            # Up to TLS 1.2, each side's Finished follows its ChangeCipherSpec.
            self.is_over = len(self._changed_cipher) == 2
        elif kind == ALERT and len(record) == _CLEAR_ALERT_SIZE:
            if record[5] == _FATAL:
                self.is_over = True
                return f"the alert {_ALERTS.get(record[6], record[6])}"
        elif kind == APPLICATION_DATA and from_client:
            # The client's first protected record in TLS 1.3 is its Finished or its Certificate, and both are longer.
            self.is_over = True
            if may_be_alert(record):
                return "an encrypted alert"
        return None


def _is_hello(record: bytes) -> bool:
    """Recognise a second ClientHello or ServerHello, which may follow a ChangeCipherSpec (RFC 8446, D.4)."""
    return record[5:6] in (_CLIENT_HELLO, _SERVER_HELLO) and int.from_bytes(record[6:9]) == len(record) - 9
