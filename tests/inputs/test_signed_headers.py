"""A curve across a row, whose headers run from below 0 to above it."""

import pytest

from reliab_cli.errors import InputError
from reliab_cli.inputs.sheets import SheetFormat
from reliab_cli.inputs.sheets.across import RowChoice
from reliab_cli.inputs.sheets.columns import read_points


def depths(header):
    data = f"curve,{header}\nhouse,0,5,10,20,40\n".encode()
    points = read_points("damage.csv", data, ("header", "row"), SheetFormat(), RowChoice("house"))
    return [float(cell) for cell in points.columns[0].cells]


@pytest.mark.parametrize("header", ["m2,m1,p0,p1,p2", "m1,p0,p1,p2,p3", "ft2m,ft1m,ft0,ft1,ft2"])
def test_letters_for_signs_are_refused_with_the_advice_to_write_signs(header):
    with pytest.raises(InputError, match="headers as signed numbers"):
        depths(header)


@pytest.mark.parametrize("header", ["-2,-1,0,1,2", "-2,-1,0,+1,+2", "−2,−1,0,1,2"])
def test_signed_headers_keep_their_signs(header):
    assert depths(header) == [-2, -1, 0, 1, 2]
