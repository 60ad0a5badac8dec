"""A short script that reproduces a result. Users' text only ever appears in it through repr()."""

from collections.abc import Mapping, Sequence
from typing import Any

from gowkit._labels import to_python
from gowkit._result import core_of
from gowkit.estimate import Estimate
from gowkit.study import Study
from gowkit.tilting._rule import rule_of
from gowkit.weighting import Weighting

WIDTH = 88


def call(function: str, *arguments: str, **options: Any) -> str:
    """A call on one line if it fits. `arguments` are code, and `options` are values."""
    parts = [*arguments, *(f"{name}={literal(value)}" for name, value in options.items())]
    line = f"{function}({', '.join(parts)})"
    if len(line) <= WIDTH:
        return line
    return f"{function}(\n" + "".join(f"    {part},\n" for part in parts) + ")"


def literal(value: Any) -> str:
    """A value as code."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return repr(to_python(value))


def fit_lines(study: Study) -> list[str]:
    """The call that fits this study from `data`."""
    options = core_of(study).options
    given: dict[str, Any] = {} if options.groups is None else {"groups": study.groups}
    if options.missing != "drop":
        given["missing"] = options.missing
    given |= options.design_columns
    own, notes = [], []
    if options.model is not None:
        own, notes = ["model=model"], [f"# model: your {type(options.model).__name__}"]
        given |= {"folds": options.folds, "seed": options.seed}
    elif options.scores is not None:
        own, notes = ["scores=scores"], ["# scores: your table of scores"]
    return [*notes, call("study = gk.fit", literal(options.formula), "data", *own, **given)]


def script(setup: Sequence[str], result: Estimate | Weighting, scale: str = "difference") -> str:
    """The whole script. `setup` holds the lines that leave a Study in `study`."""
    lines = ["import gowkit as gk", "", *setup]
    weighting = result.weighting if isinstance(result, Estimate) else result
    if weighting is not None:
        if rule_of(weighting.tilting).code is None:
            lines.append(f"# tilting: your own, {weighting.tilting.name!r}")
        lines.append(call("weighting = study.weight", rule_of(weighting.tilting).code or "tilting"))
    if isinstance(result, Weighting):
        return "\n".join([*lines, "weighting.balance()"])
    lines.append(
        f"estimate = {'study' if weighting is None else 'weighting'}.{core_of(result).code}"
    )
    options = {} if scale == "difference" else {"scale": scale}
    return "\n".join([*lines, call("estimate.contrasts", **options)])
