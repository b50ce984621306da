"""Puts an amendment into words for vendors. Its `why` and `approved_by` are for the record, and stay out."""

from datetime import date, timedelta

from indexmill.authoring.description import changes_in_words
from indexmill.definition import Basket, Definition


def amendment_text(definition: Definition, symbol: str, day: date) -> str:
    amendment = next(each for each in definition.amendments if each.effective == day)
    sentences = [f"The rules of {symbol} change on {day}, in: {', '.join(amendment.changes).replace('_', ' ')}"]
    sentences += changes_in_words(definition.on(day - timedelta(1)), definition.on(day))
    if isinstance(definition, Basket):
        sentences.append("A review follows the rules of its selection day")
    text = " ".join(f"{sentence.rstrip('.')}." for sentence in sentences)
    return f"{text} {amendment.announcement}" if amendment.announcement else text
