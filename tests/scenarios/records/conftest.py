import pytest

from scenarios.records import read_record


@pytest.fixture
def saved(tmp_path):
    """Write text, bytes, or {sheet: rows} to a file."""

    def save(content, name="flows.csv"):
        path = tmp_path / name
        if isinstance(content, dict):
            import openpyxl

            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path := path.with_suffix(".xlsx"))
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **options: read_record(saved(content), **options)
