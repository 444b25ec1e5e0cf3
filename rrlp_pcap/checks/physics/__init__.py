"""The rules that need orbits or a true clock. Each names a cause, and reports it once in a flow."""

from rrlp_pcap.checks.physics import assistance, identities, orbits, places, ranges, signals, times
from rrlp_pcap.checks.physics.frames import EvidenceFrames
from rrlp_pcap.checks.rule import Rule, rules_in

# The rules by their heading in the manual.
GROUPS: dict[str, tuple[Rule[EvidenceFrames], ...]] = {
    "Time": rules_in(times),
    "Orbits": rules_in(identities, orbits),
    "Places": rules_in(places),
    "Doppler and code phase": rules_in(assistance, signals, ranges),
}
