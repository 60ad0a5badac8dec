"""The tabs beside the overview. Each is drawn only while it is on show."""

from collections.abc import Sequence

import pandas as pd

from gowkit import plots
from gowkit._display import escape, html_table
from gowkit._errors import GowkitError
from gowkit._tilt import Tilting
from gowkit.analysis import estimation
from gowkit.analysis.comparison import Comparison
from gowkit.analysis.diagnostics import DENOMINATOR
from gowkit.explorer import parts
from gowkit.explorer.canvas import Picture
from gowkit.explorer.overview import HEIGHT
from gowkit.explorer.state import REPEATS, Answer, Memory, race_key
from gowkit.simulation.monte_carlo import summarise
from gowkit.tilting import _MENU

TITLES = {
    "numbers": "Numbers",
    "table_one": "Table 1",
    "distributions": "Distributions",
    "compare": "Side by side",
    "repeat": "Repeat",
    "code": "Code",
}


class Pages:
    """One text and two pictures, which whichever tab is open fills."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self.above, self.below = parts.text(flex="0 0 auto"), parts.text(flex="0 0 auto")
        self.pictures = [Picture(), Picture()]
        shown = [self.above, *(picture.widget for picture in self.pictures), self.below]
        self.widget = parts.column(
            *shown, min_height=f"{HEIGHT + 36}px", max_height=f"{2 * HEIGHT}px", overflow="auto"
        )

    def clear(self) -> None:
        self._fill("")

    def display(self, page: str, now: Answer) -> None:
        if now.weighting is None and page not in ("repeat", "compare"):
            return self.clear()
        return getattr(self, f"_{page}")(now)

    def _fill(self, above: str, figures: Sequence = (), below: str = "") -> None:
        for at, picture in enumerate(self.pictures):
            if at < len(figures):
                picture.paint(figures[at])
            else:
                picture.clear()
        self.above.value, self.below.value = above, below

    def _numbers(self, now: Answer) -> None:
        weighting, estimate, tables = now.weighting, now.estimate, []
        assert weighting is not None
        if estimate is not None and now.contrasts is not None:
            contrasts = (
                now.contrasts if now.truth is None else now.contrasts.assign(truth=now.truth)
            )
            tables.append(_table(f"Contrasts in {estimate.outcome}", contrasts, estimate.variance))
            tables.append(_table("Means", estimate.means))
        variance = weighting.design_variance
        note = "" if variance is None else f"The design variance is {variance:,.1f}."
        tables.append(_table("Effective sample size", weighting.summary(), note))
        before = weighting.study._weight("crude").balance()
        balance = pd.concat({"before": before, "after": weighting.balance()}, axis=1)
        tables.append(_table("Balance", balance.rename_axis(columns=[None, None]), DENOMINATOR))
        scores = weighting.study.scores
        centre = {"everyone": weighting.study._fitted.sample.survey, "target": weighting._target}
        means = pd.DataFrame({name: w @ scores.to_numpy() / w.sum() for name, w in centre.items()})
        tables.append(
            _table(
                "Mean scores: the centre of the triangle's cloud", means.set_axis(scores.columns)
            )
        )
        self._fill(f'<div class="gk-tables">{"".join(tables)}</div>')

    def _table_one(self, now: Answer) -> None:
        assert now.weighting is not None
        note = "Means, or shares of a category. Each weighted group should look like the target."
        self._fill(_table("Who is in the target population", now.weighting.table_one(), note))

    def _distributions(self, now: Answer) -> None:
        weighting = now.weighting
        assert weighting is not None
        weights = weighting.to_frame().query("kept").groupby("group", sort=False)["raw_weight"]
        quartiles = weights.describe().drop(columns="count").reindex(weighting.study.groups)
        self._fill(
            "<p>Weighting should bring each score's curves together, without any huge weights.</p>",
            [
                lambda: plots.score_densities(weighting),
                lambda: plots.weight_distributions(weighting),
            ],
            _table("Raw weights", quartiles),
        )

    def _compare(self, now: Answer) -> None:
        question, failures = now.question, []
        tiltings: list[Tilting] = [offer.make() for offer in _MENU if not offer.parameters]
        weightings, estimates = {}, {}
        for tilting in dict.fromkeys([*tiltings, question.tilting]):
            label = tilting.name + " (yours)" * (tilting.name in weightings)
            try:
                weighting = question.study._weight(tilting)
                if question.outcome is not None:
                    variance = "fixed" if question.variance == "fixed" else "sandwich"
                    estimate = estimation.estimate(weighting, question.outcome, variance=variance)
                    estimate._contrasts(scale=question.scale)
                    estimates[label] = estimate
                weightings[label] = weighting
            except GowkitError as error:
                failures.append(f"{label}: {error}")
        if not weightings:
            return self._fill(parts.messages(failures))
        comparison = Comparison(weightings, estimates)
        above = parts.messages(failures) + html_table(comparison._overview())
        figures, below = [lambda: plots.balance_boxplots(comparison)], ""
        if estimates:
            figures.insert(0, lambda: plots.forest(comparison, scale=question.scale))  # type: ignore[arg-type,return-value]
            contrasts = {
                name: e._contrasts(scale=question.scale)[0] for name, e in estimates.items()
            }
            below = _table("Contrasts", pd.concat(contrasts), f"Variance: {variance}.")
        return self._fill(above, figures, below)

    def _repeat(self, now: Answer) -> None:
        sample = now.question.source.simulated
        result = self._memory.races.get(race_key(now.question))
        if sample is None:
            return self._fill("<p>Repeating needs a known truth. Choose a simulated data set.</p>")
        if result is None:
            return self._fill(
                f"<p>Press <b>Repeat × {REPEATS}</b> to draw {REPEATS} samples with these "
                "settings, and see how each method's estimates scatter round the truth.</p>"
            )
        draws, notes = result
        return self._fill(
            f"<p>{REPEATS} synthetic samples of {sample.n:,} rows. Coverage is the share of 95% "
            "intervals that held the truth.<br>DIF: crude. TIPW: trimming. GPSM and TGPSM: "
            "matching on scores, plain and trimmed. GMW: matching weights. GOW: overlap "
            "weights.</p>" + parts.messages(notes),
            [lambda: plots.sampling_distributions(draws)],
            html_table(summarise(draws).set_index(["method", "contrast"])),
        )

    def _code(self, now: Answer) -> None:
        note = "<p>This script reproduces what you see. Click it to select it, then copy.</p>"
        self._fill(f"{note}<pre>{escape(now.code)}</pre>")


def _table(title: str, table: pd.DataFrame, note: str = "") -> str:
    words = f'<p class="gk-quiet" style="max-width:30em">{escape(note)}</p>' if note else ""
    return f"<div><b>{escape(title)}</b>{words}{html_table(table)}</div>"
