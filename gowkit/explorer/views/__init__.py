"""The live views. Each turns results into plain data, which its twin in `static/` draws."""

from gowkit.explorer.views.balance import Balance
from gowkit.explorer.views.base import View
from gowkit.explorer.views.estimates import Estimates
from gowkit.explorer.views.sizes import Sizes
from gowkit.explorer.views.survival import Survival
from gowkit.explorer.views.target import Target

VIEWS: dict[str, type[View]] = {
    "triangle": Target,
    "balance": Balance,
    "ess": Sizes,
    "survival": Survival,
    "estimates": Estimates,
}
