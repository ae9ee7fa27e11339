"""Small pieces of XML, written as text because a tree would cost more than the page."""

import re

OAI = "http://www.openarchives.org/OAI/2.0/"
XSI = "http://www.w3.org/2001/XMLSchema-instance"

FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\t": "&#9;", "\n": "&#10;"})


def escape(text: str) -> str:
    """Write text so that parsing gives it back, less the characters that XML forbids."""
    return FORBIDDEN.sub("", text).translate(_IN_TEXT)


def attributes(values: dict[str, str]) -> str:
    return "".join(
        f' {name}="{FORBIDDEN.sub("", value).translate(_IN_ATTRIBUTE)}"'
        for name, value in values.items()
    )


def leaf(name: str, text: str, values: dict[str, str] | None = None) -> str:
    start = name + attributes(values or {})
    return f"<{start}>{escape(text)}</{name}>" if text else f"<{start}/>"


def declarations(namespace: str, schema: str, prefix: str = "") -> dict[str, str]:
    """Return the attributes that make an element a complete document when it is cut out."""
    return {
        f"xmlns:{prefix}" if prefix else "xmlns": namespace,
        "xmlns:xsi": XSI,
        "xsi:schemaLocation": f"{namespace} {schema}",
    }


def branch(name: str, children: list[str], values: dict[str, str] | None = None) -> list[str]:
    """Return an element as lines, which ``Layout`` indents or runs together."""
    return [f"<{name}{attributes(values or {})}>", *(f"  {c}" for c in children), f"</{name}>"]


class Layout:
    """The white space between the envelope's elements: none, or that of ``PRETTY_PRINT``."""

    def __init__(self, pretty: bool) -> None:
        self._pretty = pretty

    def lines(self, depth: int, lines: list[str]) -> bytes:
        if self._pretty:
            return "".join(f"\n{'  ' * depth}{line}" for line in lines).encode()
        return "".join(line.lstrip() for line in lines).encode()
