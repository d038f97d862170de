"""Where compiled kernels and other things that can be made again are kept."""

import os
import tempfile
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path:
    """BESTIMATE_CACHE, or the user's cache folder, or a temporary one if that cannot be written."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    folder = Path(os.environ.get("BESTIMATE_CACHE") or Path(home) / "bestimate")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="bestimate-cache-"))
    return folder
