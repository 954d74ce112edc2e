"""A picture's title and other texts, under PNG's keywords. An .ipc file holds them as XMP."""

import html
import re
from collections.abc import Iterable
from xml.etree import ElementTree

Text = tuple[str, str]
"""A keyword, and what it says."""

COMMENT = "Comment"

_NAMESPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "dc": "http://purl.org/dc/elements/1.1/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "ipc": "urn:inpaintcodec:texts:1#",
}
_ALTERNATIVES = '<rdf:Alt><rdf:li xml:lang="x-default">{}</rdf:li></rdf:Alt>'
# The keywords that XMP has a property for, and how its value is wrapped.
STANDARD_PROPERTIES = {
    "Title": ("dc:title", _ALTERNATIVES),
    "Author": ("dc:creator", "<rdf:Seq><rdf:li>{}</rdf:li></rdf:Seq>"),
    "Description": ("dc:description", _ALTERNATIVES),
    "Copyright": ("dc:rights", _ALTERNATIVES),
    "Software": ("xmp:CreatorTool", "{}"),
    COMMENT: ("exif:UserComment", _ALTERNATIVES),
}
_OTHER = (
    '<rdf:li rdf:parseType="Resource"><ipc:Keyword>{}</ipc:Keyword><ipc:Text>{}</ipc:Text></rdf:li>'
)
_END = b"</rdf:RDF>"
_EMPTY_PACKET = (
    '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
    f'<rdf:RDF xmlns:rdf="{_NAMESPACES["rdf"]}"></rdf:RDF></x:xmpmeta><?xpacket end="w"?>'
).encode()
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_text(data: bytes) -> str:
    """Decode text whose encoding the file does not state: UTF-8 if it can be, or else Latin-1."""
    data = data.rstrip(b"\0")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def texts_in(xmp: bytes | None) -> list[Text]:
    texts: list[Text] = []
    for description in _descriptions(xmp):
        for keyword, (name, _) in STANDARD_PROPERTIES.items():
            prefix, local = name.split(":")
            element = description.find(name, _NAMESPACES)
            text = description.get(f"{{{_NAMESPACES[prefix]}}}{local}")
            if element is not None:
                text = element.findtext("*/rdf:li", element.text, _NAMESPACES)
            if text and text.strip():
                texts.append((keyword, text))
        for item in description.iterfind("ipc:Texts/*/*", _NAMESPACES):
            fields = (item.findtext(f"ipc:{name}", "", _NAMESPACES) for name in ("Keyword", "Text"))
            texts.append((next(fields), next(fields)))
    return texts


def with_texts(xmp: bytes | None, texts: Iterable[Text]) -> bytes | None:
    """Add the texts that a packet lacks. Raises ``ValueError`` if it has no place for them."""
    known = set(texts_in(xmp))
    cleaned = ((_NOT_IN_XML.sub("\ufffd", k), _NOT_IN_XML.sub("\ufffd", v)) for k, v in texts)
    new = [text for text in dict.fromkeys(cleaned) if text not in known and text[1].strip()]
    if not new:
        return xmp
    before, end, after = (xmp or _EMPTY_PACKET).rpartition(_END)
    if not end:
        raise ValueError("the packet is not XMP")
    free = {key for key, (name, _) in STANDARD_PROPERTIES.items() if name.encode() not in before}
    properties, others = [], []
    for keyword, text in new:
        if keyword in free:
            free.remove(keyword)
            name, wrapping = STANDARD_PROPERTIES[keyword]
            properties.append(f"<{name}>{wrapping.format(_escaped(text))}</{name}>")
        else:
            others.append(_OTHER.format(_escaped(keyword), _escaped(text)))
    if others:
        properties.append(f"<ipc:Texts><rdf:Seq>{''.join(others)}</rdf:Seq></ipc:Texts>")
    body = "".join(properties)
    used = [prefix for prefix in _NAMESPACES if prefix != "rdf" and f"<{prefix}:" in body]
    declarations = "".join(f' xmlns:{prefix}="{_NAMESPACES[prefix]}"' for prefix in used)
    added = f'<rdf:Description rdf:about=""{declarations}>{body}</rdf:Description>'
    return before + added.encode() + end + after


def _escaped(text: str) -> str:
    return html.escape(text).replace("\r", "&#13;")


def _descriptions(xmp: bytes | None) -> list[ElementTree.Element]:
    if not xmp or b"<!ENTITY" in xmp:
        return []
    try:
        root = ElementTree.fromstring(xmp.strip(b"\0 \r\n").decode(errors="replace"))
    except (ElementTree.ParseError, ValueError):
        return []
    return [child for rdf in root.iter(f"{{{_NAMESPACES['rdf']}}}RDF") for child in rdf]
