"""How the recent days of a long table are split into files, so that a new day rewrites little.

A settled year is one file. Later days lie in parts that get smaller towards today, and four parts
merge into one once their outcomes are known. The split depends on the dates alone, never on which
runs came before, so a store holds no more files after a year of daily runs than after one full run.
"""

import zlib
from collections.abc import Iterator

FEWEST_ROWS = 900  # below this, a file's own overhead outweighs its rows
FEWEST_DAYS = 2
MERGED_AT_ONCE = 4
SETTLING_DAYS = 10
_YEAR_DAYS = 256


def year_parts(subject: str, days: int, days_since: int, rows_a_day: int) -> list[range]:
    """Split a year's `days` so far, which `days_since` later days have followed."""
    sizes = [max(FEWEST_ROWS // max(rows_a_day, 1), FEWEST_DAYS)]
    while sizes[0] * MERGED_AT_ONCE < _YEAR_DAYS // 2:
        sizes.insert(0, sizes[0] * MERGED_AT_ONCE)
    today, turn = days + days_since, zlib.crc32(subject.encode())

    def split(part: range, size: int, smaller: list[int]) -> Iterator[range]:
        # Each series waits its own number of days, so that they do not all merge on one evening.
        wait = SETTLING_DAYS + turn % max(size // MERGED_AT_ONCE, 1)
        if not smaller or part.stop + wait <= today:
            yield part
            return
        for start in range(0, len(part), smaller[0]):
            yield from split(part[start : start + smaller[0]], smaller[0], smaller[1:])

    return list(split(range(days), _YEAR_DAYS, sizes))


def part_label(year: int, part: range) -> str:
    """What follows the series in the file's name. Labels sort by date."""
    return f"{year}_{part.start:03}" if part.start else str(year)
