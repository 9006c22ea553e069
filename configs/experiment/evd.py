"""Pairs of maxima with GEV margins and logistic dependence, and evsim's estimates from those."""

import numpy as np
import pandas as pd

import evsim

T = pd.Index(np.arange(1, 20) / 20, name="t")
W = np.column_stack([1 - T, T])


def maxima(n, rng, alpha, shape):
    model = evsim.Logistic(alpha, 2)
    data = (model.sample(n, rng, margins="frechet") ** shape - 1) / shape
    return evsim.Draw(data, truth={"A": model.pickands(W), "shape": shape})


def dependence(data, method="cfg"):
    return {"A": pd.Series(evsim.estimate(data, method).pickands(W), T)}


def shape(data):
    return {"shape": evsim.GEV.fit(data[:, 0], method="ml").shape}
