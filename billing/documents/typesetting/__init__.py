"""From a template to a PDF. WeasyPrint and the template are the only description of a page.

`whole.typeset` sets any HTML. For pages that come in thousands, describe each as a `sheets.Sheet`
and call `filling.sheet_pages`: WeasyPrint lays out each shape once (`forms`), and only the text is
set again (`paragraphs`, `faces`). `pdf.write` puts pages into a file. Those that import WeasyPrint
take a second to load, so import them where they are used.
"""
