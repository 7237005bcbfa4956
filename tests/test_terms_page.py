"""docs/terms.md has a row for every article, and names only tests that exist."""

import re

import pytest

from tests.conftest import ROOT

PAGE = ROOT / "docs/terms.md"
LINK = re.compile(r"\[`(test_\w+)`\]\(([^)]+)\)")
MOST_TESTS_A_ROW = 3


def numbered(last, prefix=""):
    return [f"{prefix} {number}".strip() for number in range(1, last + 1)]


KEY_FACTS = """
    ガス小売事業者 取次事業者 供給エリア お問い合わせ先 お申込み方法 契約の成立 適用開始日
    料金プランと適用条件 ガス料金の算定方法・算定期間 原料費調整制度 ガス料金の割引制度
    ガス料金の支払方法 設備に関する費用負担 その他の費用 供給圧力や熱量等 保安等に関するご協力
    お客さまからの解約・変更 供給または使用の制限等 書面の交付等 当社からの変更・解約
    当社へのスイッチング 個人情報の取扱い ドコモでんきサイト dポイント提供条件 dポイント還元率
    その他
"""
PLANS = (
    "一般料金 暖らんぷらん エネファームで発電エコぷらん エコウィルで発電エコぷらん "
    "湯ったりエコぷらん"
)
ARTICLES = {
    "Tokyo Gas: Gunma supply terms": numbered(49) + numbered(2, "附則") + numbered(11, "別表"),
    "Tokyo Gas: business discount": numbered(11) + numbered(2, "付則") + numbered(3, "別表"),
    "Docomo: Gunma supply terms": numbered(44) + numbered(2, "附則") + numbered(9, "別表"),
    "Docomo: key facts and tariffs": [
        *KEY_FACTS.split(),
        *(f"{plan}（{area}）" for area in ("東京地区等", "群馬地区他") for plan in PLANS.split()),
    ],
    "Ci: gas terms": [
        *numbered(37, "基本約款"),
        *numbered(1, "基本約款 付則"),
        *numbered(7, "基本約款 別表"),
        *numbered(6, "選択約款"),
        *numbered(2, "選択約款 付則"),
        *numbered(2, "選択約款 別表"),
        *(f"重要事項 {number}" for number in "①②③④⑤⑥⑦⑧⑨⑩⑪⑫"),
        *numbered(1, "重要事項 別表"),
    ],
}


def rows(document):
    """The cells of each row in the table under that heading."""
    section = PAGE.read_text().split(f"\n## {document}\n")[1].split("\n## ")[0]
    _header, *body = (line for line in section.splitlines() if line.startswith("| "))
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in body]


@pytest.mark.parametrize("document", ARTICLES)
def test_each_document_has_one_row_for_every_article(document):
    assert [article for article, _subject, _cover in rows(document)] == ARTICLES[document]


@pytest.mark.parametrize("document", ARTICLES)
def test_each_row_names_a_few_tests_or_says_why_it_is_outside(document):
    for article, subject, cover in rows(document):
        assert subject, article
        assert cover.startswith("Outside: ") or LINK.search(cover), article
        assert len(LINK.findall(cover)) <= MOST_TESTS_A_ROW, article


def test_every_test_that_is_named_is_in_the_file_that_it_links_to():
    text = PAGE.read_text()
    links = LINK.findall(text)
    assert len(links) == text.count("`test_"), "A test is named without a link"
    sources = {path: (PAGE.parent / path).read_text() for path in {path for _name, path in links}}
    assert {(name, path) for name, path in links if f"\ndef {name}(" not in sources[path]} == set()
