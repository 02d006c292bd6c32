"""How closely eight workers on the wall clock achieve the delays asked of them. Prints Markdown.

python -m benchmarks.delays
"""

import numpy as np

import agentnet
from benchmarks.measure import ring


def main() -> None:
    print(
        "| Delay asked | Messages | Least excess | Median | 99th percentile |\n" + "|---" * 5 + "|"
    )
    for delay in 5, 50, 200:
        keys = {"clock": "realtime", "period": "50ms", "links": {"delay": f"{delay}ms"}}
        delays = agentnet.run(ring(8, 400) | keys, workers=8).delays
        assert delays is not None
        excess = np.quantile(delays[:, 1] - delays[:, 0], [0, 0.5, 0.99])
        print(
            f"| {delay} ms | {len(delays):,} | " + " | ".join(f"{e:.2f} ms" for e in excess) + " |"
        )


if __name__ == "__main__":
    main()
