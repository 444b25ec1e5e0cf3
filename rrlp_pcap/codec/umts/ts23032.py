"""Packs a shape or a velocity, which UMTS sends as separate fields, into the octets of TS 23.032."""

from typing import Any

from rrlp_pcap.codec.schema import Opaque
from rrlp_pcap.codec.umts.syntaxes import members_named, members_of
from rrlp_pcap.codec.velocity import DOWNWARD, WITH_UNCERTAINTY, WITH_VERTICAL

# For PCAP's spelling of a member, RRC's.
_SPELLINGS = {
    "uncertaintySemi-major": "uncertaintySemiMajor",
    "uncertaintySemi-minor": "uncertaintySemiMinor",
    "orientationOfMajorAxis": "orientationMajorAxis",
    "directionOfAltitude": "altitudeDirection",
    "uncertaintySpeed": "horizontalSpeedUncertainty",
    "horizontalUncertaintySpeed": "horizontalSpeedUncertainty",
}
_ELLIPSE = ("uncertaintySemiMajor", "uncertaintySemiMinor", "orientationMajorAxis")
# For each type of shape, its members after the point. A value has the first type whose members are all present.
_SHAPES = {
    10: ("innerRadius", "uncertaintyRadius", "offsetAngle", "includedAngle", "confidence"),
    9: ("altitude", *_ELLIPSE, "uncertaintyAltitude", "confidence"),
    3: (*_ELLIPSE, "confidence"),
    8: ("altitude",),
    1: ("uncertaintyCode",),
    0: (),
}
_TWO_OCTETS = ("altitude", "innerRadius")
_POLYGON, _UNKNOWN = 5, 15


def _shape(value: Any) -> bytes:
    codes = _codes(value)
    if "latitude" not in codes:
        return bytes([_UNKNOWN << 4])
    if "polygon" in codes:
        points = list(map(_point, members_named(value, "geographicalCoordinates")))
        return bytes([_POLYGON << 4 | len(points)]) + b"".join(points)
    kind, names = next((kind, names) for kind, names in _SHAPES.items() if set(names) <= codes.keys())
    codes["altitude"] = (codes.get("altitudeDirection") == "depth") << 15 | codes.get("altitude", 0)
    codes["orientationMajorAxis"] = 2 * codes.get("orientationMajorAxis", 0)  # UMTS has steps of 2°
    rest = (codes[name].to_bytes(2 if name in _TWO_OCTETS else 1) for name in names)
    return bytes([kind << 4]) + _point(codes) + b"".join(rest)


def _point(codes: dict[str, Any]) -> bytes:
    latitude = (codes["latitudeSign"] == "south") << 23 | codes["latitude"]
    return latitude.to_bytes(3) + codes["longitude"].to_bytes(3, signed=True)


def _velocity(value: Any) -> bytes:
    codes = _codes(value)
    if "bearing" not in codes:
        return bytes([_UNKNOWN << 4])
    flags = WITH_VERTICAL * ("verticalSpeed" in codes) | WITH_UNCERTAINTY * ("horizontalSpeedUncertainty" in codes)
    flags |= DOWNWARD * (codes.get("verticalSpeedDirection") == "downward")
    names = ("verticalSpeed", "horizontalSpeedUncertainty", "verticalUncertaintySpeed")
    rest = bytes(codes[name] for name in names if name in codes)
    return (flags << 8 | codes["bearing"]).to_bytes(2) + codes["horizontalSpeed"].to_bytes(2) + rest


def _codes(value: Any) -> dict[str, Any]:
    return {_SPELLINGS.get(name, name): inner for name, inner in members_of(value)}


_AS_SHAPE = Opaque(type_names=("Ext-GeographicalInformation",)), _shape
# For each UMTS type: the RRLP type that holds the same value, and the function that gives its octets.
TRANSCRIPTIONS = {
    "UMTS-UE-PositionEstimate": _AS_SHAPE,
    "UMTS-PositionEstimate": _AS_SHAPE,
    "UMTS-ReferenceLocation": _AS_SHAPE,
    "UMTS-VelocityEstimate": (Opaque(type_names=("VelocityEstimate",)), _velocity),
}
