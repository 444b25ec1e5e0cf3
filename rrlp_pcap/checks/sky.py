"""The `sky` table."""

import numpy as np

from rrlp_pcap.arrays import objects
from rrlp_pcap.checks.evidence import Evidence
from rrlp_pcap.checks.evidence.matching import last_in_flow
from rrlp_pcap.checks.evidence.places import first_known, picked
from rrlp_pcap.gnss.geodesy import sky_angles
from rrlp_pcap.gnss.satellites import satellite_names_of
from rrlp_pcap.gnss.sight import Sites, length
from rrlp_pcap.tables.frames import Values

_SEEN_FROM = objects(["solution", "position", "reference_location", None])


def sky(evidence: Evidence) -> Values:
    parts = (evidence.ephemerides, evidence.almanacs)
    order = np.argsort(message := np.concatenate([part.message for part in parts]), kind="stable")
    position = np.concatenate([part.state.position_m for part in parts])[order]
    velocity = np.concatenate([part.state.velocity_m_s for part in parts])[order]
    messages, site = np.unique(message[order], return_inverse=True)

    solution = last_in_flow(evidence.tables, evidence.sets.message, messages, among=evidence.fixes.has_position)
    places = (
        picked(evidence.fixes.sets["xyz"], solution),
        evidence.positions.at(messages),
        evidence.references.at(messages),
    )
    sites = Sites(first_known(*places))
    line = position - sites.xyz[site]
    azimuth_deg, elevation_deg = sky_angles(sites.local(line, site))
    return {
        **evidence.tables.messages.origin(message[order]),
        "sat": satellite_names_of(np.concatenate([part.sat for part in parts])[order]),
        "source": np.concatenate([part.table for part in parts])[order],
        **{f"{axis}_m": position[:, index] for index, axis in enumerate("xyz")},
        "azimuth_deg": azimuth_deg,
        "elevation_deg": elevation_deg,
        "doppler_m_s": -np.einsum("ij,ij->i", line, velocity) / length(line),
        "seen_from": _SEEN_FROM[np.select([~np.isnan(each[:, 0]) for each in places], [0, 1, 2], -1)[site]],
    }
