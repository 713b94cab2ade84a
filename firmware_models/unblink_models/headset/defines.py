"""The numbers and structures of the C headers, which are their one definition."""

import re

import numpy as np

from ..toolchain import c_sources

_HEADERS = "".join(
    (c_sources() / name).read_text("utf-8")
    for name in (
        "ports/bench/ub_bench.h",
        "update/ub_image.h",
        "update/ub_update.h",
        "app/hal_flash.h",
        "core/ub_eyes.h",
        "link/ub_wire.h",
    )
)
# Their plain numbers: from #define, from enum, and from the wire's table.
DEFINES = {
    name: int(value, 0)
    for name, value in re.findall(
        r"\b((?:UB|HAL)_\w+)(?: = | |, )(0x\w+|\d+)\b", _HEADERS.replace(" X(", " UB_")
    )
}


def structure(name: str) -> np.dtype[np.void]:
    body = _HEADERS[: _HEADERS.index(f"}} {name};")].rpartition("typedef struct {")[2]
    fields = re.findall(r"^ +(u?int\d+)_t\s+(\w+)(?:\[(\d+)\])?;", body, re.MULTILINE)
    return np.dtype(
        [(field, kind, (int(n),) if n else ()) for kind, field, n in fields], align=True
    )
