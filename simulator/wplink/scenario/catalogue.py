"""The scenarios that come with wplink."""

from __future__ import annotations

from pathlib import Path


def shipped() -> dict[str, Path]:
    """By name. A wheel has them inside this package, and a checkout in its folder `scenarios`."""
    here = Path(__file__).resolve().parent
    folder = here / "shipped" if (here / "shipped").is_dir() else here.parents[2] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}
