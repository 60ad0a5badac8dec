"""The checker against the parser: it accepts what the docs teach, and nothing harmful."""

import ast
import contextlib
import json
import re
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

import gowkit as gk
from gowkit._data.formula import conditions, safety
from gowkit._data.formula.design_matrix import build_design
from gowkit._data.formula.expressions import Evaluator
from gowkit._data.formula.terms import parse_formula, parse_terms, possible_columns, quote

SEEDED = settings(max_examples=700, derandomize=True, database=None, deadline=None)
# Names that could make two tokenisers disagree about where a name, a string or the left side ends.
NAMES = ["x", "np", "open", "g~I(z+", "a`b", "it's", '"', "#", "\\", ")", "log", "_gk0_", "x.y"]
DATA = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (30, len(NAMES))), columns=NAMES)
DATA = DATA.assign(g=["a", "b", "c"] * 10, word=["u", "v"] * 15)
COLUMNS = st.sampled_from([quote(name) for name in DATA.columns])
NOISE = st.sampled_from(
    [*"`'\"#\\\n~(){}[].,:;=*@ ", "'''", "#\\`\n", "lambda:", " for x in ", "ｏpen"]
)
ATOMS = COLUMNS | st.sampled_from(
    ["1", "2.5", "'u'", "np.pi", "contr.poly", "np", "open", "abs", "f'{trap()}'", "__builtins__"]
)
FUNCTIONS = st.sampled_from(
    [
        "I",
        "C",
        "log",
        "np.sqrt",
        "bs",
        "np.where",
        "trap",
        "open",
        "eval",
        "np.load",
        "np.save",
        "Q",
    ]
)
MEMBERS = st.sampled_from(
    ["abs()", "mean()", "isin([1])", "dt.year", "pipe(trap)", "to_csv('ran')", "__class__", "mean"]
)
EXPRESSIONS = st.recursive(
    ATOMS,
    lambda inner: st.one_of(
        st.builds("{}({})".format, FUNCTIONS, inner),
        st.builds("{}({}, {})".format, FUNCTIONS, inner, inner),
        st.builds("({}).{}".format, inner, MEMBERS),
        st.builds("{}.{}".format, COLUMNS, MEMBERS),
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "*", ">", "==", "and"]), inner),
        st.builds("{}{}{}".format, inner, NOISE, inner),
    ),
    max_leaves=5,
)


@contextlib.contextmanager
def recorded_calls(monkeypatch):
    """Record what the evaluator calls, and anything that is compiled for it to run."""
    calls, trap = [], lambda *_: calls.append("trap")
    monkeypatch.setattr("builtins.trap", trap, raising=False)

    def watch(frame, event, function):
        caller = frame if event == "c_call" else frame.f_back
        if event in ("call", "c_call") and caller and caller.f_code is Evaluator._call.__code__:
            calls.append(function.__name__ if event == "c_call" else frame.f_code.co_name)
        if event == "call" and frame.f_code.co_filename in ("<formula>", ""):
            calls.append("eval")

    sys.setprofile(watch)
    try:
        yield calls
    finally:
        sys.setprofile(None)


FORBIDDEN = {"trap", "open", "eval", "load", "save", "to_csv", "pipe", "Q"}


def run(text, as_condition):
    with contextlib.suppress(gk.GowkitError):
        if as_condition:
            conditions.evaluate(text, DATA)
        else:
            build_design(parse_formula(text, DATA.columns)[1], DATA)


@SEEDED
@given(group=COLUMNS, code=EXPRESSIONS, as_condition=st.booleans())
def test_untrusted_text_calls_only_documented_functions(group, code, as_condition):
    text = f"{code} > 1" if as_condition else f"{group} ~ I({code})"
    run("g ~ bs(x, df=4)", False)  # so that no import is recorded
    with pytest.MonkeyPatch.context() as monkeypatch, recorded_calls(monkeypatch) as calls:
        run(safety.untrusted(text), as_condition)
    assert not FORBIDDEN & set(calls), text


@pytest.mark.parametrize("code", ["trap(x)", "x.pipe(np.sqrt)", "eval('1')", "x[:]"])
def test_the_recorder_notices_the_same_calls_in_trusted_text(monkeypatch, code):
    with recorded_calls(monkeypatch) as calls:
        run(f"g ~ I({code})", False)
    assert FORBIDDEN & set(calls)


@pytest.mark.parametrize(
    "code", ["open('ran', 'w')", "__import__('os')", "(lambda: 1)()", "[1][0]"]
)
def test_even_an_unchecked_tree_has_no_builtins(code):
    with pytest.raises(gk.GowkitError):
        Evaluator({}, (), DATA.index, is_trusted=False).value(ast.parse(code, mode="eval").body)


@pytest.mark.parametrize(
    "terms", ["(.)**9", "*".join(["x", "np"] * 15), "I(x + 9**9**9)", "poly(x, 99)"]
)
def test_text_that_would_exhaust_the_machine_is_refused(terms):
    with pytest.raises(gk.GowkitError, match=r"too many|not allowed"):
        parse_formula(safety.untrusted(f"g ~ {terms}"), DATA.columns)


DOCUMENTED = [
    "factor(g) ~ (x + log)**2 + poly(x, 2) + bs(x, 4) + cr(x, df=3) + I(np.log(x) > 0.2)",
    "C(g) ~ C(word, contr.poly) + I(x*10**-2) + I(x^2) + center(x):scale(`a``b`)",
    "`g~I(z+` ~ C(word, Treatment('v')) + as.factor(g) + np.where(x > x.median(), 1, 0) + x:word",
    "g ~ I((x - 1).abs())",
    "g ~ . - x + I(x.between(1, 1.5)) + C(word, levels=['v', 'u']) + I(365.25**2 / x)",
]


@pytest.mark.parametrize("formula", DOCUMENTED)
def test_a_documented_formula_gives_the_same_matrix_when_untrusted(formula):
    parse_formula(safety.untrusted(formula), possible_columns(formula))
    ours, theirs = (
        build_design(parse_formula(text, DATA.columns)[1], DATA)
        for text in (formula, safety.untrusted(formula))
    )
    np.testing.assert_array_equal(ours.matrix, theirs.matrix)


def test_everything_that_the_docs_and_lessons_teach_is_accepted():
    texts = [page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]]
    for notebook in ROOT.glob("notebooks/*.ipynb"):
        texts += ["".join(cell["source"]) for cell in json.loads(notebook.read_bytes())["cells"]]
    text = "\n".join(texts)
    formulas = set(re.findall(r'(?<!f)"(\w+ ~ [^"\n{]*[\w)])"', text))
    terms = set(
        re.findall(r"`((?:I|C|bs|cr|poly|log|factor|center|np\.\w+)\([^`…]*\w[^`…]*\))`", text)
    )
    rules = set(re.findall(r'"([\w.()]+ (?:[<>]=?|[=!]=|in(?= \[)) [^"\n{]+)"[,})]', text))
    assert len(formulas) > 10 and len(terms) > 5 and len(rules) > 3
    for formula in formulas:
        parse_formula(safety.untrusted(formula), possible_columns(formula))
    for term in terms:
        parse_terms(safety.untrusted(term), possible_columns(term), term)
    for rule in rules:
        conditions.parse(safety.untrusted(rule), conditions.possible_columns_in(rule), rule)
