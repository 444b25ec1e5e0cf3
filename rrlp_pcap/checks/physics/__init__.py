"""The rules that need orbits or a true clock. Each names a cause, and says once in a flow that it is there."""

from rrlp_pcap.checks.physics import identities, orbits, places, ranges, signals, times
from rrlp_pcap.checks.physics.frames import Frames
from rrlp_pcap.checks.rule import Rule

# By their heading in the manual.
GROUPS: dict[str, tuple[Rule[Frames], ...]] = {
    "Time": times.RULES,
    "Orbits": (*identities.RULES, *orbits.RULES),
    "Places": places.RULES,
    "Doppler and code phase": (*signals.RULES, *ranges.RULES),
}
