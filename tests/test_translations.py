"""English is the source, and Japanese must keep up with it. No gettext tool is needed."""

import ast
import re

import polib
from django.utils.translation.template import templatize

from tests.conftest import ROOT

FOLDER = ROOT / "locale" / "ja" / "LC_MESSAGES"
MARKERS = {"_", "gettext", "gettext_lazy", "gettext_noop", "ngettext", "pgettext", "pgettext_lazy"}
LITERAL = r"""u?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""


def marked(source):
    """(context, message) for each marked string."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in MARKERS:
            texts = [each.value for each in node.args if isinstance(each, ast.Constant)]
            if texts:
                yield tuple(texts) if node.func.id.startswith("p") else (None, texts[0])


def messages_in_use():
    for app in ("accounts", "billing", "portal"):
        for path in (ROOT / app).rglob("*.py"):
            yield from marked(path.read_text("utf-8"))
    for path in (ROOT / "templates").rglob("*.*"):
        calls = rf"\b(?:[np]?gettext|_)\({LITERAL}(?:, {LITERAL})*"
        for call in re.findall(calls, templatize(path.read_text("utf-8"))):
            yield from marked(f"{call})")


def test_every_message_has_its_japanese():
    translated = {
        (e.msgctxt, e.msgid) for e in polib.pofile(FOLDER / "django.po") if e.translated()
    }
    assert set(messages_in_use()) == translated, "Run `make messages`, and translate what is new."


def test_the_catalogue_is_compiled():
    def texts(catalogue):
        return {(e.msgctxt, e.msgid): (e.msgstr, e.msgstr_plural) for e in catalogue}

    assert texts(polib.mofile(str(FOLDER / "django.mo"))) == texts(
        polib.pofile(FOLDER / "django.po")
    )


def test_every_notice_is_written_in_both_languages():
    japanese, english = (
        {path.name: path.read_text("utf-8") for path in folder.iterdir()}
        for folder in (ROOT / "templates" / "notices" / each for each in ("ja", "en"))
    )
    assert japanese.keys() == english.keys()
    assert [name for name, text in english.items() if re.search("[ぁ-ん]", text)] == []
