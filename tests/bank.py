"""Bank statements for tests. They are built from the published layouts, not taken from a bank."""

HEADINGS = "日付,摘要,出金,入金,残高"


def zengin(kind, *rows, line_end="\r\n", first_number=1):
    """Rows are (day of March 2026, yen, payer) and perhaps the payer's code."""
    account = "11234567" if kind == "01" else "00010001234567"
    records = [f"1{kind}0080331080301080331" + f"0005{'':15}001{'':15}{account}"]
    for number, (day, yen, payer, *code) in enumerate(rows, start=first_number):
        days, who = f"0803{day:02}" * 2, f"{''.join(code):0>10}{payer:48}"
        if kind == "01":  # a negative amount is a cancelled notice
            records.append(f"2{number:06}{days}{abs(yen):010}{0:010}{who}{'':30}{yen < 0:d}")
        else:
            way = 1 if yen > 0 else 2
            records.append(f"2{number:08}{days}{way}11{abs(yen):012}{0:012}{'':23}{who}")
    ins, outs = ([abs(row[1]) for row in rows if row[1] * sign > 0] for sign in (1, -1))
    if kind == "01":
        records.append(f"8{len(ins):06}{sum(ins):012}")
    else:
        records.append(f"8{len(ins):06}{sum(ins):013}{len(outs):06}{sum(outs):013}")
    return "".join(f"{each:200}{line_end}" for each in (*records, "9")).encode("cp932")


def download(*rows, headings=HEADINGS):
    return "".join(f"{each}\r\n" for each in (headings, *rows)).encode("cp932")


def load(office, content, *flags):
    path = office.folder / "statement"
    path.write_bytes(content if isinstance(content, bytes) else content.encode("cp932"))
    office.command("import_bank_statement", path, *flags)
