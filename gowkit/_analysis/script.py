"""The script that reproduces some plans. Users' text only ever appears in it through repr()."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from gowkit._analysis.plan import Input, Plan
from gowkit._base.labels import to_python
from gowkit.tilting._definition import Tilting, definition_of

# Labels from pandas.cut, and dates, are written with these names.
_IMPORTS = {
    rf"\b{name}\(": f"from pandas import {name}"
    for name in ("Interval", "Period", "Timestamp", "Timedelta")
} | {r"Interval\(.*\binf\b": "from math import inf", r"\bdatetime\.": "import datetime"}


class Script:
    """Steps that plans share are written once, and no name is ever given two meanings.

    `known` names a value that the script's reader already has.
    """

    def __init__(self, plans: Iterable[Plan], known: Mapping[Plan, Input] | None = None) -> None:
        self._wanted, self._known = list(dict.fromkeys(plans)), known or {}
        self._names: dict[Plan | Input, str] = {}
        self._uses: Counter[str] = Counter()
        self._lines: list[str] = []

    def name(self, plan: Plan) -> str:
        """The variable that holds a plan's result. The lines that make it are added if need be."""
        if plan in self._known:
            return self.write(self._known[plan])
        if plan not in self._names:
            code = self._expression(plan)
            self._names[plan] = code if code.isidentifier() else self._fresh(plan[-1].variable_name)
            if not code.isidentifier():
                self.add(f"{self._names[plan]} = {code}")
        return self._names[plan]

    def add(self, line: str) -> None:
        self._lines.append(line)

    def write(self, value: Any) -> str:
        """A value as code. One that cannot be written down gets a name, and a comment."""
        if isinstance(value, Tilting):
            return definition_of(value).code or self.write(
                Input("tilting", f"your own, {value.name!r}", value)
            )
        if isinstance(value, Input):
            if value not in self._names:
                self._names[value] = self._fresh(value.name)
                self.add(f"# {self._names[value]}: {' '.join(value.description.split())}")
            return self._names[value]
        if isinstance(value, Mapping):
            return (
                "{" + ", ".join(f"{self.write(k)}: {self.write(v)}" for k, v in value.items()) + "}"
            )
        if isinstance(value, list):
            return f"[{', '.join(map(self.write, value))}]"
        return repr(to_python(value))

    def __str__(self) -> str:
        text = "\n".join(self._lines)
        imports = [line for sign, line in _IMPORTS.items() if re.search(sign, text)]
        return "\n".join(["import gowkit as gk", *imports, "", text])

    def _expression(self, plan: Plan) -> str:
        earlier, step = plan[:-1], plan[-1]
        if not earlier:
            return step.code("", self.write)
        onward = {it[: len(plan)] for it in self._wanted if it[: len(earlier)] == earlier}
        passing = (
            earlier[-1].variable_name == step.variable_name
            and len(onward) < 2
            and earlier not in self._known
        )
        return step.code(self._expression(earlier) if passing else self.name(earlier), self.write)

    def _fresh(self, noun: str) -> str:
        self._uses[noun] += 1
        return noun if self._uses[noun] == 1 else f"{noun}_{self._uses[noun]}"
