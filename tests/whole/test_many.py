"""Many variables, independent parts, and sweeps whose cells borrow searches."""

import math
from pathlib import Path

import numpy as np
import pytest
from generator import Maker, sum_beyond
from helpers import assert_holds, estimated, normals, reliab, result
from scipy import stats
from unseen import score, score_sweep

N = stats.norm


def test_the_generators_convolution_gives_a_gamma_sum():
    assert sum_beyond(lambda x: np.exp(-x), 20, 60) == pytest.approx(stats.gamma.sf(60, 20), rel=2e-3)


@pytest.mark.parametrize("seed", [2, 3, 11])
def test_any_one_term_of_a_smooth_sum_may_be_too_great(seed):
    maker = Maker(seed)
    margin = maker.any_one(1e-7)
    assert_holds(estimated("\n".join(["variables:", *maker.extra, f"limit_state: {margin}"])), 1e-7)


def test_a_steep_second_region_among_dozens_of_variables():
    assert score(300_093).verdict == "right"


def test_a_thin_ring_is_followed_all_round_beside_modes_of_other_scales():
    assert score(630_382).verdict == "right"


def test_a_levee_of_many_sections():
    z = np.linspace(-12, 12, 2401)
    truth = N.pdf(z) @ -np.expm1(200 * N.logcdf(7.5 - 0.6 * z)) / 100
    found = estimated(
        normals(f"0.01 * (7.5 - 0.6 * x1 - max({', '.join(f'x{i}' for i in range(2, 202))}))", 201)
    )
    assert_holds(found, truth)
    assert found.history[-1][0] < 150_000 and len(found.design_points) == 200


def test_a_sum_of_hundreds_of_skewed_loads():
    lines = "".join(f"  w{i}: {{dist: exponential, mean: 1}}\n" for i in range(200))
    case = f"variables:\n{lines}limit_state: 275 - ({' + '.join(f'w{i}' for i in range(200))})"
    assert_holds(estimated(case), stats.gamma.sf(275, 200))


def test_only_parts_at_right_angles_are_multiplied():
    apart = estimated(normals("max(6 - x1 - x2, abs(x1 - x2 - 4) - 0.01)"))
    assert_holds(apart, N.sf(6 / math.sqrt(2)) * (N.cdf(4.01, scale=2**0.5) - N.cdf(3.99, scale=2**0.5)))
    z = np.linspace(4, 12, 8001)
    tied = estimated(normals("max(4 - x1, 4 - x2 - 0.05 * x1)"))
    assert_holds(tied, np.trapezoid(N.pdf(z) * N.sf(4 - 0.05 * z), z))
    assert "product" in apart.summary and "product" not in tied.summary


@pytest.mark.parametrize("seed", range(3))
def test_every_cell_of_a_generated_sweep_is_right(seed):
    assert {verdict for verdict, _ in score_sweep(seed)} == {"right"}


def test_a_region_that_exists_in_one_cell_alone_is_found():
    case = normals(
        "min(4.5 + s / 500 - x1, (x2 - 4)^2 + x3^2 + 0.5 - exp(-(s - 37)^2))", 3, "sweep: {s: '0:199:200'}"
    )
    rows = result("sweep case.yaml --jobs 1", case.replace("variables:", "variables:\n  s: 0"))["rows"]
    assert_holds(rows[37], N.sf(4.574) + stats.ncx2.cdf(0.5, 2, 16))
    assert_holds(rows[38], N.sf(4.576))
    assert sum("nearby" in row["summary"] for row in rows) > 100


def test_borrowing_gives_the_same_bytes_for_any_jobs():
    line = "sweep cases/stopping.yaml --vary speed.mean=50:56:4 --vary sight_distance=150:160:30 --format csv"
    one, three = (reliab(f"{line} --jobs {jobs}").stdout for jobs in (1, 3))
    assert one == three and "nearby" in one


def test_a_dip_that_appears_inside_one_smooth_formula_is_found():
    dip = "8 * exp(-((s - 60) / 8)^2) * exp(-((x1 + 1)^2 + (x2 - 3.8)^2) / 0.7)"
    case = normals(f"4.5 + s / 200 - x1 - {dip}", 2, "sweep: {s: '0:99:100'}")
    rows = result("sweep case.yaml --jobs 1", case.replace("variables:", "variables:\n  s: 0"))["rows"]
    x, y = np.meshgrid(np.linspace(-3, 1, 1001), np.linspace(2, 6, 1001))
    for s in (50, 56, 58, 60, 63):
        depth = 8 * math.exp(-(((s - 60) / 8) ** 2)) * np.exp(-((x + 1) ** 2 + (y - 3.8) ** 2) / 0.7)
        inside = (N.pdf(x) * N.pdf(y))[4.5 + s / 200 - x < depth].sum() * 0.004**2
        assert_holds(rows[s], N.sf(4.5 + s / 200) + inside)


def test_rows_in_any_order_borrow_and_keep_their_places():
    limits = np.random.default_rng(1).uniform(4, 5, (120, 2)).round(3)
    Path("rows.csv").write_text("s,x1.sd\n" + "".join(f"{s},{sd / 4.5}\n" for s, sd in limits))
    case = normals("s - x1 - x2 / 2", 2).replace("variables:", "variables:\n  s: 4")
    rows = result("sweep case.yaml --rows rows.csv --jobs 1", case)["rows"]
    for row, (s, sd) in zip(rows, limits, strict=True):
        assert_holds(row, N.sf(s / math.hypot(sd / 4.5, 0.5)))
    assert sum("nearby" in row["summary"] for row in rows) > 60


def test_a_design_chart_starts_each_cell_between_two_others():
    case = normals("r - s^2 - x1 - x2", 2).replace("variables:", "variables:\n  s: 1\n  r: 9")
    rows = result("sweep case.yaml --vary s=1:3:40 --solve r --target-beta 4.5 --jobs 1", case)["rows"]
    assert len(rows) == 40
    for row in rows:
        assert row["converged"]
        assert abs(row["solved"]["value"] - row["s"] ** 2 - 4.5 * 2**0.5) < 4.5 * row["solved"]["std_error"]
    assert np.median([row["evaluations"] for row in rows]) < 0.6 * rows[0]["evaluations"]


def test_a_design_chart_that_jumps_between_two_cells_is_still_right():
    case = normals("r - 30 * (s > 17.5) - x1", 1).replace("variables:", "variables:\n  s: 1\n  r: 9")
    rows = result("sweep case.yaml --vary s=1:28:28 --solve r --target-beta 4 --jobs 1", case)["rows"]
    assert [row["solved"]["value"] for row in rows] == pytest.approx([4] * 17 + [34] * 11, abs=0.02)
