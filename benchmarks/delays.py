"""How closely eight workers on the wall clock achieve the delays asked of them. Prints Markdown.

    python -m benchmarks.delays [PERIOD_MS]...

With a period of 50 ms, two of the delays end just as every worker begins its next round.
"""

import itertools
import sys

import numpy as np

import agentnet
from benchmarks.measure import ring


def main() -> None:
    print("| Period | Delay | Messages | Least excess | Median | 99th percentile |")
    print("|---" * 6 + "|")
    for period, delay in itertools.product(sys.argv[1:] or (60, 50), (5, 50, 200)):
        keys = {"clock": "realtime", "period": f"{period}ms", "links": {"delay": f"{delay}ms"}}
        delays = agentnet.run(ring(8, 400) | keys, workers=8).delays
        assert delays is not None
        excess = np.quantile(delays[:, 1] - delays[:, 0], [0, 0.5, 0.99])
        cells = [
            f"{period} ms",
            f"{delay} ms",
            f"{len(delays):,}",
            *(f"{e:.2f} ms" for e in excess),
        ]
        print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
