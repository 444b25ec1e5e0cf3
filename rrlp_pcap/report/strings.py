"""Unpacks the octet and bit strings that have fields of their own, such as shapes, for the field tree."""

from collections.abc import Iterable, Iterator, Mapping
from math import nan
from typing import Any

import numpy as np

from rrlp_pcap.codec.assistance_request import decode_request
from rrlp_pcap.codec.notation import bits_text
from rrlp_pcap.codec.packed import unpack
from rrlp_pcap.codec.shapes import shapes_of
from rrlp_pcap.codec.velocity import LONGEST_VELOCITY, decode_velocities
from rrlp_pcap.gnss.satellites import masked_satellites, satellite_names
from rrlp_pcap.report.digits import rounding_of
from rrlp_pcap.report.field_values import TreeNode, exists
from rrlp_pcap.report.words import shown, with_unit
from rrlp_pcap.tables.catalogue import extensions, places
from rrlp_pcap.tables.catalogue.almanac_corrections import AXES
from rrlp_pcap.tables.catalogue.handset import REQUEST_DETAILS
from rrlp_pcap.tables.catalogue.model import Column


def unpacked(at: TreeNode) -> Iterator[str]:
    octets = at.field.value
    if places.SHAPE_TYPE in at.addresses:
        yield from _lines(_only_row(shapes_of([octets])), places.SHAPE)
    elif places.VELOCITY_TYPE in at.addresses:
        padded = np.frombuffer(octets.ljust(LONGEST_VELOCITY, b"\0"), np.uint8)
        yield from _lines(_only_row(decode_velocities(padded[None], np.array([len(octets)]))), places.VELOCITY)
    elif "GPSAssistanceData" in at.addresses:
        yield from _lines(decode_request(octets), REQUEST_DETAILS)
    elif "CoefficientsBinaryString" in at.addresses:
        yield from _coefficients(at)
    elif "SVIDMASK" in at.addresses:
        names = satellite_names(at.system)[masked_satellites(bits_text(*octets))]
        yield f"sats: {','.join(names) or 'none'}"
    for kind in extensions.DELTAS:
        if f"{kind}DeltaElementList[]" in at.addresses:
            yield from _lines(_delta(at, kind), extensions.EPHEMERIS_DELTAS.columns)


def _lines(values: Mapping[str, Any], columns: Iterable[Column]) -> Iterator[str]:
    for column in columns:
        if exists(value := values.get(column.name)):
            value = rounding_of(column)(value) if isinstance(value, float) else value
            yield f"{column.name}: {with_unit(value, column.unit)}"


def _only_row(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {name: column.item(0) for name, column in columns.items()}


def _delta(at: TreeNode, kind: str) -> dict[str, Any]:
    epoch = at.enclosing(f"{kind}EphemerisDeltaEpoch")
    header = {leaf.name: leaf.value for leaf in epoch.field.children[0].leaves()} if epoch else {}
    widths, exponents = (
        [header.get(f"{what}-delta-{delta.field}", nan) for delta in extensions.DELTAS[kind]]
        for what in ("bitsize", "scale")
    )
    values = extensions.unpack_delta(kind, at.field.value, widths, exponents)
    names = satellite_names("gps" if kind == "GPS" else at.system)
    return values | ({"sat": names[values.pop("sat_id")]} if "sat_id" in values else {})


def _coefficients(at: TreeNode) -> Iterator[str]:
    """Unpack polynomial coefficients, unless their descriptor is incomplete. `almanac_corrections` then says why."""
    element, axis = at.enclosing("GANSSAlmanacCorrections"), at.enclosing(*dict(AXES.values()))
    if not (element and axis and at.parent):
        return
    corrections = element.field.plain()
    member = next(name for type_name, name in AXES.values() if type_name in axis.field.node.type_names)
    named = corrections.get("coefficientDescriptorGlobal", {}).get(member, at.parent.field.plain())
    descriptors = {each["coefficientDescriptorID"]: each for each in corrections["coefficientDescriptorList"]}
    descriptor = descriptors.get(named.get("coefficientDescriptorID"), {})
    if "scaleFactor" in descriptor and "coefficientBitCounts" in descriptor:
        try:
            integers = unpack(at.field.value, descriptor["coefficientBitCounts"])
            yield f"coefficients: {', '.join(shown(each * 2.0 ** descriptor['scaleFactor']) for each in integers)} m"
        except ValueError as error:
            yield f"problem: {error}"
