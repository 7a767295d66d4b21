"""What an evening costs, beside the released commit bbfa7fc, which is taken from git.

book      `hs` and `combined` on stocks and a book of them: one more day, late in December, on which
          a third of the stocks are re-adjusted for a dividend
defaults  every estimator on 20-year series: one more day in January, March, June and December,
          against the release's full run and the disk that its day adds
cores     a full run on two cores against one, on threads and on Dask
growth    time and memory for ten times as many 20-year series
year      a query and a run after many daily runs, against the same after one
demo      the first demo on a new install, compiling included

The default is `book` on a small size. At small sizes the start-up of Python outweighs a day's work,
so ratios are judged only with `--full-size`, at which the six cases take 100 minutes.
"""

import os
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from evenings import REPOSITORY, Desk, as_installed, book_of, released_code, trading_days, varflow
from harness import Usage, at_least, at_most, parser, run
from turns import run_in_turns

# The number of series, or for `year` of evenings: small, and full.
SIZES = {
    "book": (30, 150),
    "defaults": (2, 100),
    "cores": (2, 10),
    "growth": (30, 1000),
    "year": (10, 250),
    "demo": (1, 1),
}
TWO_ESTIMATORS = 'estimators = ["hs", "combined"]\n'
SAMPLE = 10  # of the series, beyond which the release's time and disk are scaled up
QUERY = "select estimator, avg(exception::int) from forecasts where horizon = 1 group by all"


class Bench:
    def __init__(self, folder: Path, judged: bool) -> None:
        self.folder, self.judged = folder, judged
        self.released = released_code(folder / "released")
        self.codes = {"bbfa7fc": self.released, "varflow": REPOSITORY}
        self._numbers = count()
        for code in self.codes.values():
            as_installed(code)

    def desk(self, settings: str, code: Path = REPOSITORY) -> Desk:
        return Desk(self.folder / f"desk-{next(self._numbers)}", code, settings)

    def compile(self, settings: str, *codes: Path) -> None:
        """Fill the compilers' caches."""
        for code in codes:
            desk = self.desk(settings, code)
            desk.download(2, trading_days()[-1], days=1300)
            desk.run("--direct")

    def show(self, what: str, ratio: float, judge: Callable[..., None], target: float) -> None:
        if self.judged:
            judge(what, ratio, target)
        else:
            print(f"{what}: {ratio:.3g}", flush=True)

    def book(self, stocks: int) -> None:
        days = trading_days()
        settings = f"{TWO_ESTIMATORS}start = {days[-297].date()}\n"
        self.compile(settings + book_of(2), self.released, REPOSITORY)
        desks = [self.desk(settings + book_of(stocks), code) for code in self.codes.values()]
        commands = [desk.command("--direct") for desk in desks]

        def both(what: str) -> list[Usage]:
            usages = zip(self.codes, run_in_turns(commands, (4, 0.5)), strict=True)
            return [report(f"{name}, {what}", usage) for name, usage in usages]

        for desk in desks:
            desk.download(stocks, days[-3])
        both("the whole run")
        for desk in desks:
            desk.download(stocks, days[-2], readjusted=range(0, stocks, 3))
        theirs, ours = both("one more day")
        both("nothing changed")
        self.show("times faster", theirs.wall / ours.wall, at_least, 8)

    def defaults(self, series: int) -> None:
        self.compile("", self.released, REPOSITORY)
        sample = min(series, SAMPLE)
        theirs, ours = self.desk("", self.released), self.desk("")
        commands = [theirs.command("--direct", "--full"), ours.command("--direct")]
        added = []
        for day in ("2018-01-09", "2018-03-15", "2018-06-29", "2018-12-28"):
            before = trading_days()[trading_days().get_loc(day) - 1].date()
            for desk, size in ((theirs, sample), (ours, series)):
                desk.download(size, before)
                desk.run("--direct")
            # Its report is left out, as the fixed part of that would count ten times over.
            their_bytes, our_bytes = theirs.disk_bytes(reports=False), ours.disk_bytes()
            one_more_day(theirs, sample, day)
            their_disk = (theirs.disk_bytes(reports=False) - their_bytes) / sample
            ours.download(series, day)
            full, evening = run_in_turns(commands, (2, 0.5))
            disk = (ours.disk_bytes() - our_bytes) / series
            report(f"bbfa7fc, a full run of {sample} series", full)
            report(f"varflow, {day}", evening)
            print(f"MB a series: {disk / 1e6:.3f}, and bbfa7fc {their_disk / 1e6:.3f}")
            # The least that the release could take on all the series: with no core ever idle.
            whole = full.cpu * series / sample / len(os.sched_getaffinity(0))
            self.show("days in a full run", whole / evening.wall, at_least, 30)
            added.append((disk, their_disk))
        disk, their_disk = map(sum, zip(*added, strict=True))
        self.show("share of bbfa7fc's disk on those days", disk / their_disk, at_most, 0.2)

    def cores(self, series: int) -> None:
        self.compile("", REPOSITORY)
        for name, key, options in (
            ("threads", "threads", ["--direct"]),
            ("Dask", "dask_workers", []),
        ):
            walls = []
            for cores in (1, 2):
                desk = self.desk(f"[compute]\n{key} = {cores}")
                desk.download(series, trading_days()[-1])
                walls.append(report(f"{name}, {cores}", desk.run(*options, cores=cores)).wall)
                shutil.rmtree(desk.store)
            self.show(f"two cores over one, on {name}", walls[0] / walls[1], at_least, 1.7)

    def growth(self, series: int) -> None:
        self.compile(TWO_ESTIMATORS, REPOSITORY)
        desks = {size: self.desk(TWO_ESTIMATORS) for size in (series // 10, series)}
        commands = [desk.command("--direct") for desk in desks.values()]
        for what, day in (("the whole run", -3), ("one more day", -2)):
            for size, desk in desks.items():
                desk.download(size, trading_days()[day])
            few, many = run_in_turns(commands, (0.4, 4))
            for size, usage in zip(desks, (few, many), strict=True):
                report(f"{size} series, {what}", usage)
            self.show("their ratio", many.wall / few.wall, at_most, 10)
            self.show("peak MB", many.peak_megabytes, at_most, 2000)

    def year(self, evenings: int) -> None:
        """Both stores end on the same day, so they hold the same rows."""
        days, series, desks = trading_days()[-evenings - 3 :], 4, []
        for earlier in (days[:-3], days[-4:-3]):
            desk = self.desk(f"start = {trading_days()[-750].date()}")
            for day in earlier:
                desk.download(series, day)
                desk.run_here()
            desks.append(desk)
        # In turns, so that both meet the machine in the same state.
        runs = [[one_more_day(desk, series, day).wall for desk in desks] for day in days[-3:]]
        query = partial(varflow, REPOSITORY, "query", QUERY, "--store")
        queries = [[run(query(desk.store)).wall for desk in desks] for _ in range(5)]
        for what, walls in (("a run", runs), ("a query", queries)):
            after_many, after_one = map(min, zip(*walls, strict=True))
            print(f"{what}: {after_many:.2f} s after {evenings}, and {after_one:.2f} s after one")
            # A tenth is the noise of the clock.
            self.show("their ratio", after_many / after_one, at_most, 1.1)

    def demo(self, _: int) -> None:
        walls = []
        for name, code in self.codes.items():
            store, kernels = self.folder / f"{name}-demo", str(self.folder / f"{name}-kernels")
            usage = run(varflow(code, "demo", "--store", store, NUMBA_CACHE_DIR=kernels))
            walls.append(report(name, usage).wall)
        at_most("the first demo's time over bbfa7fc's", walls[1] / walls[0], 1)


def one_more_day(desk: Desk, series: int, day: object) -> Usage:
    desk.download(series, day)
    return desk.run("--direct")


def report(what: str, usage: Usage) -> Usage:
    print(
        f"{what}: {usage.wall:.1f} s, {usage.cpu:.1f} s of processor time, "
        f"{usage.peak_megabytes:.0f} MB; the host took {usage.stolen / usage.wall:.0%}",
        flush=True,
    )
    return usage


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--case", nargs="+", choices=SIZES, default=["book"])
    arguments.add_argument("--full-size", action="store_true")
    arguments.add_argument("--size", type=int, help="another number of series, or of evenings")
    options = arguments.parse_args()
    for case in options.case:
        size = options.size or SIZES[case][options.full_size]
        print(f"\n{case}, at size {size}")
        with tempfile.TemporaryDirectory() as folder:
            getattr(Bench(Path(folder), judged=size >= SIZES[case][1]), case)(size)


if __name__ == "__main__":
    main()
