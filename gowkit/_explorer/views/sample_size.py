"""Each group's effective sample size, compared with its number of rows."""

import numpy as np

from gowkit._explorer.payload import Payload, percent
from gowkit._explorer.results import ExplorerResults
from gowkit._explorer.views.base import View


class SampleSizeView(View):
    def scene(self) -> Payload:
        rows = np.bincount(self.study.sample.group)
        return {"rows": [percent(count, 0, rows.max()) for count in rows]}

    def frame(self, results: ExplorerResults) -> Payload:
        assert results.weighting is not None
        most = np.bincount(self.study.sample.group).max()
        rows = [
            {"position": percent(ess, 0, most), "text": f"{ess:,.0f} of {n:,}", "top": f"{top:.1%}"}
            for n, _, ess, top in results.weighting.sizes.itertuples(index=False)
        ]
        return {"rows": rows}
