"""The Jupyter widgets: `explore` for a whole study, and `probe` for one point."""

from gowkit._explorer.probe_widget import Probe, probe
from gowkit._explorer.widget import Explorer, explore

__all__ = ["Explorer", "Probe", "explore", "probe"]
