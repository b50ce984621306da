"""The sources of exchange rates, interest rates, index levels and holdings."""

from indexmill.feeds.importers.bank_of_canada import BankOfCanadaImporter
from indexmill.feeds.importers.ecb import EcbImporter
from indexmill.feeds.importers.euribor import EuriborImporter
from indexmill.feeds.importers.fred import FredImporter
from indexmill.feeds.importers.importer import Importer

SERIES_IMPORTERS: tuple[Importer, ...] = (EcbImporter(), BankOfCanadaImporter(), FredImporter(), EuriborImporter())
