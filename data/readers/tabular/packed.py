"""A table inside a gzip or zip file."""

import gzip
import io
import zipfile
import zlib
from typing import IO

from varflow.data.readers.tabular.grid import LARGEST_FILE_BYTES
from varflow.riskmodels.core.errors import InputError


def unpacked(content: bytes, name: str) -> bytes:
    """Anything else comes back as it is, and so does a workbook, which is a zip file too."""
    try:
        if content.startswith(b"\x1f\x8b"):
            return _bounded(gzip.GzipFile(fileobj=io.BytesIO(content)), name)
        if not content.startswith(b"PK\x03\x04"):
            return content
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = [each for each in archive.namelist() if not each.endswith("/")]
        members = [each for each in members if not each.startswith("__MACOSX/")]
        if "[Content_Types].xml" in members:
            return content
        if len(members) != 1:
            raise InputError(
                f"{name} is neither an Excel workbook nor a zip of one file: it holds "
                f"{len(members):,}; unpack it first"
            )
        return _bounded(archive.open(members[0]), name)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{name} cannot be unpacked: {error}") from None


def _bounded(file: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = bytearray()
    while part := file.read(1 << 24):
        content += part
        if len(content) > LARGEST_FILE_BYTES:
            raise InputError(f"{name} unpacks to over {LARGEST_FILE_BYTES:,} bytes, the limit")
    return bytes(content)
