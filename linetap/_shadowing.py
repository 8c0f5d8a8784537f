"""linetap's packages have plain names, which a user's own module can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path

NEEDED_BY_THE_API = ("capture", "dissectors")


def check(names: tuple[str, ...] = NEEDED_BY_THE_API) -> None:
    home = Path(__file__).resolve().parent.parent
    for name in names:
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            spec = find_spec(name)
            found = spec.origin if spec else None
        if found and Path(found).resolve().parent != home / name:
            raise ImportError(
                f"{found} shadows linetap's own package {name!r}; rename or move that file"
            )
