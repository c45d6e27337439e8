"""How much a file may hold, so that one too large is refused by name before memory runs out."""

from contextlib import suppress
from pathlib import Path

COPIES = 4  # a table is in memory about so many times over while it is read
MOST = 8 << 30
SMALL = 64 << 20  # bytes that are always allowed, with no look at the machine


def room_for(size: int) -> bool:
    return size <= SMALL or size <= readable_bytes()


def readable_bytes() -> int:
    import psutil

    free = [MOST * COPIES, psutil.virtual_memory().total]
    with suppress(ImportError):  # Windows has no such limits
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.rss)):
            if (limit := resource.getrlimit(kind)[0]) > 0:
                free.append(limit - taken)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):  # a container's
        with suppress(OSError, ValueError):
            free.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return max(min(free) // COPIES, SMALL)


def too_large() -> str:
    return (
        f"it holds more than the limit of {readable_bytes() >> 20:,} MiB (a quarter of the memory, and at most 8 GiB)"
    )
