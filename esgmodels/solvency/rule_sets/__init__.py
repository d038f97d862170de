"""The rule sets, one file each. A set that is law says from when it applies."""

import tomllib
from datetime import date
from pathlib import Path

_FILES = sorted(Path(__file__).parent.glob("*.toml"))
RULE_SETS = {file.stem: tomllib.loads(file.read_text(encoding="utf-8")) for file in _FILES}
_APPLIES = {name: data["applies_from"] for name, data in RULE_SETS.items() if "applies_from" in data}
LAWS = sorted(_APPLIES, key=_APPLIES.__getitem__)  # oldest first


def in_force(day: date) -> str:
    return next((name for name in reversed(LAWS) if _APPLIES[name] <= day), LAWS[0])
