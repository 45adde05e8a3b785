import io
import sys

from pipelines.cli.rows import print_rows


def test_csv_is_utf_8_whatever_the_code_page(monkeypatch):
    piped = io.TextIOWrapper(io.BytesIO(), "cp1252", "backslashreplace", newline="\r\n")
    monkeypatch.setattr(sys, "stdout", piped)
    print_rows(["household_id"], iter([("Łódź 東",)]), "csv")
    piped.flush()
    assert piped.buffer.getvalue().decode() == "household_id\nŁódź 東\n"
