"""Excel's workbooks as rows of text: .xlsx by the library calamine, and .xls by xlrd.

In this module a *cell* is a spreadsheet's. One that holds an error, such as #N/A, must come out as
that text. If it came out empty, its row could be skipped without a word.
"""

import contextlib
import functools
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterator

from cellagents.output.option_names import option
from pde_companion.inputs.checks import InputError, check_choice

from .file_rows import SAMPLE_ROWS, Row, Sheet
from .numbers import has_number

# The bytes with which the two kinds begin. An .xlsx file is a zip archive of XML files.
_XLSX_START = b"PK\x03\x04"
_XLS_START = b"\xd0\xcf\x11\xe0"

_CALAMINE_MOST_CELLS = 100_000_000  # It refuses a larger sheet by itself.
_BYTES_PER_CELL = 4  # This turns a limit on a workbook's bytes into one on a sheet's cells.
_TOO_MANY_CELLS = (
    "a sheet spans too many cells; delete any stray ones far from the table, or save it as CSV."
)

# In a sheet's XML a cell opens as in <c r="B12" t="e">, where r is its place and t="e" marks an
# error. An empty cell's tag closes itself with a slash.
_ERROR_TYPE = re.compile(rb' t="e"(?=[^<>]*>)')
_FILLED_CELL = re.compile(rb'[<:]c [^<>]{0,99}?\br="([A-Z]{1,3})(\d{1,9})"[^<>/]{0,99}>')

# Each sheet's title, with a function that yields the values in each of its rows.
Sheets = dict[str, Callable[[], Iterator[list[object]]]]


def is_workbook(content: bytes) -> bool:
    """Whether the file begins as a workbook does. So does any zip archive or Office document."""
    return content.startswith((_XLSX_START, _XLS_START))


def open_workbook(content: bytes, sheet: str | None, decimal: str | None, limit: int) -> Sheet:
    """Open the named sheet, or else the one with a table.

    Args:
        content: The file's bytes.
        sheet: The sheet's name, if the user gave it.
        decimal: The decimal mark, if the user gave it. The workbook's numbers are written with it.
        limit: The most bytes to unpack.
    """

    def as_text(value: object) -> str:
        if type(value) is not float:
            return str(value)
        # A workbook keeps the whole number 7 as 7.0, but its user sees "7".
        return str(value).removesuffix(".0").replace(".", decimal or ".")

    def rows(title: str) -> Iterator[Row]:
        with _library_errors_explained():
            for line, values in enumerate(sheets[title](), start=1):
                fields = list(map(as_text, values))
                if "".join(fields).strip():
                    yield line, fields

    with _library_errors_explained():
        is_xlsx = content.startswith(_XLSX_START)
        sheets = _xlsx_sheets(content, limit) if is_xlsx else _xls_sheets(content)
    if sheet is None:
        sheet = _sheet_with_table({title: rows(title) for title in sheets})
    title = check_choice("the sheet", sheet, sheets)
    return Sheet(functools.partial(rows, title), notes=(f"sheet {title!r}",))


def _sheet_with_table(sheets: dict[str, Iterator[Row]]) -> str:
    """The title of the only sheet with numbers, or of the first if none has any."""
    rows_with_numbers = {}
    for title, rows in sheets.items():
        sample = itertools.islice(rows, SAMPLE_ROWS)
        rows_with_numbers[title] = sum(has_number(fields) for _, fields in sample)
    # A sheet with one row of numbers may be only notes, so it counts only if no sheet has more.
    tables = [title for title, count in rows_with_numbers.items() if count > 1]
    if not tables:
        tables = [title for title, count in rows_with_numbers.items() if count == 1]
    if len(tables) > 1:
        listed = ", ".join(map(repr, tables))
        raise InputError(f"the sheets {listed} all hold numbers; choose one ({option('sheet')}).")
    if tables:
        return tables[0]
    return next(iter(sheets), "")


@contextlib.contextmanager
def _library_errors_explained() -> Iterator[None]:
    """Turn whatever the libraries raise on a bad workbook into an `InputError`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is not an Exception.
        if "Cell limit" in str(error):
            raise InputError(_TOO_MANY_CELLS) from error
        raise InputError(
            "it is a damaged workbook, one with a password, a zip archive or another kind of "
            "document; save the table as .xlsx or .csv."
        ) from error


def _xlsx_sheets(content: bytes, limit: int) -> Sheets:
    from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(_prepare_for_calamine(content, limit))

    @functools.lru_cache(maxsize=1)  # Loading is slow and a sheet may be large, so one is kept.
    def load_sheet(title: str) -> CalamineSheet:
        return book.get_sheet_by_name(title, load_merged_cells=False)

    def rows(title: str) -> Iterator[list[object]]:
        sheet = load_sheet(title)
        # calamine drops empty columns on the left. Put them back, so that column 3 is column C.
        _, first_column = sheet.start or (0, 0)
        return ([*[""] * first_column, *values] for values in sheet.iter_rows())

    return {
        sheet.name: functools.partial(rows, sheet.name)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _prepare_for_calamine(content: bytes, limit: int) -> io.BytesIO:
    """Check the archive's size, and copy it with errors marked as text, which calamine keeps."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    archive.getinfo("[Content_Types].xml")  # calamine would also open other kinds, unguarded.
    if "xl/workbook.bin" in archive.namelist():
        raise InputError("it is an .xlsb file; save it as .xlsx or .csv.")
    if sum(entry.file_size for entry in archive.infolist()) > limit:
        raise InputError(
            f"the workbook unpacks to over {limit // 10**6} MB; save the needed columns as CSV."
        )
    # calamine holds the whole rectangle of a sheet, so one stray cell far away can fill the memory.
    # Measuring that rectangle takes time, and is needless if calamine's own limit is the lower.
    most_cells = limit // _BYTES_PER_CELL
    must_measure = most_cells < _CALAMINE_MOST_CELLS

    prepared = io.BytesIO()
    with zipfile.ZipFile(prepared, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):  # An archive can list a name twice.
            xml = archive.read(name)
            if must_measure and _cells_spanned(xml) > most_cells:
                raise InputError(_TOO_MANY_CELLS)
            copy.writestr(name, _ERROR_TYPE.sub(b' t="str"', xml))
    prepared.seek(0)
    return prepared


def _cells_spanned(xml: bytes) -> int:
    """The number of cells from A1 to a sheet's last filled row and column."""
    places = _FILLED_CELL.findall(xml)
    column_letters = {letters for letters, _ in places}
    width = max(map(_column_number, column_letters), default=0)
    height = max((int(row) for _, row in places), default=0)
    return width * height


def _column_number(letters: bytes) -> int:
    """Column A is 1, Z is 26, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + (letter - ord("A") + 1)
    return number


def _xls_sheets(content: bytes) -> Sheets:
    """calamine reads .xls too, but there nothing makes it tell an error from an empty cell."""
    import xlrd

    # Without a log file of its own, xlrd would print its remarks to the user's terminal.
    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())

    def value_of(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: xlrd.sheet.Sheet) -> Iterator[list[object]]:
        return ([value_of(cell) for cell in cells] for cells in sheet.get_rows())

    return {sheet.name: functools.partial(rows, sheet) for sheet in book.sheets()}
