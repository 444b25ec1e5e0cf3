"""The numbers that pcapng gives to its blocks and options (draft-ietf-opsawg-pcapng)."""

BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
SECTION, INTERFACE, OBSOLETE_PACKET, SIMPLE_PACKET, ENHANCED_PACKET = 0x0A0D0D0A, 1, 2, 3, 6
# Wireshark gives frame numbers to journal entries, system calls and custom blocks too, and these must agree with it.
OTHER_RECORDS = (9, 0x204, 0x216, 0x221, 0xBAD, 0x40000BAD)
RECORDS = frozenset({OBSOLETE_PACKET, SIMPLE_PACKET, ENHANCED_PACKET, *OTHER_RECORDS})
SECRETS, TLS_KEY_LOG = 10, 0x544C534B
COMMENT_OPTION, FLAGS_OPTION = 1, 2  # of a packet
NAME_OPTION, RESOLUTION_OPTION, CHECK_BITS_OPTION, OFFSET_OPTION = 2, 9, 13, 14  # of an interface
SMALLEST_BLOCK = 12
