"""The views. Each turns results into plain data, which a module in `static/` draws."""

from gowkit._explorer.views.balance import BalanceView
from gowkit._explorer.views.base import View
from gowkit._explorer.views.estimates import EstimatesView
from gowkit._explorer.views.sample_size import SampleSizeView
from gowkit._explorer.views.survival import SurvivalView
from gowkit._explorer.views.target import TargetView

VIEWS: dict[str, type[View]] = {
    "triangle": TargetView,
    "balance": BalanceView,
    "ess": SampleSizeView,
    "survival": SurvivalView,
    "estimates": EstimatesView,
}
