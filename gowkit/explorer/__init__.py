"""The Jupyter widgets: `explore` for a whole study, and `probe` for one point."""

from gowkit.explorer.point import Probe, probe
from gowkit.explorer.widget import Explorer, explore

__all__ = ["Explorer", "Probe", "explore", "probe"]
