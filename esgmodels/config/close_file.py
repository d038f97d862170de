"""A close: its settings, and the files that they point at."""

import glob
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from esgmodels.config.assignments import TOO_DEEP, with_changes
from esgmodels.config.settings import Settings
from esgmodels.errors import InputError
from esgmodels.generator import registry
from esgmodels.io import limits
from esgmodels.io.files import InputFile
from esgmodels.io.tables.sheets import decode
from esgmodels.io.tables.source import FileOptions, Source
from esgmodels.section import validated

_BACKSLASH = re.compile(r'^[^#\n]*"[^"\n]*\\', re.MULTILINE)  # within double quotes
_DATE_FIELD = re.compile(r"\{date(?::([^}]*))?\}")


@dataclass(frozen=True, eq=False)
class Close:
    """`files` holds what has been read, by key. A stored run comes with all of its own."""

    settings: Settings
    folder: Path | None = None
    files: dict[str, InputFile] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.settings.models:  # even those that are not chosen
            registry.MODELS[name].parameters(self.settings.of_model(name))
        _check_pairs(self.settings)

    @classmethod
    def from_data(cls, data: Mapping[str, Any], folder: Path | None = None, name: str = "close.toml") -> Self:
        return cls(validated(Settings, data, name), folder)

    def changed(self, changes: Mapping[str, Any]) -> "Close":
        """The same close with some dotted keys set. None removes a key."""
        data = with_changes(self.settings.model_dump(exclude_none=True), changes)
        other = Close(validated(Settings, data, "settings"), self.folder)
        other.files.update({key: file for key, file in self.files.items() if self.source_is(key, other)})
        return other

    @cached_property
    def config(self) -> dict[str, Any]:
        """Every setting with its default filled in, as JSON values."""
        data = self.settings.model_dump(mode="json")
        scenarios = self.settings.scenarios
        chosen = (scenarios.rates, scenarios.inflation, scenarios.equity, scenarios.credit_model)
        data["models"] |= {
            name: self.settings.of_model(name).model_dump(mode="json") for name in chosen if name
        }
        return data

    def parts(self, key: str) -> dict[str, Source]:
        """The sources of the table at a key such as "market.swaptions". Stacked ones are KEY.0, KEY.1..."""
        given = self._tables.get(key)
        if isinstance(given, list):
            return {f"{key}.{k}": source for k, source in enumerate(given)}
        return {key: given} if given else {}

    def source(self, key: str) -> FileOptions | None:
        return self.sources().get(key)

    def sources(self) -> dict[str, FileOptions]:
        """Every file of a table that the settings name, by key. Joined ones are KEY.join.0, KEY.join.1..."""
        found: dict[str, FileOptions] = {}
        for key, source in (item for table in self._tables for item in self.parts(table).items()):
            found |= {key: source, **{f"{key}.join.{k}": side for k, side in enumerate(source.join)}}
        return found

    def suites(self, key: str) -> list[str]:
        """The keys of the files of the user's own suites on a table."""
        name = key.partition(".")[2]
        names = ("curve", "eiopa") if name in ("curve", "eiopa") else (name,)
        return [
            each
            for each in self.file_names
            if each.rpartition(".")[0].removeprefix("checks.suites.") in names
        ]

    @cached_property
    def file_names(self) -> dict[str, str]:
        """By key, with their dates filled in."""
        day = self.settings.valuation_date
        names = {key: dated(source.file, source.date or day) for key, source in self.sources().items()}
        for table, paths in self.settings.checks.suites.items():
            names |= {f"checks.suites.{table}.{k}": dated(path, day) for k, path in enumerate(paths)}
        return names

    @cached_property
    def _tables(self) -> dict[str, Source | list[Source]]:
        settings = self.settings
        sections = {name: getattr(settings, name) for name in ("market", "portfolio", "scenarios")}
        found = {f"{name}.{key}": value for name, section in sections.items() for key, value in section}
        found |= {f"market.history.{name}": source for name, source in settings.market.history.items()}
        return {
            key: given
            for key, given in found.items()
            if isinstance(given[0] if given and isinstance(given, list) else given, Source)
        }

    def source_is(self, key: str, other: "Close") -> bool:
        """Whether a key names the same file in both closes."""
        key = key.partition(":")[0]
        return key == "close" or self.file_names.get(key) == other.file_names.get(key)

    def matches(self, key: str) -> list[str]:
        """The keys of a source's files: its own, or KEY:NAME for each match of a pattern of funds."""
        if kept := sorted(each for each in self.files if each.startswith(f"{key}:")):
            return kept
        pattern = self.file_names.get(key, "").replace("\\", "/")
        if not (self.folder and key.startswith("portfolio.funds")) or self.path(key).exists():
            return [key]
        names = glob.glob(str(Path(pattern).expanduser()), root_dir=self.folder, recursive=True)
        files = (
            name for name in names if (self.folder / name).is_file() and not Path(name).name.startswith("~$")
        )
        return sorted(f"{key}:{Path(name).as_posix()}" for name in files) or [key]

    def path(self, key: str) -> Path:
        if self.folder is None:
            raise InputError(f"{key}: this file was not needed by the stored run, so it was not kept.")
        name = key.partition(":")[2] or self.file_names.get(key, "")
        return self.folder / Path(name.replace("\\", "/")).expanduser()

    def file(self, key: str) -> InputFile:
        if key not in self.files:
            path = self.path(key)
            resolved = str(path.resolve())
            shared = next((file for file in self.files.values() if file.path == resolved), None)
            is_long = key.startswith(("scenarios.file", "portfolio.model_points", "portfolio.annuities"))
            limit = limits.LONG_FILE_BYTES if is_long else limits.FILE_BYTES
            self.files[key] = shared or InputFile.read(path, limit)
        return self.files[key]


def load_close(path: str | Path, changes: Mapping[str, Any] | None = None) -> Close:
    """Read a close.toml, or the one in a folder. `changes` sets dotted keys, as `--set` does."""
    path = Path(path).expanduser()
    file = InputFile.read(path / "close.toml" if path.is_dir() else path)
    if file.kind != "text":
        raise file.error("this is not a close.toml.")
    text = decode(file).replace("\r\n", "\n").replace("\r", "\n")
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = " Write a Windows path with / or in single quotes." if _BACKSLASH.search(text) else ""
        raise file.error(f"this is not valid TOML: {error}.{hint}") from None
    except RecursionError:
        raise file.error(f"a setting {TOO_DEEP}") from None
    close = Close.from_data(with_changes(data, changes or {}), Path(file.path).parent, file.name)
    close.files["close"] = file
    return close


def dated(template: str, day: date) -> str:
    """Fill in {date} or {date:%Y%m%d}."""
    return _DATE_FIELD.sub(lambda found: day.strftime(found[1] or "%Y-%m-%d"), template)


def _check_pairs(settings: Settings) -> None:
    chosen = settings.scenarios
    if not chosen.generated:
        return
    partners = registry.INFLATION[chosen.inflation].goes_with
    if partners is not None and chosen.rates not in partners:
        pairs = "; ".join(
            f"{name} with {' or '.join(model.goes_with or ['any rate model'])}"
            for name, model in registry.INFLATION.items()
        )
        raise InputError(
            f"Inflation model {chosen.inflation} cannot go with rate model {chosen.rates}. The pairs are: "
            f"{pairs}."
        )
    if registry.EQUITY[chosen.equity].needs_risk_neutral and not registry.RATES[chosen.rates].risk_neutral:
        raise InputError(
            f"{chosen.equity} cannot go with {chosen.rates}. It goes with any risk-neutral rate model; "
            f"{registry.DEFAULTS['equity']} with all."
        )
