"""The limits that Linux's control groups put on this process, as in a container or a Slurm job.

Groups nest, and the limit of every group above ours holds too. Both versions of the interface
are read, since one machine may mount both.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

PROCESS = Path("/proc/self")

# The files with the limit and the use, and the prefix of the totals in memory.stat.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _numbers(path: Path) -> list[int]:
    """No limit is written "max" or −1, and so is left out."""
    return [int(word) for word in _text(path).split() if word.isdecimal()]


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _folders(controller: str) -> Iterator[Path]:
    """The folder of our group and of each visible one above it."""
    groups = {}
    for line in _text(PROCESS / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(",") or not controllers:
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _text(PROCESS / "mountinfo").splitlines():
        place, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2].split(",")
        if kind in groups and (kind == "cgroup2" or controller in options):
            # A container mounts just its own part of the tree.
            root, mount = map(_unescaped, place.split()[3:5])
            if groups[kind].is_relative_to(root):
                own = groups[kind].relative_to(root)
                yield from (Path(mount, group) for group in (own, *own.parents))


def memory_limits() -> Iterator[tuple[Path, int, int]]:
    """Each group that limits memory: its folder, its limit, and the bytes that it cannot free."""
    for folder in _folders("memory"):
        for limit_file, use_file, prefix in _MEMORY_FILES:
            for limit in _numbers(folder / limit_file):
                # The kernel drops cached files before it kills anything.
                pattern = rf"^{prefix}(?:in)?active_file (\d+)"
                cached = re.findall(pattern, _text(folder / "memory.stat"), re.MULTILINE)
                yield folder, limit, sum(_numbers(folder / use_file)) - sum(map(int, cached))


def cpu_quota() -> float:
    """How many cores' worth of time the strictest group allows, or infinity."""
    files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    pairs = ([n for file in files for n in _numbers(folder / file)] for folder in _folders("cpu"))
    return min((pair[0] / pair[1] for pair in pairs if len(pair) == 2), default=math.inf)
