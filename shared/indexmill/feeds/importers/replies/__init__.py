"""The importers of replies from vendors' APIs, which `fetch` saves as they come."""

from indexmill.feeds.importers.importer import Importer
from indexmill.feeds.importers.replies.central_banks import CENTRAL_BANK_REPLIES
from indexmill.feeds.importers.replies.eodhd import EodhdReplyImporter
from indexmill.feeds.importers.replies.massive import MassiveReplyImporter

REPLY_IMPORTERS: tuple[Importer, ...] = (*CENTRAL_BANK_REPLIES, EodhdReplyImporter(), MassiveReplyImporter())
