"""An input file, read once, so that what is hashed and kept is what was used."""

import hashlib
import io
import zipfile
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import pyarrow as pa

from esgmodels.errors import InputError
from esgmodels.io import limits

Kind = Literal["text", "workbook", "zip", "parquet"]

_FOREIGN = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"\x1f\x8b": "a gzip archive",
}
_OLE = b"\xd0\xcf\x11\xe0"


class InputFile:
    def __init__(self, name: str, content: bytes, path: str = "") -> None:
        self.name = name
        self.path = path
        self.size = len(content)
        self.sha256 = hashlib.sha256(content).hexdigest()
        self._stored = content

    @property
    def content(self) -> bytes:
        stored = self._stored
        return stored if len(stored) == self.size else pa.decompress(stored, self.size, "zstd", asbytes=True)

    def pack(self) -> None:
        """Hold it compressed. A large file is only needed again to be stored with its run."""
        if len(packed := pa.compress(self.content, "zstd", asbytes=True)) < self.size:
            self._stored = packed

    @classmethod
    def read(cls, path: Path, limit: int = limits.FILE_BYTES) -> Self:
        """A fault that may pass, such as a dropped network share, stays an OSError and can be retried."""
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: this is a folder or a device, not a file.")
            if (size := path.stat().st_size) > limit:
                raise InputError(
                    f"{path}: {size / 2**20:,.0f} MB is above the limit of {limit // 2**20:,} MB."
                )
            return cls(path.name, path.read_bytes(), str(path.resolve()))
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{path}: no such file.") from None
        except PermissionError:
            raise InputError(f"{path}: permission denied. Is it open in another program?") from None

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    @cached_property
    def kind(self) -> Kind:
        """Found from the content, whatever the name says."""
        if not self.content.strip(b" \t\r\n\x00\xef\xbb\xbf\xff\xfe"):
            raise self.error("the file is empty.")
        for magic, what in _FOREIGN.items():
            if self.content.startswith(magic):
                raise self.error(f"this is {what}. Give a CSV, Excel or Parquet file.")
        if self.content.startswith(_OLE):
            if "EncryptedPackage".encode("utf-16-le") in self.content:
                raise self.error("the workbook is password-protected. Save a copy without the password.")
            return "workbook"
        if self.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            names = self.archive().namelist()
            return "workbook" if any(n.startswith("xl/") or n == "content.xml" for n in names) else "zip"
        return "parquet" if self.content.startswith(b"PAR1") else "text"

    def archive(self) -> zipfile.ZipFile:
        try:
            archive = zipfile.ZipFile(io.BytesIO(self.content))
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            raise self.error("the file is truncated or damaged. Save or download it again.") from None
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise self.error("the archive is password-protected. Save a copy without the password.")
        if sum(member.file_size for member in archive.infolist()) > limits.UNZIPPED_BYTES:
            raise self.error(f"it unzips to more than the limit of {limits.UNZIPPED_BYTES // 2**20:,} MB.")
        return archive
