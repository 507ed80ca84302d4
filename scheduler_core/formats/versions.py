"""How anything is stored as msgpack: `[format version, body]`, so that the version can be read first."""

from typing import TypeVar

import msgspec

from scheduler_core.errors import InputError

PACKED_VERSION = 2

BodyT = TypeVar("BodyT")

_outer = msgspec.msgpack.Decoder(tuple[int, msgspec.Raw])


def pack(body: object, version: int = 1) -> bytes:
    """A body as msgpack. `version` is the earliest that holds it, so older releases read all they can."""
    return msgspec.msgpack.encode((version, body))


def unpack(data: bytes, kind: type[BodyT], what: str) -> BodyT:
    """The body that `pack` stored. Raises InputError, calling it `what`, if it is damaged or too new."""
    try:
        version, body = _outer.decode(data)
        refuse_newer(version, PACKED_VERSION, what)
        return msgspec.msgpack.decode(body, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"this {what} cannot be decoded: {error}") from None


def refuse_newer(version: object, newest: int, what: str) -> None:
    """Raise InputError, which calls the data `what`, if its format version is later than `newest`."""
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"this {what} has format version {version}, and this seminarq reads up to {newest}; "
            "upgrade seminarq"
        )
