"""DuckDB's threads share each open file, and must each get the bytes that they ask for."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from varflow.data.store.read_only import PREFIX, ReadOnlyFiles
from varflow.data.store.sql import read_only_connection


@pytest.fixture
def digits(tmp_path):
    (tmp_path / "digits").write_bytes(b"0123456789")
    with ReadOnlyFiles().open(f"{PREFIX}{tmp_path}/digits") as file, ThreadPoolExecutor(1) as pool:
        yield file, lambda method, number: pool.submit(getattr(file, method), number).result()


def test_a_seek_between_another_threads_seek_and_read_moves_neither(digits):
    file, on_another_thread = digits
    file.seek(2)
    on_another_thread("seek", 7)
    assert (file.read(2), on_another_thread("read", 2)) == (b"23", b"78")


def test_reads_without_a_seek_go_on_from_each_other_across_threads(digits):
    file, on_another_thread = digits
    file.seek(1)
    assert (on_another_thread("read", 2), file.read(2), file.tell()) == (b"12", b"34", 5)
    assert (file.read(), file.read(1)) == (b"56789", b"")


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("parquet", lambda rows, path: rows.to_parquet(path, use_dictionary=False)),
        ("csv", lambda rows, path: rows.to_csv(path, index=False)),
        ("csv.gz", lambda rows, path: rows.to_csv(path, index=False)),
        ("jsonl", lambda rows, path: rows.to_json(path, orient="records", lines=True)),
    ],
)
def test_sums_over_large_files_are_right_every_time(tmp_path, suffix, write):
    figures = np.random.default_rng(0).integers(10**9, size=(30_000, 7))
    rows = pd.DataFrame(figures, columns=list("abcdefg"))
    write(rows, path := tmp_path / f"rows.{suffix}")
    reader = {"parquet": "read_parquet", "jsonl": "read_json"}.get(suffix, "read_csv")
    files = [f"{PREFIX}{path}"] * (40 if suffix == "parquet" else 2)
    with read_only_connection() as connection:
        for _ in range(5):
            sums = connection.sql(f"select sum(a), sum(c), sum(e), sum(g) from {reader}({files})")
            assert list(sums.fetchall()[0]) == (len(files) * rows[list("aceg")].sum()).tolist()
