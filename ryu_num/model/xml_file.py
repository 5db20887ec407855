"""XML as a tree whose elements know their lines. Nothing that a file links to is ever opened.

Namespaces and letter case are ignored, since real manifests misspell namespaces and leave prefixes unbound.
"""

from __future__ import annotations

import re
from xml.parsers import expat

from msgspec import Struct

from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_DECLARATIONS, MAX_DEPTH, MAX_IMPORT_BYTES, MAX_RECORDS

_BARE_AMPERSAND = re.compile(r"&(?!#?[\w.-]{1,64};)")  # as in a URL that was pasted in
_OWN_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)")


class Element(Struct, gc=False):
    tag: str  # in lower case with no prefix, as are the names of the attributes
    attributes: dict[str, str]
    line: int
    children: list[Element]
    text: str = ""

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "").strip()

    def all(self, *tags: str) -> list[Element]:
        """The children with the first tag, or their children with the second, and so on."""
        found = [child for child in self.children if child.tag == tags[0]]
        return [inner for child in found for inner in child.all(*tags[1:])] if tags[1:] else found

    def text_of(self, *tags: str) -> str:
        return next((element.text for element in self.all(*tags)), "")


def parse_xml(text: str, origin: str) -> Element:
    """The root element."""
    if text.count("<") - text.count("</") > MAX_RECORDS:
        raise InputError(f"{origin}: the file is over the limit of {MAX_RECORDS:,} XML elements")
    return _Builder(text, origin).build()


class _Builder:
    def __init__(self, text: str, origin: str) -> None:
        # XML allows nothing before its declaration, but blank lines get there. This one is of no more use.
        text = re.sub(r"\A(\s*)<\?xml\b([^>]*)>", lambda found: "\n" * found[0].count("\n"), text)
        self._text, self._origin = _BARE_AMPERSAND.sub("&amp;", text), origin
        self._open: list[tuple[Element, list[str]]] = [(Element("", {}, 0, []), [])]
        self._declarations = self._expansion = 0
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = self._parser.specified_attributes = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = lambda data: self._open[-1][1].append(data)
        self._parser.EntityDeclHandler = self._entity
        self._parser.AttlistDeclHandler = self._count_declaration

    def build(self) -> Element:
        cause = "not valid XML"
        try:
            self._parser.Parse(self._text, False)
            cause = "the file is cut short"
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            inner = self._open[-1][0]
            where = f", inside the <{inner.tag[:60]}> of line {inner.line}" if inner.tag else ""
            raise self._refuse(f"{cause}: {expat.ErrorString(error.code)}{where}") from None
        return self._open[0][0].children[0]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_DEPTH:
            raise self._refuse(f"the nesting is over the limit of {MAX_DEPTH} levels")
        named = {name.lower(): value for name, value in attributes.items()}
        element = Element(tag.rpartition(":")[2].lower(), named, self._parser.CurrentLineNumber, [])
        self._open[-1][0].children.append(element)
        self._open.append((element, []))

    def _end(self, _: str) -> None:
        element, pieces = self._open.pop()
        element.text = "".join(pieces).strip()

    def _entity(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        self._count_declaration()
        if value is None:
            raise self._refuse(f"the entity {name[:60]!r} stands for another file, which is never opened")
        if is_parameter or "<" in value or _OWN_ENTITY.search(value):
            raise self._refuse(f"the entity {name[:60]!r} is over the limit on expansion: plain text only")
        self._expansion += len(value) * self._text.count(f"&{name};")
        if self._expansion > MAX_IMPORT_BYTES:
            raise self._refuse(f"the entities expand to over the limit of {MAX_IMPORT_BYTES >> 20} MiB")

    def _count_declaration(self, *_: object) -> None:
        self._declarations += 1
        if self._declarations > MAX_DECLARATIONS:
            raise self._refuse(f"the DOCTYPE is over the limit of {MAX_DECLARATIONS} declarations")

    def _refuse(self, cause: str) -> InputError:
        return InputError(f"{self._origin}:{self._parser.CurrentLineNumber}: {cause}")
