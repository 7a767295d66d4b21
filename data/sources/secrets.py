"""Secrets that the configuration names as `${VARIABLE}`, and the environment holds."""

import os
import re
from urllib.parse import quote, unquote

from varflow.riskmodels.core.errors import InputError

VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")


def filled_text(template: str) -> str:
    """The text with each variable's value in its place."""
    return VARIABLE.sub(lambda match: _value(match[1]), template)


def filled_address(template: str) -> str:
    """The address with each variable's value in its place.

    A user name, password or query value is percent-encoded, since a key may hold `@`, `+` or `/`.
    Elsewhere a variable may stand for several parts of the address, and goes in as it is.
    """

    def fill(match: re.Match[str]) -> str:
        before, after = template[: match.start()], template[match.end() :]
        in_login = re.fullmatch(r"\w+://[^/@]*", before) and re.match(r"[^/?]*@", after)
        in_query = re.search(r"[?&][^&=]*=[^&]*$", before)
        value = _value(match[1])
        return quote(value, safe="") if in_login or in_query else value

    return VARIABLE.sub(fill, template)


def scrubbed(message: str, template: str) -> str:
    """Return the first line of a client's message, without the secrets of the address it was given.

    Those are each variable's value, which is shown by name, and the password and options.
    """
    hidden = {_value(each[1]): each[0] for each in VARIABLE.finditer(template)}
    for pattern in (r"//[^/@:]*:(.+)@", r"[?&;][^=&;]+=([^&;]{6,})"):
        for secret in re.findall(pattern, filled_address(template), re.DOTALL):
            hidden.setdefault(secret, "*")
    spelt = {
        each: shown
        for secret, shown in hidden.items()
        for each in (secret, unquote(secret), quote(secret, safe=""))
    }
    if spelt:
        longest_first = sorted(spelt, key=len, reverse=True)
        message = re.sub("|".join(map(re.escape, longest_first)), lambda m: spelt[m[0]], message)
    return message.strip().partition("\n")[0][:300]


def _value(name: str) -> str:
    if not (value := os.environ.get(name, "").strip()):
        raise InputError(f"the environment variable {name} is not set")
    return value
