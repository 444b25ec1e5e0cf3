"""PCAP (TS 25.453) and RRC (TS 25.331), decoded by pycrate into the same trees as RRLP."""
