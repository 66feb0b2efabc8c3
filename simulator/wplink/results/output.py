"""What lies at the place of an output: whether it may be written, and which unfinished work belongs to the study."""

from __future__ import annotations

import os

from wplink.errors import InputError
from wplink.results import identity
from wplink.results.outline import Outline
from wplink.results.parts import PartsFolder

_OTHER_SUFFIXES = (".toml", ".py", ".csv", ".mat", ".npy", ".npz", ".png", ".pdf", ".svg")


def require_usable(outline: Outline, own: PartsFolder) -> None:
    """Refuse an output that cannot be written, or whose writing would destroy another kind of file."""
    path, folder = own.output, own.path
    for unusable, cause in [
        (path.exists() and not path.is_file(), "it is not a regular file"),
        (str(path) in map(os.path.realpath, outline.digests), "the job reads it; choose another output"),
        (path.suffix.lower() in _OTHER_SUFFIXES, f"a result is an HDF5 file; name it {path.stem}.h5"),
        (folder.exists() and not folder.is_dir(), f"the file {folder} is in the way"),
    ]:
        if unusable:
            raise InputError(f"cannot write {path}: {cause}")


def folder_to_continue(outline: Outline, own: PartsFolder, extending: bool) -> PartsFolder | None:
    """The output's own folder, or else one that was set aside, if it holds this very study."""
    refusal = None
    if own.layout.exists():
        stored = identity.require_ours(own.layout, own.output, "resume")
        if not (changes := "; ".join(identity.changes(outline, stored))):
            return own
        refusal = f"cannot resume {own.output} under a different scenario: {changes}"
        if extending:
            refusal = (
                f"cannot extend {own.output} while another job for it is unfinished ({changes}); "
                f"finish that with --resume, or give it up by removing {own.path}"
            )
    for folder in own.earlier():
        found = identity.identify(folder.layout) if folder.layout.exists() else None
        if found is not None and not identity.changes(outline, found):
            return folder
    if refusal:
        raise InputError(refusal)
    return None
