"""Names print in the form that was asked for, or staff are told."""

from io import BytesIO

import pypdfium2
import pytest
import uharfbuzz as hb
from fontTools.pens.recordingPen import DecomposingRecordingPen
from fontTools.ttLib import TTFont
from pypdf import PdfReader

from billing.documents.archive import invoice_pdf
from billing.documents.contract import contract_pdf
from billing.documents.letter import Letter, letter_pdf
from billing.documents.mandate import mandate_pdf
from billing.documents.typesetting import fonts
from billing.documents.typesetting.whole import typeset
from billing.documents.unprintable import unprintable
from billing.models import Company, Contract, Customer, Hold, Invoice, PaymentMethod
from tests.office import on, pdf_pages

ONE_DOT = {"BIZ UDPGothic": "辻\U000e0100", "IPAmjMincho": "辻\U000e0102"}
IN_NO_FONT = "辻\U000e0150"


def embedded(resources):
    """The fonts of a page and of its artwork."""
    for font in resources.get("/Font", {}).values():
        file = font["/DescendantFonts"][0]["/FontDescriptor"]["/FontFile2"]
        yield TTFont(BytesIO(file.get_data()))
    for each in resources.get("/XObject", {}).values():
        yield from embedded(each.get("/Resources", {}))


def outline(font, name):
    font.getGlyphSet()[name].draw(pen := DecomposingRecordingPen(font.getGlyphSet()))
    return pen.value


def draws(pdf, family, character):
    """Whether the file holds the outline that this font has for the character."""
    source = fonts._font(family)
    find = source.get_variation_glyph if len(character) > 1 else source.get_nominal_glyph
    wanted = hb.SubsetInput()
    wanted.glyph_set.add(find(*map(ord, character)))
    alone = TTFont(BytesIO(hb.subset(source.face, wanted).blob.data))
    shape = outline(alone, alone.getGlyphName(1))
    assert shape
    return any(
        font["glyf"].glyphs[name].__dict__.get("data") and outline(font, name) == shape
        for font in embedded(PdfReader(BytesIO(pdf)).pages[0]["/Resources"])
        for name in font.getGlyphOrder()
    )


def papers():
    contract, day = Contract.objects.get(), on("02-10")
    letter = Letter(contract.customer, ("1000001", "見本町1"), day, "お知らせ", "本文")
    return {
        "invoice": invoice_pdf(Invoice.objects.get()),
        "address sheet": letter_pdf(letter, Company.current()),
        "contract": contract_pdf(contract, day),
        "mandate": mandate_pdf(PaymentMethod.objects.get(), day),
    }


@pytest.mark.parametrize("family", ONE_DOT)
def test_every_paper_has_the_form_that_the_selector_asks_for(office, family):
    office.first_bill(method="debit", name=f"{ONE_DOT[family]} 一葉")
    for paper, pdf in papers().items():
        assert draws(pdf, family, ONE_DOT[family]), paper
        assert not draws(pdf, "BIZ UDPGothic", "辻"), paper
    assert office.reports() == []


def test_forms_from_two_fonts_share_a_long_line():
    pdf, lacking = typeset(f"<p>{'𠮷'.join(ONE_DOT.values())}{'見本' * 30}</p>", "letter")
    assert all(draws(pdf, family, character) for family, character in ONE_DOT.items())
    assert lacking == ""


@pytest.mark.parametrize("name", [f"{ONE_DOT['IPAmjMincho']}ガス", "张见本ガス"])
def test_the_companys_own_name_on_a_filled_page(office, name):
    Company.objects.update(name=name)
    office.first_bill(method="debit")
    family, character = ("WenQuanYi Micro Hei", "张") if "张" in name else ("IPAmjMincho", name[:2])
    assert draws(invoice_pdf(Invoice.objects.get()), family, character)


@pytest.mark.parametrize("name", ["张 晓明", "김 민준", "Nguyễn Thị Hồng"])
def test_chinese_korean_and_vietnamese_names_print(office, name):
    office.first_bill(name=name)
    pdf = invoice_pdf(Invoice.objects.get())
    assert "".join(name.split()) in "".join(pdf_pages(pdf)[0].split())
    page = pypdfium2.PdfDocument(pdf)[0]
    text = page.get_textpage()
    place, _count = text.search(name[0]).get_next()
    left, bottom, right, top = text.get_charbox(place)
    crop = left, bottom, page.get_width() - right, page.get_height() - top
    assert page.render(scale=3, crop=crop).to_pil().convert("L").getextrema()[0] < 80
    assert office.reports() == []


def test_an_invoice_reports_a_form_that_no_font_has(office):
    office.first_bill(name=f"{IN_NO_FONT} 一葉")
    office.command("deliver")
    assert "(U+8FBB U+E0150), so invoice 00000001" in str(Hold.objects.get())
    assert unprintable(f"{IN_NO_FONT}{''.join(ONE_DOT.values())}张\ue000") == f"{IN_NO_FONT}\ue000"


@pytest.mark.parametrize("paper", ["contract", "mandate", "address sheet"])
def test_so_does_any_other_paper(office, paper):
    office.first_bill(method="debit", paper_notice="yes")
    office.command("deliver")
    Customer.objects.update(name=f"{IN_NO_FONT} 一葉")
    if paper == "contract":
        contract_pdf(Contract.objects.get(), on("02-10"))
    elif paper == "mandate":
        mandate_pdf(PaymentMethod.objects.get(), on("02-10"))
    else:
        office.letters("02-10")
    assert "(U+8FBB U+E0150), so our papers" in str(Hold.objects.get())
