"""Finds the subscriber behind a TMSI, from the pagings and connections that name both identities."""

from collections.abc import Iterable

from rrlp_pcap.carriers.core.connections import Connection, TmsiUse

_FOREVER = 1 << 62


def resolve_tmsis(connections: list[Connection], uses: Iterable[TmsiUse]) -> None:
    """Give an IMSI to each of these connections whose TMSI was one subscriber's when it was opened."""
    # Each connection is sorted in among the uses as a query, which has no `end` and has its index in `imsi`.
    queries = [TmsiUse(each.opened, -1, each.tmsi or 0, -1, index) for index, each in enumerate(connections)]
    holders: dict[int, tuple[int, int]] = {}  # by TMSI: the IMSI, and the ordinal until which it has that TMSI
    unknown: dict[int, list[Connection]] = {}  # by TMSI: the unresolved connections since its last allocation

    def holder(use: TmsiUse) -> int:
        imsi, until = holders.get(use.tmsi, (-1, 0))
        return imsi if use.start <= until else -1

    for use in sorted([*uses, *queries]):
        if use.end < 0:
            unknown.setdefault(use.tmsi, []).append(connections[use.imsi])
            imsi = holder(use)
        else:
            imsi = use.imsi if use.imsi >= 0 else holder(use)
            is_replaced = use.new_tmsi not in (-1, use.tmsi)
            holders[use.tmsi] = imsi, use.end if is_replaced else _FOREVER
            if is_replaced:
                holders[use.new_tmsi] = imsi, _FOREVER
                unknown.pop(use.new_tmsi, None)
            holders.pop(-1, None)
        if imsi >= 0:
            for each in unknown.pop(use.tmsi, ()):
                each.imsi = str(imsi)[1:]
