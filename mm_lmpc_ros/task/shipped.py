"""The files that come with the package."""

from os.path import isfile, lexists
from pathlib import Path

from mm_lmpc_ros.errors import InputError, nearest_name
from mm_lmpc_ros.files.paths import user_path


def config_folder() -> Path:
    """`config/` of a checkout, or its copy under an install prefix's share/."""
    package = Path(__file__).resolve().parents[1]
    folders = [package.parent / "config", *(parent / "share" / package.name / "config" for parent in package.parents)]
    return next((folder for folder in folders if (folder / "scenarios").is_dir()), folders[0])


def find_scenario(name: str | Path) -> Path:
    """`name` as a path, or the shipped scenario of that name, such as `paper`, if there is no such file.

    Raises InputError, with the nearest name, if it is neither.
    """
    path = user_path(name)
    shipped = {file.stem: file for file in sorted((config_folder() / "scenarios").glob("*.yaml"))}
    if str(name) in shipped and not isfile(path):
        return shipped[str(name)]
    if lexists(path):
        return path
    try:
        neighbours = {file.stem: str(file) for file in path.parent.glob("*.y*ml")}
    except (OSError, ValueError):
        neighbours = {}
    choices = {stem: stem for stem in shipped} | neighbours
    hint = f"the shipped ones are {', '.join(shipped)}"
    if close := nearest_name(path.stem, choices, cutoff=0.7):
        hint = f"did you mean '{choices[close]}'?"
    raise InputError(f"{path}: cannot be read: there is no such file or shipped scenario; {hint}")
