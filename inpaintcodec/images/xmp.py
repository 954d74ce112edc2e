"""Edits to an XMP packet. They work on its bytes, so whatever they do not name stays as it is."""

import re

_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)([1-8])""")
_QUOTED = rb"""(?:"[^"<]*"|'[^'<]*')"""
_DECLARATION = re.compile(rb"""\sxmlns:([\w.-]+)\s*=\s*["']([^"'<]*)["']""")
_ANY = rb"[\w.-]+"
_MOST_PREFIXES = 64

# Parts of a namespace's address, each with the properties of it that speak of the source file:
# what lay beside its picture, and how its samples were laid out.
_ABOUT_THE_SOURCE = {
    b"ns.adobe.com/hdr-gain-map/": _ANY,
    b"ns.apple.com/HDRGainMap/": _ANY,
    b"ns.apple.com/pixeldatainfo/": _ANY,
    b"ns.google.com/photos/1.0/container/": _ANY,
    b"ns.google.com/photos/1.0/depthmap/": _ANY,
    b"ns.google.com/photos/1.0/image/": _ANY,
    b"ns.google.com/photos/1.0/audio/": _ANY,
    b"ns.google.com/photos/dd/": _ANY,
    b"/photos/1.0/camera/": rb"(?:MicroVideo|MotionPhoto|OLivePhoto|VideoLength)\w*",
    b"ns.adobe.com/xmp/note/": rb"HasExtendedXMP",
    b"ns.adobe.com/exif/": rb"Pixel[XY]Dimension",
    b"ns.adobe.com/tiff/": rb"Image(?:Width|Length)|BitsPerSample|Compression|SamplesPerPixel"
    rb"|PhotometricInterpretation|PlanarConfiguration|YCbCrSubSampling",
}


def xmp_orientation(xmp: bytes | None) -> int | None:
    found = _ORIENTATION.search(xmp or b"")
    return int(found[2]) if found else None


def true_xmp(xmp: bytes) -> bytes:
    """Mark the picture upright, and remove what is true of its source only, such as a gain map."""
    xmp = _ORIENTATION.sub(rb"\g<1>1", xmp)
    stale = {
        prefix: names
        for prefix, address in _DECLARATION.findall(xmp)
        for part, names in _ABOUT_THE_SOURCE.items()
        if part in address
    }
    prefixes = list(stale)[:_MOST_PREFIXES]
    for prefix in prefixes:
        name = rb"%b:(?:%b)" % (re.escape(prefix), stale[prefix])
        xmp = re.sub(rb"\s%b\s*=\s*%b" % (name, _QUOTED), b"", _without_elements(xmp, name))
    unused = {prefix for prefix in prefixes if prefix + b":" not in xmp}
    return _DECLARATION.sub(lambda found: b"" if found[1] in unused else found[0], xmp)


def _without_elements(xmp: bytes, name: bytes) -> bytes:
    opening = re.compile(rb"""<(%b)(?=[\s/>])(?:[^<>"']|%b)*+>""" % (name, _QUOTED))
    kept, position = [], 0
    while found := opening.search(xmp, position):
        end = found.end()
        if not found[0].endswith(b"/>"):
            closing = re.compile(rb"</%b\s*>" % re.escape(found[1])).search(xmp, end)
            if not closing:
                break
            end = closing.end()
        kept.append(xmp[position : found.start()])
        position = end
    return b"".join([*kept, xmp[position:]])
