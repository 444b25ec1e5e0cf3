"""Recognises zip and tar archives, which are read as folders."""

from typing import IO

from rrlp_pcap.inputs.deferred import DeferredFile
from rrlp_pcap.inputs.errors import DamageError
from rrlp_pcap.inputs.stream import ByteStream

_ZIP_MAGICS = (b"PK\3\4", b"PK\5\6")


def members_of(file: IO[bytes], name: str) -> list[DeferredFile] | None:
    """Return the files in an archive, or None if this seekable file is not one. Raises CaptureError."""
    start = file.tell()
    is_zip = file.read(4) in _ZIP_MAGICS
    file.seek(start)
    try:
        is_tar = not is_zip and ByteStream(file).read(262)[257:] == b"ustar"
    except DamageError:
        is_tar = False
    file.seek(start)
    if not (is_zip or is_tar):
        return None
    from rrlp_pcap.inputs.unpacking import unpack_members

    return unpack_members(file, name, is_zip)
