"""The built-in models' own pictures."""

from typing import Any

import numpy as np

from ...models import column as braced
from ...models.case import Case
from ...probability.distributions import Distribution
from ...probability.inputs import Values
from ...studies.run import Assessment
from ..blocks import labelled


def _load_and_spring(case: Case, result: Assessment, values: Values, axes: Any) -> None:
    spring, load, means = case.unit("spring"), case.unit("load"), case.means
    a, c = braced.boundaries(means)
    widest = case.inputs["spring"]
    end = max(
        1.25 * c,
        float(widest.at(np.array([3.5]))[0]) if isinstance(widest, Distribution) else 1.2 * means["spring"],
    )
    k = np.linspace(0, end, 400)
    holds = braced.capacity(means | {"spring": k}, case.criterion == "exact")
    top = 1.25 * max(holds.max(), float(np.quantile(values["load"], 0.999)))
    for name, governs in zip(braced.MODES, braced.governing(means | {"spring": k})):
        axes.fill_between(
            k / spring.size,
            holds / load.size,
            top / load.size,
            where=governs,
            alpha=0.3,
            linewidth=0,
            label=f"fails: {name}",
        )
    axes.plot(k / spring.size, holds / load.size, "k")
    x, y = (np.resize(values[name], 1500) / unit.size for name, unit in (("spring", spring), ("load", load)))
    axes.plot(x, y, ".", color="0.35", markersize=1.5, label="1,500 draws", rasterized=True)
    for point in result.drivers.design_points[:1]:
        at = {"spring": means["spring"] / spring.size, "load": means["load"] / load.size} | dict(point.values)
        axes.plot(at["spring"], at["load"], "r*", markersize=9, label="design point")
    axes.set(title="Load against spring stiffness", xlim=(0, end / spring.size), ylim=(0, top / load.size))
    axes.set(xlabel=labelled("spring stiffness", spring.label), ylabel=labelled("load", load.label))
    axes.legend(loc="lower right")


PICTURES = {"column": _load_and_spring}
