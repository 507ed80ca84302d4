"""XML, with no entity ever expanded and no nesting past the limit."""

import re
from collections.abc import Callable, Iterable
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.text import decode, unicode_encoding
from scheduler_core.model.limits import DEEPEST_NESTING, MOST_XML_ELEMENTS


class Parser:
    """A streaming XML parser. It calls back with local names; `with_prefix`, a start has its prefix too."""

    def __init__(
        self,
        start: Callable[[str, dict[str, str]], object],
        end: Callable[[str], object],
        text: Callable[[str], object],
        *,
        with_prefix: bool = False,
    ) -> None:
        self._start, self._end, self._depth, self._with_prefix = start, end, 0, with_prefix
        self._expat = expat.ParserCreate()
        self._expat.buffer_text = True
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._open, self._close
        self._expat.CharacterDataHandler = text
        self._expat.EntityDeclHandler = self._expat.SkippedEntityHandler = self._refuse_entity

    @property
    def line(self) -> int:
        """The line that is being read."""
        return self._expat.CurrentLineNumber

    def read(self, pieces: Iterable[str | bytes]) -> None:
        """Parse a whole document, given in pieces."""
        try:
            for piece in pieces:
                self._expat.Parse(piece, False)
            self._expat.Parse(b"", True)
        except expat.ExpatError as error:
            place = f"line {error.lineno}, column {error.offset + 1}"
            raise InputError(
                [Mistake(f"not valid XML: {expat.ErrorString(error.code)}", place=place)]
            ) from None

    def fault(self, cause: str) -> InputError:
        """An error at the line that is being read."""
        return InputError([Mistake(cause, place=f"line {self.line}")])

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise self.fault(f"is nested deeper than the limit of {DEEPEST_NESTING} levels")
        self._start(tag if self._with_prefix else tag.rpartition(":")[2], attributes)

    def _close(self, tag: str) -> None:
        self._depth -= 1
        self._end(tag.rpartition(":")[2])

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self.fault(f"uses the XML entity '{name}', and entities are not expanded; write its text out")


def parse_xml(data: bytes, numbered: str) -> tuple[Element, dict[Element, int]]:
    """The root, and the line of each element called `numbered`."""
    if data.count(b"<") - data.count(b"</") > MOST_XML_ELEMENTS:
        raise InputError(f"holds more elements than the limit of {MOST_XML_ELEMENTS:,}")
    builder, lines = TreeBuilder(), dict[Element, int]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = builder.start(tag, attributes)
        if tag == numbered:
            lines[element] = parser.line

    parser = Parser(start, builder.end, builder.data)
    text = xml_text(data)
    if not text.strip():
        raise InputError("is empty")
    # The text is decoded by now; this also lets a stray blank line stand before the declaration.
    parser.read([re.sub(r"\A(\s*)<\?xml\s[^>]*>", r"\1", text)])
    return builder.close(), lines


def xml_text(data: bytes) -> str:
    """The text of an XML file, in the encoding that it marks or declares."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", data[:200])
    if not declared or unicode_encoding(data) != "utf-8-sig" or declared[1].lower().startswith(b"utf"):
        return decode(data)
    encoding = declared[1].decode()
    try:
        return decode(data.decode(encoding).encode())
    except (LookupError, UnicodeError):
        raise InputError(f"cannot be read in the encoding that it declares, {encoding}") from None
