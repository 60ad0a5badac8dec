"""The paper's simulation at full size: three groups beside its table, then our six groups."""

import numpy as np
import pandas as pd

import gowkit as gk

MEASURES = ("bias", "rmse", "coverage")


def run(groups: int, overlap: str) -> pd.DataFrame:
    scenario = gk.simulation.scenario(groups, overlap)
    table = gk.simulation.run(scenario, replicates=1000, seed=1, n_jobs=2)
    return table.assign(bias=table["bias"].abs()).set_index(["method", "contrast"])


def three_groups(overlap: str) -> None:
    """Print our results, with the paper's in parentheses.

    A star marks a difference of more than three standard errors, after allowing for rounding.
    """
    ours = run(3, overlap)
    paper = gk.datasets.published("simulation").loc[overlap].rename(columns={"abs_bias": "bias"})
    print(f"\nThree groups, {overlap} overlap\n")
    headings = [f"{name} {pair}" for name in MEASURES for pair in ours.index.unique("contrast")]
    print("| Method |", " | ".join(headings), "|")
    for method, rows in ours.groupby("method", sort=False):
        cells = []
        for name in MEASURES:
            for key, row in rows.iterrows():
                # The paper's run has a Monte Carlo error too, of about the same size as ours.
                allowed = 3 * np.sqrt(2) * row[f"{name}_mcse"] + 0.005
                star = " ★" if abs(row[name] - paper.loc[key, name]) > allowed else ""
                cells.append(f"{row[name]:.2f} ({paper.loc[key, name]:.2f}){star}")
        print(f"| {method} |", " | ".join(cells), "|")


def six_groups(overlap: str) -> None:
    table = run(6, overlap)
    print(f"\nSix groups, {overlap} overlap: the mean (and range) over the 15 pairs\n")
    for method, rows in table.groupby("method", sort=False):
        spans = rows[list(MEASURES)].agg(["mean", "min", "max"])
        cells = ["{:.2f} ({:.2f}–{:.2f})".format(*spans[name]) for name in MEASURES]
        print(f"| {method} |", " | ".join(cells), "|")
    gmw, gow = (table.loc[method, "rmse"] ** 2 for method in ("GMW", "GOW"))
    print(f"Total MSE, GMW / GOW: {gmw.sum() / gow.sum():.2f}; GOW wins {sum(gow < gmw)} pairs")


if __name__ == "__main__":
    for show in (three_groups, six_groups):
        for overlap in ("adequate", "poor"):
            show(overlap)
