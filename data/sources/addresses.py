"""A URL as it may be shown and stored."""

import hashlib
import re
from pathlib import PurePosixPath
from urllib.parse import unquote, urlsplit, urlunsplit

from varflow.data.sources.secrets import VARIABLE

_HARMLESS_KEYS = {"id", "s", "symbol", "ticker", "series", "series_id", "format", "interval", "i"}
_NAMES_A_KEY = re.compile(
    r"(api|access|auth)?[-_]?(key|token|secret|password)s?(?P<value>[=:].+)?", re.IGNORECASE
)
_LOOKS_RANDOM = re.compile(
    r"(?=[A-Za-z]*\d)(?=\d*[A-Za-z])[A-Za-z\d]{16}|[A-Za-z\d]{24}|[\da-fA-F]{8}(-[\da-fA-F]{4}){3}"
    r"|^(sk|pk|key|tok|token|secret)[-_]"
)

_TABLE = re.compile(r"\bfrom\s+(?:\S+\.)?[\"`\[]?(\w+)", re.IGNORECASE)
_DIGITS_AS_LETTERS = str.maketrans("0123456789", "ghijklmnop")


def without_secrets(url: str) -> str:
    """The address without its login, and with `*` for each part that may be a key.

    Those are the query's values, but for the ones that name a series or format, and the parts of
    the path that look random or follow a word such as `key`. A short hash then ends the address,
    so that two which differ only in what is hidden stay apart. `${VARIABLES}` are shown by name.
    """
    parts = urlsplit(url)
    path = "/".join(_shown_path(parts.path.split("/")))
    query = "&".join(_shown_pair(pair) for pair in parts.query.split("&"))
    mark = ""
    if (path, query) != (parts.path, parts.query):
        mark = hashlib.sha256(f"{parts.path}?{parts.query}".encode()).hexdigest()[:6]
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], path, query, mark))


def without_login(address: str) -> str:
    """Return a database's or file system's address without its password and its options.

    A password may hold any character, so all is cut up to the last `@`.
    """
    bare = re.sub(r"//[^/@]*:.*@", "//", address, flags=re.DOTALL)
    return re.sub(r"[?;][^?;]*=.*", "", bare, flags=re.DOTALL)


def query_name(database: str, query: str) -> str:
    """Name a query by its database, its first table and a hash, which no date can be read into."""
    mark = hashlib.sha256(query.encode()).hexdigest()[:6].translate(_DIGITS_AS_LETTERS)
    return f"{without_login(database)}/{table_named(query)} (query {mark})"


def table_named(query: str) -> str:
    """Return the first table that a query reads."""
    found = _TABLE.search(query)
    return found[1] if found else "query"


def file_name(url: str) -> PurePosixPath:
    """The last part of the address's path, from which a symbol may be taken; empty for a key."""
    path = PurePosixPath(urlsplit(url).path)
    hidden = _shown_path(["", *path.parts])[-1] != path.name and not path.suffix
    return PurePosixPath("" if hidden or VARIABLE.search(path.name) else path.name)


def _shown_path(parts: list[str]) -> list[str]:
    shown = []
    for before, part in zip(["", *parts], parts, strict=False):
        after_label = (label := _NAMES_A_KEY.fullmatch(before)) and not label["value"]
        labelled = (label := _NAMES_A_KEY.fullmatch(part)) and label["value"]
        literal = unquote(VARIABLE.sub("", part))
        secret = literal and (after_label or labelled or _LOOKS_RANDOM.search(literal))
        shown.append("*" if secret else part)
    return shown


def _shown_pair(pair: str) -> str:
    key, equals, value = pair.partition("=")
    if not equals:
        return pair if not pair or VARIABLE.fullmatch(pair) else "*"
    return pair if key.lower() in _HARMLESS_KEYS or VARIABLE.fullmatch(value) else f"{key}=*"
