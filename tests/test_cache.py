import pytest

from esgmodels import cache


@pytest.mark.parametrize(
    "statement",
    [
        "import esgmodels.alm.steps",
        "from esgmodels.alm.steps import credit",
        "from esgmodels.alm import (\n    other,\n    steps,\n)",
        "def late():\n    from esgmodels.alm import steps as s",
    ],
)
def test_a_kernels_folder_changes_with_a_file_that_it_imports(statement, tmp_path, monkeypatch):
    package = tmp_path / "esgmodels"
    (package / "alm").mkdir(parents=True)
    (package / "kernel.py").write_text(statement)
    monkeypatch.setattr(cache, "_PACKAGE", package)
    folders = []
    for changed, content in [("steps", "a = 1"), ("unrelated", "a = 1"), ("steps", "a = 2")]:
        (package / "alm" / f"{changed}.py").write_text(content)
        cache._digest.cache_clear()
        folders.append(cache.kernel_folder(package / "kernel.py"))
    assert folders[0] == folders[1] != folders[2]
