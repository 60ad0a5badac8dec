"""Find the numbers in a lesson's prose, and what each one must agree with.

A hidden comment after a number says where it comes from:

    0.86<!--= table.loc["A - B", "estimate"] -->   an expression, evaluated in the lesson's kernel
    1,160<!--paper-->                              the text of Li and Li (2019)
    0.25<!--given-->                               made up for an illustration

`<!--check: expression -->` guards a claim in words. A number needs no comment if it is a literal
in the lesson's code, or one of the everyday few in PLAIN.
"""

import re
from dataclasses import dataclass

NUMBER = r"(?<![\w.])[-−]?(?:\\?\$)?\d+(?:(?:,|\{,\})\d{3})*(?:\.\d+)?(?:\\?%)?"
PLAIN = re.compile(r"-?(\d|1[0-2])|0\.1|(5|50|90|95|100)%|(19|20)\d\d")
_QUOTED = re.compile(
    rf"(?P<number>{NUMBER})(?:[$*]*<!--\s*(?P<source>(?!check:).*?)\s*-->)?|<!--.*?-->", re.S
)
_NOT_PROSE = re.compile(
    r"(?P<comment><!--.*?-->)|```.*?```|`[^`\n]*`|\]\([^)]*\)|(?i:exercises?|sections?) \d+\.\d+"
    r"|\d+(?:–\d+)?[ -]minutes?|Minute \d+|(?<=\w\* )\d+\.(?= |$)"
    r"|(?i:lessons?|appendix|appendices) \d+(?: (?:and|to) \d+)?|^# \d+\.",
    re.S | re.M,
)


@dataclass(frozen=True)
class Quoted:
    text: str  # such as "-1160.5" or "12%"
    source: str | None

    def agrees_with(self, value: float) -> bool:
        """Whether the value rounds to the number as it is printed."""
        digits = self.text.removesuffix("%")
        value = value * 100 if self.text.endswith("%") else value
        decimals = len(digits.partition(".")[2])
        return abs(value - float(digits)) <= 0.5 * 10**-decimals * (1 + 1e-9)


def without_formatting(number: str) -> str:
    return re.sub(r"[\\$,{}]", "", number).replace("−", "-")


def numbers(markdown: str) -> list[Quoted]:
    prose = _NOT_PROSE.sub(lambda match: match["comment"] or " ", markdown)
    matches = [match for match in _QUOTED.finditer(prose) if match["number"]]
    return [Quoted(without_formatting(match["number"]), match["source"]) for match in matches]


def claims(markdown: str) -> list[str]:
    return re.findall(r"<!--\s*check:\s*(.*?)\s*-->", markdown, re.S)


def literals(text: str) -> set[str]:
    """Return every number in the text (code, or the paper), without its sign."""
    code_numbers = re.findall(r"\d[\d_]*(?:\.\d+)?", text)
    all_numbers = [*re.findall(NUMBER, text), *code_numbers]
    return {without_formatting(number).replace("_", "").lstrip("-") for number in all_numbers}


def unsourced(markdown: str, code: str) -> list[str]:
    """List the numbers that have no valid source, and source comments that follow no number."""
    known, quoted = literals(code), numbers(markdown)
    problems = [
        f"{number.text} has no source"
        for number in quoted
        if not (number.source or PLAIN.fullmatch(number.text) or number.text.lstrip("-") in known)
    ]
    problems += [
        f"unknown source <!--{number.source}-->"
        for number in quoted
        if number.source and not re.fullmatch(r"=.+|paper|given", number.source, re.S)
    ]
    comments = len(re.findall(r"<!--\s*(=|paper|given)", markdown))
    if comments != sum(bool(number.source) for number in quoted):
        problems.append(f"a source comment follows no number, in {markdown[:50]!r}")
    return problems
