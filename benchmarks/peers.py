"""Times the Python peers on the samples in a CSV file. It runs in the peers' own environment."""

import json
import sys
import warnings
from time import perf_counter

import numpy as np
import pandas as pd
import surpyval
from lifelines import WeibullFitter
from reliability.Fitters import Fit_Weibull_2P
from scipy import stats


def with_scipy(time, event):
    data = stats.CensoredData(uncensored=time[event], right=time[~event])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    return shape, scale


def with_surpyval(time, event):
    scale, shape = surpyval.Weibull.fit(time, (~event).astype(int)).params
    return shape, scale


def with_reliability(time, event):
    found = Fit_Weibull_2P(
        failures=time[event],
        right_censored=time[~event],
        show_probability_plot=False,
        print_results=False,
    )
    return found.beta, found.alpha


def with_lifelines(time, event):
    found = WeibullFitter().fit(time, event)
    return found.rho_, found.lambda_


def with_surpyval_bayes(time, event):
    """The posterior under a prior flat in both logarithms, with the shape's interval."""
    found = surpyval.Weibull.fit_bayes(time, (~event).astype(int))
    return np.ravel(found.param_cri("beta"))


PEERS = {
    "scipy.stats": with_scipy,
    "SurPyval": with_surpyval,
    "reliability": with_reliability,
    "lifelines": with_lifelines,
    "SurPyval fit_bayes": with_surpyval_bayes,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    groups = pd.read_csv(sys.argv[1]).groupby("replicate")
    samples = [(g.time.to_numpy(), g.event.to_numpy(bool)) for _, g in groups][:40]
    results = {}
    for name, fit in PEERS.items():
        seconds = []
        for _ in range(3):
            started = perf_counter()
            answers = [list(map(float, fit(*sample))) for sample in samples]
            seconds.append((perf_counter() - started) / len(samples))
        results[name] = {"seconds": min(seconds), "answers": answers}
    print(json.dumps(results))
