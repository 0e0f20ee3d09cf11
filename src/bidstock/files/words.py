"""The words that price files use, from ``words.ini``."""

import configparser
import re
import unicodedata
from importlib.resources import files


def fold(text: str) -> str:
    """Drop case and accents."""
    text = text.casefold()
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.replace("ı", "i").replace("ł", "l"))
    bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return unicodedata.normalize("NFC", bare)


def tidy(text: str) -> str:
    """Drop case, accents and odd spacing."""
    return " ".join(fold(text).split())


def words_in(text: str) -> frozenset[str]:
    """Return the folded words of a text."""
    return frozenset(re.findall(r"[^\W\d_]+", fold(text)))


def only(text: str, vocabulary: frozenset[str]) -> bool:
    """Say whether a text has words, and all of them are in a vocabulary."""
    return frozenset() < words_in(text) <= vocabulary


_LISTS = configparser.ConfigParser(interpolation=None)
_LISTS.read_string((files(__package__) / "words.ini").read_text(encoding="utf-8"))
MONTHS = {word: int(n) for n, names in _LISTS["months"].items() for word in words_in(names)}
ZONES = {word: int(n) for n, names in _LISTS["zones"].items() for word in names.split()}
HEADERS = {name: words_in(text) for name, text in _LISTS["headers"].items()}
DATE_FILLERS = words_in(_LISTS["cells"]["date_fillers"])
MISSING, CURRENCIES, CODES = (
    _LISTS["cells"][n].split() for n in ("missing", "currencies", "codes")
)
NOT_AVAILABLE = [f"#{word}" for word in _LISTS["cells"]["not_available"].split()]
SAME_CURRENCY = {
    word: code for code, words in _LISTS["currencies"].items() for word in fold(words).split()
}
KNOWN = DATE_FILLERS.union(MONTHS, map(fold, CURRENCIES), *HEADERS.values())
