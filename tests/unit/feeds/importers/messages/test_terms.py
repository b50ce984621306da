"""What one invented message means."""

import pytest

from indexmill.errors import InvalidInput
from tests.unit.feeds.importers.messages.made import (
    OTHER,
    RIGHTS,
    SHARE,
    block,
    cancellation,
    cash,
    dividend,
    mt564,
    option,
    outcome,
    read,
    sample,
    shares,
)

DAY = "2024-03-06"
ONE_DOLLAR = ("dividend", DAY, 1, "USD")
GROSS = cash(":92F::GRSS//USD1,")
PRICE = cash(":90B::PRPP//ACTU/USD2,5", direction="DEBT")


def rights_for_each_share(ratio):
    return block("INTSEC", f":35B:ISIN {RIGHTS}", f":92D::RTUN//{ratio}")


@pytest.mark.parametrize(
    ("message", "terms"),
    [
        (mt564("SPLF", option("SECU", shares("NEWO//3,/2,"))), ("split", DAY, 1.5)),
        (mt564("SPLF", option("SECU", shares("ADEX//3,/2,"))), ("split", DAY, 2.5)),
        (mt564("BONU", option("SECU", shares("NEWO//11,/10,"))), ("stock_dividend", DAY, 0.1)),
        (mt564("DVSE", option("SECU", shares("ADEX//1,/10,"))), ("stock_dividend", DAY, 0.1)),
        (mt564("SOFF", option("SECU", shares("ADEX//1,/4,", OTHER))), ("spin_off", DAY, 0.25, OTHER)),
        (mt564("MRGR", option("CASH", cash(":90B::OFFR//ACTU/EUR9,"))), ("acquisition", DAY, 9, "EUR")),
        (mt564("CAPD", option("CASH", GROSS)), ("return_of_capital", DAY, 1, "USD")),
        (mt564("BRUP"), ("insolvency", DAY)),
        (dividend("1,250"), ("dividend", DAY, 1.25, "USD")),
        (dividend(details=":22F::DIVI//SPEC"), ("special_dividend", DAY, 1, "USD")),
        (dividend(details=":98A::EFFD//20240311"), ONE_DOLLAR),
        (dividend(sender=None), ONE_DOLLAR),
        (mt564("DVOP", option("SECU", shares("ADEX//1,/9,")), option("CASH", GROSS, default="N")), ONE_DOLLAR),
        (mt564("DVCA", option("CASH", ":92H::GRSS//USD1,/ACTU", cash(":92J::GRSS//INCO/USD0,4"))), ONE_DOLLAR),
        (mt564("DVCA", option("CASH", cash(":19B::GRSS//USD7000,", ":92F::GRSS//USD1,"))), ONE_DOLLAR),
        (mt564("DVCA", option("CASH"), details=":92F::GRSS//USD1,"), ONE_DOLLAR),
        (
            mt564("RHTS", rights_for_each_share("1,/3,"), option("EXER", shares("NEWO//3,/5,"), PRICE, default="N")),
            ("rights", DAY, "USD", 0.2, 2.5),
        ),
        (
            sample(
                "dvca-special", "<Dt>2026-04-16</Dt>", "<Dt><Dt>2024-03-06</Dt></Dt>", "SPEC", "FINL", ">15<", ">1<"
            ),
            ONE_DOLLAR,
        ),
    ],
)
def test_terms(message, terms):
    assert outcome(message) == ([terms], "")


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (dividend(status="PREU"), "not confirmed"),
        (dividend(status="COMU"), "not confirmed"),
        (dividend(ex="UKWN", details=":98A::RDTE//20240307\n:98A::EFFD//20240307"), "ex-date is unknown"),
        (dividend(ex=None, details=":98A::RDTE//20240307"), "ex-date is unknown"),
        (dividend("0,"), "no gross rate"),
        (mt564("DVCA", option("CASH", cash(":92K::GRSS//UKWN"))), "UKWN"),
        (mt564("DVCA", option("CASH", cash(":92H::GRSS//USD1,/INDI"))), "indicative"),
        (mt564("DVCA", option("CASH", cash(":92F::NETT//USD1,", ":92J::GRSS//INCO/USD1,"))), "no gross rate"),
        (mt564("DVCA", option("CASH", GROSS, GROSS)), "more than one gross rate"),
        (mt564("DVCA", option("CASH", GROSS, default="N")), "no single default option"),
        (mt564("MRGR", option("CASE", shares("NEWO//1,/2,", OTHER))), "no cash price"),
        (mt564("MRGR", option("CASH", cash(":90B::OFFR//PREM/USD9,"))), "not an amount"),
        (mt564("SOFF", option("SECU", shares("ADEX//1,/4,", OTHER), shares("ADEX//1,/2,", RIGHTS))), "more than one"),
        (mt564("DVSE", option("SECU", shares("ADEX//1,/4,", OTHER))), f"paid in {OTHER}"),
        (mt564("RHTS", option("EXER", shares("NEWO//3,/5,"), PRICE)), "how many new shares"),
    ],
)
def test_terms_that_wait(message, reason):
    actions, waiting = outcome(message)
    assert actions == [] and reason in waiting


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (dividend("1.5"), "format"),
        (dividend("1,234,5"), "format"),
        (dividend("N1,"), "negative"),
        (dividend(ex="20240230"), "not a date"),
        (dividend(isin="TOOSHORT"), "not an ISIN"),
        (dividend(id="NONREF"), "NONREF"),
        (dividend()[:-2], "cut short"),
        (dividend().replace(":16S:CASHMOVE\n", ""), "not open"),
        (mt564("SPLR", option("SECU", shares("NEWO//8,/1,"))), "cannot leave 8 shares"),
        (mt564("SPLF", option("SECU", shares("NEWO//2,/0,"))), "not above zero"),
        (sample("dvca-special", ">15<", ">1,500<"), "not a number"),
    ],
)
def test_a_bad_message_is_refused_and_the_others_in_its_file_are_read(message, cause):
    good = sample("rhts") if message.startswith("<") else sample("dlst")
    (problem,) = read(f"{good}\n{message}").problems
    assert cause in problem.cause and problem.line > good.count("\n")
    assert len(outcome(f"{good}\n{message}")[0]) == 1


def test_a_cusip_serves_where_there_is_no_isin():
    assert read(dividend().replace(f"ISIN {SHARE}", "/US/MADE00002\nA NAME")).rows["security"].item() == "MADE00002"


@pytest.mark.parametrize("between", ["", "$", "\r\n$\r\n", "\x03\x01"])
def test_several_to_a_file_with_other_events_counted(between):
    acknowledgement = "{1:F21TESTDE20AXXX0000000000}{4:{177:2403010900}{451:0}}"
    confirmation = dividend("9,", id="E2").replace("I564", "I566")
    messages = [acknowledgement, dividend(), mt564("MEET"), mt564("MEET"), confirmation, sample("dlst")]
    text = between.join(messages).replace("\n", "\r\n")
    assert sorted(terms[0] for terms in outcome(text)[0]) == ["delisting", "dividend"]
    assert "2 of MEET, 1 of MT566" in read(text).warnings[0].cause


def test_the_sender_of_a_delivered_message_is_in_its_second_block():
    delivered = dividend(sender="OURSDE20").replace(
        "I564TESTDE20XXXXN", "O5640900240301CUSTGB20AXXX00000000002403010900N"
    )
    assert read(delivered).rows["sender"].item() == "CUSTGB20"


def test_the_cancellation_of_a_payment_advice_leaves_the_event():
    assert outcome(dividend(), cancellation(details=":22F::ADDB//CAPA")) == ([ONE_DOLLAR], "")


def enveloped(created, *changes):
    document = sample("dvca-special", *changes).partition("?>")[2]
    sender = "<h:Fr><h:FIId><h:FinInstnId><h:BICFI>CUSTGB20XXX</h:BICFI></h:FinInstnId></h:FIId></h:Fr>"
    return (
        f'<Mail><h:AppHdr xmlns:h="urn:h">{sender}<h:CreDt>{created}</h:CreDt></h:AppHdr><Body>{document}</Body></Mail>'
    )


def test_each_document_has_the_header_before_it_and_supplements_are_skipped():
    supplement = f"<SplmtryData>{sample('rhts').partition('?>')[2]}</SplmtryData></CorpActnNtfctn>"
    later = enveloped("2026-03-02T09:00:00Z", ">15<", ">16<", "</CorpActnNtfctn>", supplement)
    text = f"<Batch>{later}{enveloped('2026-03-02T10:00:00+02:00')}</Batch>"
    assert outcome(text) == ([("special_dividend", "2026-04-16", 16, "USD")], "")
    assert read(text).rows["sender"].tolist() == ["CUSTGB20"] * 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_dtds_and_entities_are_refused_in_any_encoding(encoding):
    plain = sample("dvca-special", "UTF-8", encoding)
    assert len(outcome(plain.encode(encoding))[0]) == 1
    for declaration in ('<!DOCTYPE d [<!ENTITY a "15">]>', '<!DOCTYPE d SYSTEM "absent.dtd">'):
        with pytest.raises(InvalidInput, match="DTD or entities"):
            read(plain.replace("<Document", f"{declaration}<Document").encode(encoding))
    with pytest.raises(InvalidInput, match="undefined entity"):
        read(plain.replace(">15<", ">&a;<").encode(encoding))


@pytest.mark.parametrize("encoding", ["utf-7", "cp037", "utf-32-be"])
def test_an_encoding_that_hides_a_dtd_is_refused(encoding):
    text = sample("dvca-special", "UTF-8", encoding, "<Document", '<!DOCTYPE d [<!ENTITY a "15">]><Document')
    with pytest.raises(InvalidInput):
        read(text.encode(encoding).replace(b"<!", b"+ADwAIQ-"))


def test_deep_xml_is_refused():
    with pytest.raises(InvalidInput, match="nested"):
        read("<CorpActnNtfctn>" * 5000)
