"""What identifies a policy that was given as an object."""

from __future__ import annotations

import hashlib
import inspect
import json
from contextlib import suppress
from typing import Any

from wplink.protocol.checkpoint import UnsaveableError, policy_state


def digest(policy: Any) -> dict[str, str]:
    """A scenario cannot hold the settings of an instance or a `partial`. Their digest lets a resume notice a change."""
    with suppress(UnsaveableError):
        if not inspect.isclass(policy):
            return {"the policy object": hashlib.sha256(json.dumps(policy_state(policy)).encode()).hexdigest()}
    return {}
