"""The rules that need orbits or a true clock. Each names a cause, and reports it once in a flow."""

from rrlp_pcap.checks.physics import assistance, identities, orbits, places, ranges, signals, times
from rrlp_pcap.checks.physics.frames import Frames
from rrlp_pcap.checks.rule import Rule

# By their heading in the manual.
GROUPS: dict[str, tuple[Rule[Frames], ...]] = {
    "Time": times.RULES,
    "Orbits": (*identities.RULES, *orbits.RULES),
    "Places": places.RULES,
    "Doppler and code phase": (*assistance.RULES, *signals.RULES, *ranges.RULES),
}
