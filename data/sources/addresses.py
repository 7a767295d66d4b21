"""A URL as it may be shown and stored."""

from urllib.parse import parse_qsl, urlencode, urlsplit, urlunsplit

_HARMLESS_KEYS = {"id", "s", "symbol", "ticker", "series", "series_id", "format", "interval", "i"}


def without_secrets(url: str) -> str:
    """No user name or password, and no query value but those that name a series or format."""
    parts = urlsplit(url)
    query = [(k, v if k.lower() in _HARMLESS_KEYS else "*") for k, v in parse_qsl(parts.query)]
    host = parts.netloc.rpartition("@")[2]
    return urlunsplit((parts.scheme, host, parts.path, urlencode(query, safe="*^"), ""))
