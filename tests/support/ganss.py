"""GANSS elements with zeros wherever a test gives no value, encoded by pycrate."""

from pycrate_asn1dir.RRLP import RRLP_Components

from tests.support.captures import read_pdus
from tests.support.pdus import pdu

GALILEO, SBAS, MODERNIZED_GPS, QZSS, GLONASS, BEIDOU = None, 0, 1, 2, 3, 4
PI = 3.1415926535898


def filled(type_name, values=None, **more):
    """A SEQUENCE with these values, and the nearest to zero for its other mandatory numbers and strings."""
    members = getattr(RRLP_Components, type_name.replace("-", "_"))._cont
    zeros = {name: _zero(member) for name, member in members.items() if not member._opt}
    return zeros | (values or {}) | more


def _zero(member):
    if member.TYPE == "INTEGER":
        return max(member._const_val.lb, 0)
    return bits("0" * member._const_sz.lb) if member.TYPE == "BIT STRING" else False


def bits(text):
    return (int(text, 2) << -len(text) % 8).to_bytes((len(text) + 7) // 8), len(text)


def assistance(system=GALILEO, common=None, more=False, reference=1, **generic):
    element = generic | ({} if system is None else {"ganssID": system})
    header = ({"ganssGenericAssistDataList": [element]} if generic else {}) | (
        {"ganssCommonAssistData": common} if common else {}
    )
    content = {
        "moreAssDataToBeSent": "moreMessagesOnTheWay" if more else "noMoreMessages",
        "rel7-AssistanceData-Extension": {"ganss-AssistData": {"ganss-controlHeader": header}},
    }
    return pdu("assistanceData", content, reference)


def read(*arguments, **keywords):
    return read_pdus(assistance(*arguments, **keywords))


def response(**extension):
    return pdu("msrPositionRsp", {"rel-7-MsrPosition-Rsp-Extension": extension})


def assert_row(table, index=0, **expected):
    """None stands for a missing value."""
    row = table.iloc[index]
    for name, want in expected.items():
        if want is None:
            assert row.isna()[name], (name, row[name])
        elif isinstance(want, float) and row[name] != want:
            assert abs(row[name] - want) <= 1e-9 * abs(want), (name, row[name], want)
        else:
            assert row[name] == want, (name, row[name], want)
