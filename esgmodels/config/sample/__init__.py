"""The built-in sample close. It is illustrative: neither its market nor its insurer is real."""

from pathlib import Path

from esgmodels.errors import InputError

FOLDER = Path(__file__).parent


def write_sample(folder: Path) -> Path:
    """Copy the sample, without overwriting anything that differs from it. Returns its close.toml."""
    files = {
        folder / file.name: file.read_bytes() for file in FOLDER.iterdir() if file.suffix in (".csv", ".toml")
    }
    try:
        if changed := sorted(
            path.name for path, content in files.items() if path.exists() and path.read_bytes() != content
        ):
            raise InputError(
                f"{folder} already holds your own {', '.join(changed)}. Choose another folder, "
                "or use `bestimate run`."
            )
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"The sample cannot be written in {folder}: {error.strerror}.") from None
    return folder / "close.toml"
