"""Capabilities, requests for assistance, and private extensions."""

import numpy as np

from rrlp_pcap.arrays import objects
from rrlp_pcap.codec.assistance_request import decode_request
from rrlp_pcap.tables.builders.columns import either, first_of_each, from_records, take
from rrlp_pcap.tables.catalogue import handset
from rrlp_pcap.tables.messages import Values
from rrlp_pcap.tables.story import Story

_MOST_SYSTEMS = 10


def capabilities(story: Story) -> Values:
    """A message lists a system's methods, assistance and models apart."""
    _, values = story.read(handset.CAPABILITIES)
    merged = first_of_each(values["message"] * _MOST_SYSTEMS + np.nan_to_num(values["ganss"] + 2).astype(int), values)
    return take(merged, np.lexsort((merged["position"], merged["message"])))


def assistance_requests(story: Story) -> Values:
    rows, values = story.read(handset.ASSISTANCE_REQUESTS)
    decoded = {octets: decode_request(bytes.fromhex(octets)) for octets in set(values["octets"].tolist()) if octets}
    details = from_records([decoded.get(octets, {}) for octets in values["octets"]], handset.REQUEST_DETAILS)
    values |= {name: either(column, values.get(name, column)) for name, column in details.items()}
    if not rows.may_have("UMTS-ExplicitInformation"):
        return values
    # PCAP has a list with an item for each element.
    named: dict[int, dict[str, None]] = {message: {} for message in values["message"].tolist()}
    for message, elements in zip(values["message"].tolist(), values["requested"], strict=True):
        named[message] |= dict.fromkeys(elements.split(",") if elements else ())
    requested = objects(",".join(elements) or None for elements in named.values())
    return first_of_each(values["message"], values) | {"requested": requested}


def private_extensions(story: Story) -> Values:
    _, values = story.read(handset.PRIVATE_EXTENSIONS)
    return values | {"contents": objects(None if each is None else bytes.fromhex(each) for each in values["contents"])}
