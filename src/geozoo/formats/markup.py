"""XML, with no entities and no links."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from geozoo.errors import InputError
from geozoo.formats import text


def parse(path: Path, encoding: str | None = None) -> Element:
    """The file's root element. Every tag is left without its namespace."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.read_text(path, encoding).lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{path}: it has a DOCTYPE, whose entities could name other files. Remove that."
        ) from None
    except ParseError as error:
        raise InputError(f"{path}: this XML is cut short or damaged ({error}).") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_of(element: Element | None, child: str) -> str:
    """The text of a child, or nothing."""
    return "" if element is None else (element.findtext(child) or "").strip()
