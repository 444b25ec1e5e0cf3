"""Follows a handset's TLLI (TS 23.003, 2.6) through GPRS mobility management (TS 24.008, 9.4)."""

import numpy as np

from rrlp_pcap.arrays import Ints
from rrlp_pcap.carriers.core.spans import Slices, looked_up

DETACH = (0x0805, 0x0806)
_REALLOCATION_COMMAND = 0x0810
# ATTACH ACCEPT and ROUTING AREA UPDATE ACCEPT: where their optional elements start.
_ACCEPTS = {0x0802: 11, 0x0809: 10}
# The optional elements that come before the allocated P-TMSI, in order, with their sizes: signature and timer.
_BEFORE_P_TMSI = ((0x19, 4), (0x17, 2))
_ALLOCATED_P_TMSI = 0x18
_TMSI_IDENTITY = 0x05F4  # its length and its first octet
_LOCAL, _FOREIGN = 0xC000_0000, 0x8000_0000


def as_local(tlli: Ints) -> Ints:
    """Turn foreign TLLIs into local ones. A P-TMSI gives one of each, and both name the same handset."""
    return np.where(tlli & _FOREIGN, tlli | _LOCAL, tlli)


def next_tlli(messages: Slices) -> Ints:
    """Return the local TLLI of the P-TMSI that each message allocates, or -1 if it allocates none."""
    code = messages.u16(0)
    rest = messages.after(looked_up(code, _ACCEPTS, messages.size))
    for tag, size in _BEFORE_P_TMSI:
        rest = rest.after(size * (rest.u8(0) == tag))
    accepted = (rest.u8(0) == _ALLOCATED_P_TMSI) & (rest.u16(1) == _TMSI_IDENTITY)
    commanded = (code == _REALLOCATION_COMMAND) & (messages.u16(2) == _TMSI_IDENTITY)
    p_tmsi = np.select([accepted, commanded], [rest.u32(3), messages.u32(4)], -1)
    return np.where(p_tmsi < 0, -1, p_tmsi | _LOCAL)
