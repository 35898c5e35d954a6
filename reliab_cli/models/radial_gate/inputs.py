"""What a radial gate is given, what cannot be built, and what is unlikely to have been."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from ...errors import FieldError, Slip
from ..base import Field
from ..case import Case
from .arm import BROKEN, at_the_means

FIELDS = {
    "radius": Field("the radius of the skin plate", "length"),
    "pin_height": Field("the pin's height above the sill", "length", sign="not negative"),
    "height": Field("the height of the gate's top above the sill", "length"),
    "width": Field("the width of skin plate that one arm carries", "length"),
    "unit_weight": Field("the unit weight of water", "unit weight"),
    "head": Field("the water level above the sill", "length", sign="any"),
    "strut_height": Field(
        "the height of each strut's outer end", "length", sign="not negative", shape="list"
    ),
    "area": Field("a strut's area", "area", shape="either"),
    "inertia": Field("a strut's second moment of area in the arm's plane", "inertia", shape="either"),
    "plastic_modulus": Field("a strut's plastic modulus in the arm's plane", "volume", shape="either"),
    "inertia_out": Field("a strut's second moment of area out of the plane", "inertia", shape="either"),
    "modulus": Field("Young's modulus", "stress"),
    "yield_strength": Field("the yield strength", "stress"),
    "friction": Field("the pin's coefficient of friction", sign="not negative", plausible=(0, 1.2)),
    "pin_radius": Field("the radius of the pin", "length"),
    "brace_at": Field(
        "each brace point's distance from the pin",
        "length",
        shape="list",
        optional=True,
        needs=("brace_area", "brace_capacity"),
    ),
    "brace_area": Field("one brace's area", "area", optional=True, needs=("brace_at",)),
    "brace_capacity": Field(
        "the force that a brace or its connection can take", "force", optional=True, needs=("brace_at",)
    ),
    "acceleration": Field(
        "the acceleration as a fraction of gravity",
        sign="any",
        plausible=(-0.1, 3),
        default=0.0,
        needs=("sill_height",),
    ),
    "sill_height": Field(
        "the sill's height above the reservoir's floor", "length", sign="not negative", default=0.0
    ),
    "extra_force": Field("further compression in a strut", "force", sign="any", shape="either", default=0.0),
    "eccentricity": Field(
        "the moment out of the plane over the force",
        "length",
        sign="any",
        shape="either",
        default=0.0,
        needs=("plastic_modulus_out",),
    ),
    "plastic_modulus_out": Field(
        "a strut's plastic modulus out of the plane",
        "volume",
        sign="not negative",
        shape="either",
        default=0.0,
    ),
    "model_error": Field("the factor on every ratio", plausible=(0.3, 3), default=1.0),
}


def _listed(means: Mapping[str, float], field: str) -> list[float]:
    return [x for name, x in means.items() if name.startswith(f"{field}.")]


def faults(means: Mapping[str, float]) -> Iterator[FieldError]:
    heights = _listed(means, "strut_height")
    braces = _listed(means, "brace_at")
    radius = means["radius"]
    if len(heights) < 2:
        yield FieldError("must list two or more struts.", "strut_height")
    for field in (name for name, each in FIELDS.items() if each.shape == "either"):
        if (count := len(_listed(means, field))) not in (0, len(heights)):
            yield FieldError(
                f"has {count} entries, but there are {len(heights)} struts. "
                "Give one for each, or one number.",
                field,
            )
    if any(upper <= lower for upper, lower in pairwise(heights)):
        yield FieldError(
            "must fall from each strut to the next. List them from the top down.", "strut_height"
        )
    elif heights[0] > means["height"]:
        top = f"{{height:{means['height']}}}"
        yield FieldError(
            f"puts a strut above the gate's top, which is {top}. Measure both from the sill.", "strut_height"
        )
    if (reach := max(means["pin_height"], means["height"] - means["pin_height"])) >= radius:
        yield FieldError(
            f"must be over {{radius:{reach}}} to reach both the sill and the gate's top.", "radius"
        )
    if any(inner >= outer for inner, outer in pairwise([means["pin_radius"], *braces, radius])):
        field = "brace_at" if braces and means["pin_radius"] < radius else "pin_radius"
        yield FieldError(
            "is out of order. From the pin's radius, through each brace point, "
            "distances must rise to radius.",
            field,
        )
    if any(_listed(means, "eccentricity") or [means["eccentricity"]]) and not all(
        _listed(means, "plastic_modulus_out") or [means["plastic_modulus_out"]]
    ):
        yield FieldError("must be above 0, since there is an eccentricity.", "plastic_modulus_out")


def cautions(case: Case) -> Iterator[str]:
    """Each test is of a pure number, so it holds in any units."""
    arm = at_the_means(case)
    means = case.means
    sections = zip(*(arm.rows(name)[:, 0] for name in ("area", "inertia", "inertia_out", "plastic_modulus")))
    for i, (area, inertia, inertia_out, plastic) in enumerate(sections, 1):
        # No section passes 1, which two thin flanges reach. A solid bar has 0.87.
        if not 0.45 < (shape := plastic / math.sqrt(area * inertia)) < 1.05:
            yield Slip(
                f"Strut {i}'s plastic_modulus is {shape:.2g} of sqrt(area * inertia), and real sections have "
                "0.5 to 1. Check that all three are about one axis, and their units."
            )
        for own in (inertia, inertia_out):
            if not 8 < (slenderness := means["radius"] / math.sqrt(own / area)) < 400:
                yield Slip(
                    f"Strut {i} is {slenderness:.3g} radii of gyration long. Check its section's units."
                )
    if not 150 < (ratio := means["modulus"] / means["yield_strength"]) < 1500:
        yield Slip(
            f"modulus is {ratio:.3g} times yield_strength, and steel's is 250 to 1,000. Check their units."
        )
    if means["pin_radius"] > means["radius"] / 10:
        yield Slip("pin_radius is over a tenth of the gate's radius. Check its unit.")
    if means["head"] > 3 * means["height"] and not means["sill_height"]:
        yield Slip(
            "head is over three times the gate's height. It is measured from the sill, not from a datum."
        )
    if means["head"] > means["height"] / 2 and not 0.02 < (worst := arm.interactions.max()) < 3:
        state = "has buckled" if worst >= BROKEN else f"is at {worst:.2g} of its strength"
        yield Slip(f"At the mean inputs the arm {state}. Check that all inputs use the same units.")
