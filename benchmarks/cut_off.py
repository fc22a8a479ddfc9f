"""How long a source outlives a killed or frozen host: python -m benchmarks.cut_off

The firmware runs under MicroPython behind a pseudo-terminal, in real time.
"""

import signal
import statistics
import tempfile

from tests.firmware_bridge.test_micropython import seconds_to_darkness

RUNS = 20


def main() -> None:
    for how in (signal.SIGKILL, signal.SIGSTOP):
        times_ms = []
        for _ in range(RUNS):
            with tempfile.TemporaryDirectory() as folder:
                times_ms.append(1000 * seconds_to_darkness(folder, how))
        median, worst = statistics.median(times_ms), max(times_ms)
        print(f"{how.name}: dark after {median:.0f} ms (median of {RUNS}), {worst:.0f} ms at worst")


if __name__ == "__main__":
    main()
