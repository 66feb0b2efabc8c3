"""Separate random streams, addressed by name, so that no source's draws depend on another's."""

from __future__ import annotations

import zlib
from dataclasses import dataclass

import numpy as np

from wplink._arrays import Complex


@dataclass(frozen=True)
class Stream:
    """A node in a tree of independent streams. `Stream(seed)["fading"][3]` is always the same one."""

    seed: int
    path: tuple[int, ...] = ()

    def __getitem__(self, name: str | int) -> Stream:
        # SeedSequence takes no negative numbers, and the channel has a past.
        key = zlib.crc32(name.encode()) if isinstance(name, str) else 2 * abs(name) - (name < 0)
        return Stream(self.seed, (*self.path, key))

    def generator(self) -> np.random.Generator:
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=self.path)))


def complex_normal(rng: np.random.Generator, *shape: int) -> Complex:
    """Independent CN(0, 1) entries."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]
