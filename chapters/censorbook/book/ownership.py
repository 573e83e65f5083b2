"""Telling what the commands made, and may replace, from what is the user's."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from censorbook.released.fingerprints import RELEASED_CHAPTERS
from censorlib.core.errors import CensorlibError

if TYPE_CHECKING:
    from nbformat import NotebookNode

#: Lists a built book's files, each with the digests that it may have.
MANIFEST = ".censorlib-files.json"
_FINGERPRINT = "censorlib_fingerprint"
Manifest = dict[str, list[str]]

# A notebook from ``censorlib run``.


def fingerprint(cells: Iterable[Mapping[str, Any]]) -> str:
    """A digest of what the cells say. Running them again does not change it."""
    text = json.dumps([[cell["cell_type"], "".join(cell["source"])] for cell in cells])
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def sign(notebook: "NotebookNode") -> None:
    """Record the fingerprint in the notebook, so that a later run can tell if it was edited."""
    notebook.metadata[_FINGERPRINT] = fingerprint(notebook.cells)


def _is_unedited(notebook: Mapping[str, Any]) -> bool:
    if _FINGERPRINT in notebook["metadata"]:
        return bool(notebook["metadata"][_FINGERPRINT] == fingerprint(notebook["cells"]))
    # Release 0.1 signed nothing. Its runs added a cell of parameters and a tally to the chapter.
    if notebook["metadata"]["language_info"] != {"name": "python"}:
        return False  # Jupyter has saved it since, perhaps with other parameters
    first, *rest = notebook["cells"]
    lines = "".join(first["source"]).splitlines()
    opening = [line for line in lines if not ("printed numbers" in line and line.startswith(">"))]
    rest = [cell for cell in rest if "injected-parameters" not in cell["metadata"].get("tags", ())]
    return fingerprint([first | {"source": opening}, *rest]) in RELEASED_CHAPTERS


def check_run(notebook: Path, page: Path) -> None:
    """Refuse unless these are absent, or as an earlier run left them."""
    advice = "so it is left alone. Rename it, or choose another folder with -o"
    if notebook.exists():
        unedited = False
        with suppress(ValueError, LookupError, TypeError):
            unedited = _is_unedited(json.loads(notebook.read_text(encoding="utf-8")))
        if not unedited:
            raise CensorlibError(f"{notebook} has been edited, or is not from a run, {advice}")
    if page.exists() and b'<body class="cl-page">' not in page.read_bytes():
        raise CensorlibError(f"{page} is not from a run, {advice}")


# A site from ``censorlib book`` or ``jupyter-book build``.


def contents(site: Path) -> dict[str, str]:
    """The digest of every file but the manifest. A link is not followed, and has none."""
    found = {}
    for folder, folders, files in os.walk(site):
        for path in (Path(folder, name) for name in folders + files):
            name = path.relative_to(site).as_posix()
            if path.is_symlink():
                found[name] = "link"
            elif path.is_file() and name != MANIFEST:
                found[name] = hashlib.sha256(path.read_bytes()).hexdigest()[:32]
    return found


def read_manifest(site: Path) -> Manifest | None:
    """The list that an earlier build left, or None if it is missing or damaged."""
    with suppress(OSError, ValueError, AttributeError, TypeError):
        listed = json.loads((site / MANIFEST).read_text(encoding="utf-8"))
        return {name: list(digests) for name, digests in listed.items()}
    return None


def write_manifest(site: Path, manifest: Manifest) -> None:
    """Record which of the site's files a build made."""
    (site / MANIFEST).write_text(json.dumps(manifest, indent=0, sort_keys=True), encoding="utf-8")


def _made_by_first_release(site: Path, present: Mapping[str, str]) -> Manifest | None:
    """Release 0.1 kept no manifest: its files are those no newer than the end of its build."""
    marks = {".buildinfo", "searchindex.js", "ledger.csv", "_static/censorlib.css"}
    if not marks <= set(present):
        return None
    end = (site / "searchindex.js").stat().st_mtime + 2
    older = (name for name in present if (site / name).lstat().st_mtime <= end)
    return {name: [present[name]] for name in older if present[name] != "link"}


def check_site(site: Path) -> tuple[Manifest, set[str]]:
    """The files that an earlier build left, and the others. Refuse a site that is not ours."""
    present = contents(site)
    listed = read_manifest(site)
    if listed is None:
        listed = _made_by_first_release(site, present)
    if listed is None and (present or site.is_file()):
        raise CensorlibError(
            f"{site} exists and is not a built book of ours; choose another folder"
        )
    listed = listed or {}
    ours = {name: [digest] for name, digest in present.items() if digest in listed.get(name, ())}
    others = set(present) - set(ours)
    edited = others & set(listed)
    _refuse_to_overwrite(site, edited)
    return ours, others


def _refuse_to_overwrite(site: Path, names: Iterable[str]) -> None:
    if names := sorted(names):
        more = f" and {len(names) - 1} more" if len(names) > 1 else ""
        raise CensorlibError(
            f"the book would replace {site / names[0]}{more}, which you changed or added. "
            "Move that away, or choose another folder"
        )


def install_site(new: Path, site: Path) -> None:
    """Put a newly built book in place of the last one, leaving every other file as it is."""
    ours, others = check_site(site)
    _refuse_to_overwrite(site, (name for name in others if (new / name).exists()))
    made = {name: [digest] for name, digest in contents(new).items()}
    _refuse_to_overwrite(site, (name for name in made if (site / name).is_dir()))
    # Without a list, an old file that the new book lacks may be the user's after all.
    stale = set(ours) - set(made) if read_manifest(site) is not None else set()
    site.mkdir(parents=True, exist_ok=True)
    # While the files are a mixture of old and new, both count as ours.
    write_manifest(
        site, {name: ours.get(name, []) + made.get(name, []) for name in (*made, *stale)}
    )
    for name in made:
        replace_file(new / name, site / name)
    for name in stale:
        (site / name).unlink()
        for folder in Path(name).parents[:-1]:
            with suppress(OSError):  # unless it is now empty
                (site / folder).rmdir()
    write_manifest(site, made)


def replace_file(source: Path, target: Path) -> None:
    """Copy so that ``target`` is always whole, either old or new."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".censorlib-{os.getpid()}.part")
    try:
        shutil.copyfile(source, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Refuse before the work, not after it, a folder that cannot be made or written to."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise CensorlibError(f"cannot write to {folder}: {nearest} is not a writable folder")
