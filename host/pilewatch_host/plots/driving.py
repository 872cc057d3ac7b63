"""A pile's results against depth, or against the number of the load."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pilewatch import units
from pilewatch.quantities import QUANTITIES
from pilewatch.units import System
from pilewatch_host.archive.blows import Blow
from pilewatch_host.plots.style import label, new_figure

_PANELS = {
    "impact": (
        ("Force", ("capacity", "RMX", "FMX")),
        ("Stress", ("CSX", "TSX")),
        ("Energy", ("EMX",)),
        ("Displacement", ("DFN", "DMX")),
    ),
    "rapid": (("Force", ("FMX", "R_inertia", "R_corrected")), ("Displacement", ("DFN", "DMX"))),
}


def plot_driving(blows: Sequence[Blow], system: System) -> Figure:
    """For the blows of one pile, in order."""
    kind, embedded = blows[-1].result.kind, blows[-1].setup.pile.embedded

    def column(key: str) -> np.ndarray:
        return np.array([blow.values.get(key) for blow in blows], dtype=np.float64)

    figure = new_figure(11, 5.5)
    panels = figure.subplots(1, len(_PANELS[kind]), sharey=True)
    if kind == "impact":
        driven = np.nancumsum(column("DFN"))
        position = (driven + (embedded - driven[-1] if embedded else 0)) * units.LENGTH.scale(
            system
        )
        name = "Depth from summed sets, ending at the stated depth" if embedded else "Summed sets"
        panels[0].set_ylabel(label(name, units.LENGTH, system))
    else:
        position = np.arange(1.0, len(blows) + 1)
        panels[0].set_ylabel("Load number")
        panels[0].yaxis.set_major_locator(MaxNLocator(integer=True))
    panels[0].invert_yaxis()
    for axes, (name, keys) in zip(panels, _PANELS[kind], strict=True):
        dimension = QUANTITIES[keys[0]].dimension
        for key in keys:
            axes.plot(
                column(key) * dimension.scale(system),
                position,
                marker="." if len(blows) < 200 else "",
                label=key,
            )
        if "capacity" in keys:
            bounds = (
                column(f"capacity_{end}") * dimension.scale(system) for end in ("low", "high")
            )
            axes.fill_betweenx(position, *bounds, alpha=0.2, linewidth=0)
        low, high = axes.get_xlim()
        axes.set(xlabel=label(name, dimension, system), xlim=(min(0, low), 1.05 * high))
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=len(keys),
            columnspacing=0.8,
            handlelength=1.2,
        )
    figure.suptitle(f"{blows[-1].pile}: {len(blows)} records", x=0.01, ha="left", fontweight="bold")
    return figure
