"""Opens a file, counts a needle with mmap.find, closes it, and prints the count and the time."""

import json
import mmap
import sys
import time


def count(path: str, needle: bytes) -> int:
    """Counts the matches that do not overlap."""
    total = 0
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = data.find(needle)
        while at != -1:
            total += 1
            at = data.find(needle, at + len(needle))
    return total


start = time.perf_counter()
answer = count(sys.argv[1], bytes.fromhex(sys.argv[2]))
print(json.dumps({"answer": answer, "milliseconds": (time.perf_counter() - start) * 1000}))
