"""The parameters and keys for ciphered broadcast assistance in UMTS (TS 25.331, 10.3.7.86 and 13.4.28a)."""

from rrlp_pcap.tables.catalogue.common import as_text
from rrlp_pcap.tables.catalogue.layouts import assistance_table, layout
from rrlp_pcap.tables.catalogue.model import integer, text

_PARAMETERS, _KEYS = "UMTS-UE-Positioning-CipherParameters", "UMTS-DecipheringKeys"

CIPHERING = assistance_table(
    "ciphering",
    "how a UMTS cell ciphers the GPS assistance that it broadcasts, from system information block 15",
    integer("key_flag", "The ciphering key flag, 0 or 1. It changes whenever the key does."),
    integer("serial_number", "The serial number that the cipher starts from."),
    layout(_PARAMETERS, key_flag="cipheringKeyFlag", serial_number="cipheringSerialNumber"),
    rows=(_PARAMETERS,),
)

DECIPHERING_KEYS = assistance_table(
    "deciphering_keys",
    "the keys for ciphered broadcast assistance, which a UMTS handset gets on request. They are secret",
    integer("key_flag", "The current key applies while `ciphering` has this flag, and the next key afterwards."),
    text("current_key", "The current key: 56 bits, in hex."),
    text("next_key", "The next key, in the same form."),
    layout(
        _KEYS,
        key_flag="cipheringKeyFlag",
        current_key=as_text("currentDecipheringKey"),
        next_key=as_text("nextDecipheringKey"),
    ),
    rows=(_KEYS,),
)

TABLES = (CIPHERING, DECIPHERING_KEYS)
