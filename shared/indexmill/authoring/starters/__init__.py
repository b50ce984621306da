"""Commented definitions to start from."""

import re
from importlib.resources import files
from string import Template

_ROOM_FOR_A_VARIANT = 58


def starter(kind: str, slug: str) -> str:
    parts = ("head", kind) if kind == "basket" else ("head", "overlay", kind)
    text = "".join(files(__name__).joinpath(f"{part}.yaml").read_text(encoding="utf-8") for part in parts)
    words = re.split("[-_]+", slug)
    return Template(text).substitute(
        kind=kind,
        id=slug,
        name=" ".join([*(word for word in words if word != "index"), "index"]).title(),
        symbol="".join(words).upper()[:_ROOM_FOR_A_VARIANT],
        currency="EUR" if kind in ("converted", "fx_hedge") else "USD",
    )
