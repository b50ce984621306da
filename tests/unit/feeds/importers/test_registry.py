"""What holds for every importer, and for one that is added."""

from functools import cache

import pandas as pd
import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.importers import IMPORTERS, read_vendor_files
from indexmill.feeds.importers.importer import Content, ImportedData, Importer
from indexmill.market.tables import TABLES
from indexmill.research.importing import import_files
from tests.unit.feeds.examples import as_bytes
from tests.unit.feeds.importers.downloads import DOWNLOADS
from tests.unit.feeds.importers.stock_history import LAYOUTS


class TaxNotice(Importer):
    source, description, tables = "a notice", "One country's tax, in XML.", ("taxes",)

    def recognises(self, name, content):
        return content.data.startswith(b"<tax>")

    def read(self, name, content):
        country, percent = content.data.decode().removeprefix("<tax>").split()
        yield ImportedData(name, self.source, {"taxes": pd.DataFrame({"country": [country], "percent": [percent]})})


@cache
def example_sources():
    results = [each for name, text in DOWNLOADS.items() for each in read_vendor_files([(name, as_bytes(text))])]
    return {each.source for each in results} | {layout.source for layout in LAYOUTS.values()}


@pytest.mark.parametrize("importer", IMPORTERS, ids=lambda importer: importer.source)
def test_each_importer_reads_an_example(importer):
    assert importer.description and set(importer.tables) <= TABLES.keys()
    assert not importer.recognises("noise.bin", Content(b"\xff\x00", FileOptions()))
    assert importer.source in example_sources()


def test_a_file_that_is_no_table_is_offered_to_the_importers():
    files = [("notice.xml", b"<tax>CH 35")]
    with pytest.raises(InvalidInput, match="not a table"):
        read_vendor_files(files)
    (imported,) = read_vendor_files(files, importers=(*IMPORTERS, TaxNotice()))
    assert imported.frames["taxes"].to_dict("records") == [{"country": "CH", "percent": "35"}]


@pytest.mark.parametrize("piece", ["source", "description", "tables", "recognises", "read"])
def test_an_importer_that_lacks_a_piece_cannot_be_listed(piece):
    pieces = {name: value for name, value in vars(TaxNotice).items() if name != piece and name[0] != "_"}
    with pytest.raises(TypeError, match=piece):
        type("Incomplete", (Importer,), pieces)()


def test_an_importer_gives_only_the_tables_that_it_declares():
    class Misdeclared(TaxNotice):
        tables = ("rates",)

    with pytest.raises(TypeError, match="taxes"):
        read_vendor_files([("notice.xml", b"<tax>CH 35")], importers=[Misdeclared()])


@pytest.mark.parametrize(
    ("rows", "remedy"),
    [
        ("01/02/2024,A,1", "Give `--dates day-first` or `--dates month-first`, or write dates as 2024-01-31."),
        ('2024-01-02,A,"1,234"', "Give `--decimal point` or `--decimal comma`."),
        ("2024-01-02,A,1\n2024-01-02,A,2", "Remove one, or give `--duplicates first` or `--duplicates last`."),
    ],
)
def test_the_remedies_of_import_name_its_flags(tmp_path, rows, remedy):
    (tmp_path / "prices.csv").write_text(f"date,security,close\n{rows}\n")
    with pytest.raises(InvalidInput) as refused:
        import_files([tmp_path / "prices.csv"], tmp_path / "data")
    assert [problem.remedy for problem in refused.value.problems] == [remedy]
