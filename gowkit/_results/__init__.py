"""The public results. Each is a read-only wrapper around the result of one step."""

from gowkit._results.base import Result, unwrap, wrap
from gowkit._results.comparison import Comparison
from gowkit._results.estimate import Estimate, RankAndReplace, pool
from gowkit._results.sensitivity import Sensitivity
from gowkit._results.study import Study, fit
from gowkit._results.subgroups import Subgroups
from gowkit._results.survival import Survival
from gowkit._results.table_one import JournalTable
from gowkit._results.weighting import Weighting
