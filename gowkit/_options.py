"""The words that options shared by several packages accept, for editors and type checkers."""

from typing import Literal

Scale = Literal["difference", "ratio", "odds_ratio"]
Adjustment = Literal["bonferroni", "max_t"]
