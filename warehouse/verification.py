"""A whole warehouse against its hashes."""

import secrets
from pathlib import Path
from typing import NamedTuple

from warehouse import integrity
from warehouse.files import rename
from warehouse.store import Warehouse


class Verification(NamedTuple):
    sound: int  # runs
    without_hashes: int
    faults: dict[Path, str]


def verify(warehouse: Warehouse) -> Verification:
    warehouse.inspect()
    faults = dict(warehouse.passed_over)
    for folder in warehouse.folders("runs"):
        if altered := "; ".join(dict.fromkeys(integrity.altered_inputs(folder))):
            faults[folder] = altered
    sound = [folder for folder in warehouse.folders("runs") if folder not in faults]
    old = sum(not (folder / integrity.MANIFEST).exists() for folder in sound)
    return Verification(len(sound), old, dict(sorted(faults.items())))


def set_aside(warehouse: Warehouse) -> list[Path]:
    """Nothing is deleted. A run whose only fault is in a kept input stays, since its figures are whole."""
    moved = []
    for folder in sorted(warehouse.passed_over):
        target = warehouse.root / "set-aside" / secrets.token_hex(4) / folder.parent.name / folder.name
        target.parent.mkdir(parents=True)
        rename(folder, target)
        moved.append(target)
    return moved
