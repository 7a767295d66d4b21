"""Names that differ only in how they were typed."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from varflow.riskmodels.core.numerics import Ints

# In order. "A-1-12" is not "A-11-2", and "B+" is not "B-", so those marks are kept.
_REWRITES = (
    (r"[\x{0300}-\x{036f}]", ""),  # accents
    (r"<[^>]*>|&nbsp;|\x1b\[[\d;]*m", " "),  # left by a web page or a terminal
    (r"&amp;|&", " and "),
    (r"\blimited\b", "ltd"),
    (r"\bincorporated\b", "inc"),
    (r"\bcorporation\b", "corp"),
    (r"\bcompany\b", "co"),
    (r"株式会社", "株"),
    (r"(\pL)-$", r"\1−"),
    (r"[^\pL\pN\pM+−]+", " "),
    (r"(\D) | (\D)|^ | $", r"\1\2"),
)


def as_seen(names: Sequence[str]) -> tuple[Ints, list[str]]:
    """The names that differ to the eye, and each one's index into them.

    A no-break space is a space, and an accent is the same whether or not it is stored apart.
    """
    seen = pc.utf8_normalize(pa.array(names, pa.string()), "NFC")
    seen = pc.replace_substring_regex(seen, r"[\s\pZ]+", " ")
    codes, distinct = pd.factorize(seen.to_pandas())
    return codes, distinct.tolist()


def first_spellings(names: Sequence[str]) -> Ints:
    """For each name, the position of the first one that is the same but for its spelling.

    Case, accents, spaces, punctuation and the short forms of a company's legal form do not count.
    """
    keys = pc.utf8_lower(pc.utf8_normalize(pa.array(names, pa.string()), "NFKD"))
    for pattern, replacement in _REWRITES:
        keys = pc.replace_substring_regex(keys, pattern, replacement)
    codes = pd.factorize(keys.to_pandas())[0]
    return np.unique(codes, return_index=True)[1][codes]


def in_known_spelling(names: Sequence[str], known: Sequence[str]) -> list[str]:
    """Each name as `known` spells it. One that matches none of them, or several, stays as it is."""
    first = first_spellings([*known, *names])
    matches = np.bincount(first[: len(known)], minlength=len(first))
    return [
        known[position] if matches[position] == 1 else name
        for name, position in zip(names, first[len(known) :], strict=True)
    ]


def listed(names: Sequence[str], first: Ints, most: int = 5) -> str:
    """The first few groups of spellings, for a message."""
    repeated = np.unique(first[first != np.arange(len(first))])
    groups = [
        " = ".join(repr(names[position]) for position in np.flatnonzero(first == each)[:most])
        for each in repeated[:most]
    ]
    more = f"; and {len(repeated) - most:,} more" if len(repeated) > most else ""
    return "; ".join(groups) + more
