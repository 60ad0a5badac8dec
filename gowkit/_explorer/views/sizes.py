"""Each group's effective sample size, against its rows."""

import numpy as np

from gowkit._explorer.results import Results
from gowkit._explorer.views.base import Data, View, percent


class Sizes(View):
    def scene(self) -> Data:
        rows = np.bincount(self.study.sample.group)
        return {"rows": [percent(count, 0, rows.max()) for count in rows]}

    def frame(self, results: Results) -> Data:
        assert results.weighting is not None
        most = np.bincount(self.study.sample.group).max()
        return {
            "rows": [
                {
                    "at": percent(ess, 0, most),
                    "text": f"{ess:,.0f} of {rows:,}",
                    "top": f"{top:.1%}",
                }
                for rows, _, ess, top in results.weighting.sizes.itertuples(index=False)
            ]
        }
