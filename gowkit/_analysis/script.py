"""Write the Python script that reproduces some plans. Users' text is always quoted by repr()."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping

from gowkit._analysis.plan import Input, Plan
from gowkit._base.labels import to_python
from gowkit.tilting._definition import Tilting, definition_of

# Labels from pandas.cut, and dates, are written with these names.
_IMPORTS = {
    rf"\b{name}\(": f"from pandas import {name}"
    for name in ("Interval", "Period", "Timestamp", "Timedelta")
} | {r"Interval\(.*\binf\b": "from math import inf", r"\bdatetime\.": "import datetime"}


class Script:
    """A script in which shared steps are written once, and no variable is assigned twice.

    `known` gives the plans whose results the script's reader already has in a variable.
    """

    def __init__(self, plans: Iterable[Plan], known: Mapping[Plan, Input] | None = None) -> None:
        self._wanted, self._known = list(dict.fromkeys(plans)), known or {}
        self._names: dict[Plan | Input, str] = {}
        self._uses: Counter[str] = Counter()
        self._lines: list[str] = []

    def name(self, plan: Plan) -> str:
        """Return the variable for a plan's result, adding the lines that compute it if needed."""
        if plan in self._known:
            return self.write(self._known[plan])
        if plan not in self._names:
            code = self._expression(plan)
            if code.isidentifier():
                self._names[plan] = code
            else:
                self._names[plan] = self._new_variable(plan[-1].variable_name)
                self.add(f"{self._names[plan]} = {code}")
        return self._names[plan]

    def add(self, line: str) -> None:
        self._lines.append(line)

    def write(self, value: object) -> str:
        """Return a value as code. An `Input` becomes a variable, which a comment explains."""
        if isinstance(value, Tilting):
            supplied = Input("tilting", f"your own, {value.name!r}", value)
            return definition_of(value).code or self.write(supplied)
        if isinstance(value, Input):
            if value not in self._names:
                self._names[value] = self._new_variable(value.name)
                self.add(f"# {self._names[value]}: {' '.join(value.description.split())}")
            return self._names[value]
        if isinstance(value, Mapping):
            items = (f"{self.write(key)}: {self.write(item)}" for key, item in value.items())
            return "{" + ", ".join(items) + "}"
        if isinstance(value, list):
            return f"[{', '.join(map(self.write, value))}]"
        return repr(to_python(value))

    def __str__(self) -> str:
        text = "\n".join(self._lines)
        imports = [line for pattern, line in _IMPORTS.items() if re.search(pattern, text)]
        return "\n".join(["import gowkit as gk", *imports, "", text])

    def _expression(self, plan: Plan) -> str:
        earlier, step = plan[:-1], plan[-1]
        if not earlier:
            return step.code("", self.write)
        # Chain the calls if the earlier result is of the same kind, and nothing else needs it.
        branches = {
            other[: len(plan)] for other in self._wanted if other[: len(earlier)] == earlier
        }
        same_kind = earlier[-1].variable_name == step.variable_name
        chain = same_kind and len(branches) < 2 and earlier not in self._known
        return step.code(self._expression(earlier) if chain else self.name(earlier), self.write)

    def _new_variable(self, noun: str) -> str:
        self._uses[noun] += 1
        return noun if self._uses[noun] == 1 else f"{noun}_{self._uses[noun]}"
