"""python -m benchmarks.skipping_clock ARGUMENTS: lotstream, on a clock that need not be waited for.

It starts at 02:00 on the synthetic firm's first day, and skips 12 hours at each SIGUSR1.
"""

import signal
import sys
import time
from datetime import datetime

from benchmarks.firm import FIRST_DAY
from lotstream.cli.main import main

host_time, boot_clock = time.time, time.clock_gettime
offset, skipped = datetime.fromisoformat(f"{FIRST_DAY}T02:00Z").timestamp() - host_time(), 0


def skip(*_: object) -> None:
    global skipped
    skipped += 12 * 3600


signal.signal(signal.SIGUSR1, skip)
time.time = lambda: host_time() + offset + skipped
time.clock_gettime = lambda which: boot_clock(which) + skipped
sys.exit(main())
