"""Workbooks written here part by part, in the ways that the standard allows and other programs use."""

import io
import zipfile
from xml.etree.ElementTree import ParseError
from xml.sax.saxutils import quoteattr

import pytest

from reliab_cli.errors import InputError, Slip
from reliab_cli.inputs.sheets import cells
from reliab_cli.inputs.sheets.cells import Uncalculated, read_cells
from reliab_cli.inputs.sheets.xlsx_parts import hidden_rows, workbook_parts

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"
WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"


def relationships(*links):
    entries = "".join(
        f'<Relationship Id="{i}" Type="{OFFICE}/{kind}" Target="{to}"/>' for i, kind, to in links
    )
    return f'<Relationships xmlns="{PACKAGE}/relationships">{entries}</Relationships>'


def worksheet(*row_attributes, cell="<x:c><x:v>1</x:v></x:c>"):
    rows = "".join(f"<x:row {attributes}>{cell}</x:row>" for attributes in row_attributes)
    return f'<x:worksheet xmlns:x="{MAIN}"><x:sheetData>{rows}</x:sheetData></x:worksheet>'


def package(sheets, parts, folder="xl", book="workbook.xml", settings=""):
    """`sheets` has each name's kind and target, and `parts` the XML under each name in the archive."""
    entries = "".join(
        f'<main:sheet name={quoteattr(name)} sheetId="{i + 1}" link:id="s{i}"/>'
        for i, name in enumerate(sheets)
    )
    links = [(f"s{i}", kind, target) for i, (kind, target) in enumerate(sheets.values())]
    files = {
        "[Content_Types].xml": f'<Types xmlns="{PACKAGE}/content-types">'
        f'<Override PartName="/{folder}/{book}" ContentType="{WORKBOOK_TYPE}"/></Types>',
        "_rels/.rels": relationships(("book", "officeDocument", f"{folder}/{book}")),
        f"{folder}/{book}": f'<main:workbook xmlns:main="{MAIN}" xmlns:link="{OFFICE}"><main:workbookPr/>'
        f"<main:sheets>{entries}</main:sheets><main:calcPr {settings}/></main:workbook>",
        f"{folder}/_rels/{book}.rels": relationships(*reversed(links)),
        **parts,
    }
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in files.items():
            if text is not None:
                archive.writestr(name, text)
    return data.getvalue()


def one_sheet(xml, **options):
    return package({"Data": ("worksheet", "data.xml")}, {"xl/data.xml": xml}, **options)


def hidden_in(data):
    grids = read_cells("book.xlsx", None, data)
    return {name: [row.number for row in rows if row.hidden] for name, rows in grids.rows.items()}


@pytest.mark.parametrize(
    ("target", "part"),
    [
        ("worksheets/sheet7.xml", "xl/worksheets/sheet7.xml"),
        ("/xl/worksheets/sheet7.xml", "xl/worksheets/sheet7.xml"),
        ("../data/./tests.xml", "data/tests.xml"),
        ("my%20tests.xml", "xl/my%20tests.xml"),
    ],
)
def test_a_sheet_is_found_by_a_relative_or_an_absolute_target(target, part):
    data = package({"Data": ("worksheet", target)}, {part: worksheet('r="1"', 'r="2" hidden="1"')})
    assert hidden_in(data) == {"Data": [2]}


def test_each_sheet_has_its_own_hidden_rows_whatever_its_name_and_place():
    sheets = {
        "Chart": ("chartsheet", "chart.xml"),
        "R&D <\"é'>": ("worksheet", "sheet2.xml"),
        "試験 1": ("worksheet", "sheet1.xml"),
    }
    parts = {
        "xl/chart.xml": f'<chartsheet xmlns="{MAIN}"/>',
        "xl/_rels/chart.xml.rels": relationships(),
        "xl/sheet1.xml": worksheet('r="1" hidden="1"', 'r="2"'),
        "xl/sheet2.xml": worksheet('r="1"', 'r="2" hidden="1"'),
    }
    data = package(sheets, parts)
    assert hidden_in(data) == {"R&D <\"é'>": [2], "試験 1": [1]}
    assert "Chart" not in workbook_parts(zipfile.ZipFile(io.BytesIO(data)), 10_000).sheets


def test_the_workbook_part_is_found_through_the_packages_relationships():
    parts = {"book/data.xml": worksheet('r="3" hidden="true"')}
    data = package({"Data": ("worksheet", "data.xml")}, parts, "book", "main.xml", 'calcMode="manual"')
    assert hidden_in(data) == {"Data": [3]}
    (warning,) = read_cells("book.xlsx", None, data).warnings
    assert isinstance(warning, Slip) and "only on demand" in warning


def test_a_package_that_lists_no_relationships_has_its_workbook_in_the_usual_place():
    parts = {"_rels/.rels": None, "xl/data.xml": worksheet('r="1" hidden="1"')}
    assert hidden_in(package({"Data": ("worksheet", "data.xml")}, parts)) == {"Data": [1]}


def test_a_row_with_no_number_follows_the_one_before():
    xml = worksheet("", "hidden='1'", 'hidden="0" r="5"', 'hidden="true"', 'r="9" hidden="false"')
    assert hidden_in(one_sheet(xml)) == {"Data": [2, 6]}


@pytest.mark.parametrize(("settings", "is_known"), [("", True), ('fullCalcOnLoad="1"', False)])
def test_a_stored_zero_is_a_value_unless_the_workbook_was_never_calculated(settings, is_known):
    xml = worksheet('r="1"', cell="<x:c><x:f>2-2</x:f><x:v>0</x:v></x:c>")
    grids = read_cells("book.xlsx", None, one_sheet(xml, settings=settings))
    (cell,) = grids.rows["Data"][0].cells
    assert cell == (0 if is_known else "=2-2")
    assert isinstance(cell, Uncalculated) != is_known
    assert not grids.warnings


def test_no_part_is_unpacked_beyond_the_limit():
    xml = worksheet('r="1" hidden="1"', 'r="2" hidden="1"')
    archive = zipfile.ZipFile(io.BytesIO(one_sheet(xml)))
    assert hidden_rows(archive, "xl/data.xml", xml.index("</x:row>")) == {1}
    with pytest.raises(ParseError):
        workbook_parts(archive, 100)


def test_a_sheet_with_too_many_cells_is_refused(monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 5)
    with pytest.raises(InputError, match="limit of 5 cells"):
        read_cells("book.xlsx", None, one_sheet(worksheet("", "", "")))


def test_a_damaged_list_of_relationships_is_refused_as_unreadable():
    data = package({"Data": ("worksheet", "data.xml")}, {"xl/_rels/workbook.xml.rels": "<Relat"})
    with pytest.raises(InputError, match="not a readable"):
        read_cells("book.xlsx", None, data)
