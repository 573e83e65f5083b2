"""Large inputs, and the whole book."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
from measuring import ONE_THREAD, SCHEME, TRUTH, best_of, report, watch

import censorlib as cl
from censorbook.papers import PAPERS


def interval_rows():
    """Every row has its own interval, and half of them a late entry."""

    def seconds(rows):
        rng = np.random.default_rng(1)
        entry = rng.uniform(0, 0.3, rows) * (np.arange(rows) % 2)
        lives = TRUTH.ppf(rng.uniform(TRUTH.cdf(entry), 1))
        lower = np.maximum(lives - rng.uniform(0, 0.2, rows), entry)
        upper = np.where(lives > 1.5, np.inf, lives + rng.uniform(0, 0.2, rows))

        def once():
            cl.fit(cl.Weibull, cl.Sample.from_intervals(lower, upper, entry=entry))

        return best_of(once, 2)

    small, large = seconds(10**5), seconds(10**6)
    report("a fit to 100,000 interval rows", f"{small:.2f} s")
    ratio = large / small
    report(
        "a fit to a million interval rows",
        f"{large:.1f} s",
        ratio < 13,
        f"{ratio:.1f} times as long",
    )


def at_scale(folder):
    script = (
        "import sys, time, censorlib as cl; from censorlib import study; t = time.perf_counter();"
        f"study(cl.{TRUTH!r}, cl.{SCHEME!r}, int(sys.argv[1]), progress=False);"
        "print(time.perf_counter() - t)"
    )

    def best(replications):
        runs = [watch(sys.executable, "-c", script, replications) for _ in range(3)]
        return min(float(run[0]) for run in runs), max(run[2] for run in runs)

    (small, base), (large, peak) = best("100000"), best("1000000")
    ratio = large / small
    report("100,000 ML replicates", f"{small:.2f} s", target=f"{base:.2f} GB")
    report("a million ML replicates", f"{large:.1f} s", ratio < 13, f"{ratio:.1f} times as long")
    report("a million ML replicates, memory", f"{peak:.2f} GB", peak < 1, "under 1")

    lives = TRUTH.rvs(10**6, rng=1)
    pd.DataFrame({"time": lives, "event": np.arange(lives.size) % 4 > 0}).to_csv(folder / "big.csv")
    for what, options in (("Weibull", ["--model", "weibull"]), ("all the models", [])):
        _, seconds, peak = watch(
            sys.executable, "-m", "censorlib", "fit", folder / "big.csv", *options
        )
        report(
            f"censorlib fit on a million rows, {what}", f"{seconds:.1f} s", target=f"{peak:.2f} GB"
        )

    _, seconds, peak = watch(sys.executable, "-m", "censorlib", "book", folder / "book")
    report("the whole book", f"{seconds:.0f} s", seconds < 300, "under 300")
    report("the whole book, memory", f"{peak:.2f} GB", peak < 2, "under 2")


def paper_chapters(folder):
    """Each chapter at full size: the best of two runs."""
    total = 0
    for name in PAPERS:
        command = sys.executable, "-m", "censorlib", "run", name, "-o", folder
        # Not ``watch``, whose sampling of memory takes 3% of a core.
        seconds = best_of(partial(subprocess.check_output, command, env=ONE_THREAD), 2)
        report(name, f"{seconds:.0f} s")
        total += seconds
    report("the five paper chapters", f"{total:.0f} s")


def new_data(folder):
    """Each paper chapter on a reader's file, with no simulation."""
    cl.TypeII(25, 20).simulate(TRUTH, rng=1).to_frame().to_csv(folder / "new.csv")
    options = "-p", "data_file", folder / "new.csv", "-p", "replications", "0", "-o", folder / "out"
    for name in PAPERS:
        seconds = watch(sys.executable, "-m", "censorlib", "run", name, *options)[1]
        report(f"{name} on new data, without its simulation", f"{seconds:.0f} s", target="about 10")
