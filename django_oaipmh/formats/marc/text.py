"""Catalogue text made fit to stand alone, without the punctuation that joined it to the next."""

import re
import unicodedata

# Marks of writing direction and of words that do not file; they hide the final punctuation.
_INVISIBLE = re.compile("[\u0088\u0089\u0098\u009c\u200e\u200f\u202a-\u202e]")
_SEPARATORS = " /:;=,،؛，：；／"
_ABBREVIATIONS = """
    approx bros ca cent co col corp dept dr ed eds etc facsim facsims fl ft govt hrsg ill illus in
    inc jr ltd min mr mrs no nos off op port ports pp print pt pub rev sec ser sr st univ v vol vols
"""
_ABBREVIATED = frozenset(_ABBREVIATIONS.split())
_LAST_WORD = re.compile(r"(?:^|[\s.(\[-])([^\W\d_]+)\.$")
_UNKNOWN = re.compile(r"s\. ?[nl]\.?|n\. ?[dp]\.?|.* not identified", re.IGNORECASE)
_SIMPLE_DATE = re.compile(r"(?:[cp©℗]|copyright)? ?(\d{4}(?:-(?:\d{4})?)?)", re.IGNORECASE)
# From the first word of a letter's Unicode name to its ISO 15924 script.
_SCRIPTS = {
    "ARABIC": "Arab",
    "ARMENIAN": "Armn",
    "BENGALI": "Beng",
    "CJK": "Hani",
    "CYRILLIC": "Cyrl",
    "DEVANAGARI": "Deva",
    "ETHIOPIC": "Ethi",
    "GEORGIAN": "Geor",
    "GREEK": "Grek",
    "HANGUL": "Kore",
    "HEBREW": "Hebr",
    "HIRAGANA": "Jpan",
    "KATAKANA": "Jpan",
    "SYRIAC": "Syrc",
    "TAMIL": "Taml",
    "THAI": "Thai",
    "TIBETAN": "Tibt",
}


def plain(text: str) -> str:
    """Return the text on one line, with composed accents."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def trimmed(text: str) -> str:
    """Return the text without closing ISBD punctuation, or brackets that lack their partner."""
    text = _without_ending(plain(text))
    if ("[" in text) != ("]" in text):
        text = _without_ending(text.replace("[", "").replace("]", ""))
    return text


def _without_ending(text: str) -> str:
    text = text.rstrip(_SEPARATORS).removesuffix("--").rstrip()
    if text.endswith(".") and not text.endswith("...") and not _ends_abbreviated(text):
        return text[:-1].rstrip(_SEPARATORS)
    return text


def _ends_abbreviated(text: str) -> bool:
    match = _LAST_WORD.search(text[-20:])
    if not match:
        return False
    word = match[1]
    is_initial = len(word) == 1 and word.lower() != word.upper()
    return is_initial or word.lower() in _ABBREVIATED


def stated(text: str) -> str:
    """Return a place, publisher or date without brackets; nothing if it is said to be unknown."""
    text = trimmed(text)
    if text.startswith("[") and text.find("]") == len(text) - 1:
        text = trimmed(text[1:-1])
    return "" if _UNKNOWN.fullmatch(text) else text


def place(text: str) -> str:
    """Like ``stated``, but keep the full stop of an abbreviated state, as in Atlanta, Ga."""
    name = stated(text)
    return f"{name}." if re.search(r", \w{2,5}$", name) and f"{name}." in plain(text) else name


def date(text: str) -> str:
    """Return a year or a range of years bare, and any other date as the cataloguer gave it."""
    text = stated(text)
    match = _SIMPLE_DATE.fullmatch(text.replace("[", "").replace("]", ""))
    return match[1] if match else text


def script(text: str) -> str | None:
    """Name the script of text that is not Latin. $6 cannot: it is often absent, or says 'CJK'."""
    found = [
        name
        for letter in dict.fromkeys(text)
        if letter.isalpha()
        and (name := _SCRIPTS.get(unicodedata.name(letter, "").partition(" ")[0]))
    ]
    # Japanese and Korean are written with Han characters too.
    return next((name for name in found if name != "Hani"), "Hani" if found else None)
