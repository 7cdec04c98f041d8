"""The files that come with the package."""

from pathlib import Path


def config_folder() -> Path:
    """`config/` of a checkout, or its copy under an install prefix's share/."""
    package = Path(__file__).resolve().parents[1]
    folders = [package.parent / "config", *(parent / "share" / package.name / "config" for parent in package.parents)]
    return next((folder for folder in folders if (folder / "scenarios").is_dir()), folders[0])


def find_scenario(name: str | Path) -> Path:
    """`name` as a path, or the shipped scenario of that name, such as `paper`, if there is no such file."""
    path, shipped = Path(name), config_folder() / "scenarios" / f"{name}.yaml"
    return shipped if path.name == str(name) and not path.is_file() and shipped.is_file() else path
