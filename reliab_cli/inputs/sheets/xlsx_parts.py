"""What openpyxl does not tell about a workbook, read from the XML parts of its archive.

In read-only mode openpyxl drops the mark on a hidden row, and it reports `fullCalcOnLoad` as set where the
file leaves it out. The parts are found as ECMA-376 (Office Open XML) lays them out: the package's
relationships lead to the workbook part, and the workbook's relationships lead to each sheet.
"""

import posixpath
import re
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

_PACKAGE = ""  # The archive as a whole, which has relationships as a part does.
_USUAL_WORKBOOK = "xl/workbook.xml"
_TRUE = ("1", "true")
_ROW_TAG = re.compile(rb"<(?:[^\s<>/:]+:)?row(?:[\s/][^>]*)?>")  # An opening tag, with any prefix.
_ROW_NUMBER = re.compile(rb"""\sr\s*=\s*["'](\d+)""")
_HIDDEN = re.compile(rb"""\shidden\s*=\s*["'](?:1|true)["']""")


class _Relationship(NamedTuple):
    kind: str  # The last word of its type, such as "worksheet" or "chartsheet".
    part: str  # The target's name in the archive.


class WorkbookParts(NamedTuple):
    sheets: dict[str, str]  # The part that holds each sheet's cells, by the sheet's name.
    is_uncalculated: bool  # The program that wrote it calculated nothing, and stored 0 for each formula.
    is_manual: bool  # It calculates only on demand.


def workbook_parts(archive: ZipFile, most_bytes: int) -> WorkbookParts:
    """No more than `most_bytes` of any part are unpacked, so a longer one fails to parse."""
    part = _workbook_part(archive, most_bytes)
    workbook = _parsed(archive, part, most_bytes)
    relationships = _relationships(archive, part, most_bytes)
    sheets: dict[str, str] = {}
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        target = relationships.get(_relationship_id(sheet))
        if target and target.kind != "chartsheet":
            sheets.setdefault(sheet.attrib["name"], target.part)
    calculation = workbook.find("{*}calcPr")
    settings = {} if calculation is None else calculation.attrib
    return WorkbookParts(
        sheets,
        is_uncalculated=settings.get("fullCalcOnLoad") in _TRUE,
        is_manual=settings.get("calcMode") == "manual",
    )


def hidden_rows(archive: ZipFile, part: str, most_bytes: int) -> set[int]:
    """The numbers of a sheet's hidden rows. Its tags are searched, since parsing it again would be slow."""
    hidden = set()
    number = 0
    for tag in _ROW_TAG.finditer(_unpacked(archive, part, most_bytes)):
        stated = _ROW_NUMBER.search(tag[0])
        number = int(stated[1]) if stated else number + 1  # A row with no number follows the last.
        if _HIDDEN.search(tag[0]):
            hidden.add(number)
    return hidden


def _workbook_part(archive: ZipFile, most_bytes: int) -> str:
    for relationship in _relationships(archive, _PACKAGE, most_bytes).values():
        if relationship.kind == "officeDocument":
            return relationship.part
    return _USUAL_WORKBOOK


def _relationships(archive: ZipFile, source: str, most_bytes: int) -> dict[str, _Relationship]:
    """Those of one part, by their ids. A target is relative to that part's folder unless it starts with /."""
    folder, name = posixpath.split(source)
    listing = posixpath.join(folder, "_rels", f"{name}.rels")
    if listing not in archive.namelist():
        return {}
    found = {}
    for element in _parsed(archive, listing, most_bytes).iterfind("{*}Relationship"):
        target = posixpath.normpath(posixpath.join("/", folder, element.get("Target", "")))
        kind = posixpath.basename(element.get("Type", ""))
        found[element.get("Id", "")] = _Relationship(kind, target.lstrip("/"))
    return found


def _relationship_id(sheet: ElementTree.Element) -> str:
    """The attribute that is usually written r:id. ElementTree gives its name as {namespace}id."""
    return next((value for name, value in sheet.attrib.items() if name.endswith("}id")), "")


def _parsed(archive: ZipFile, part: str, most_bytes: int) -> ElementTree.Element:
    return ElementTree.fromstring(_unpacked(archive, part, most_bytes))


def _unpacked(archive: ZipFile, part: str, most_bytes: int) -> bytes:
    with archive.open(part) as file:
        return file.read(most_bytes)
