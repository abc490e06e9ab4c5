"""Synthetic workbooks, written from the descriptions of their formats."""

import io
import re
import struct
import zipfile

import xlsxwriter

RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def edited(book, *replacements):
    """Return a zipped workbook with each (pattern, text) replaced in its parts."""
    archive = zipfile.ZipFile(io.BytesIO(book))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for pattern, text in replacements:
        assert any(re.search(pattern, part) for part in parts.values()), pattern
        parts = {name: re.sub(pattern, text, part) for name, part in parts.items()}
    return zipped(parts)


def xlsx(rows, hidden=None, **options):
    """A cell may be (number, format), or (formula, its stored result). `hidden` is a first tab."""
    with xlsxwriter.Workbook(file := io.BytesIO(), options) as book:
        tabs = [(book.add_worksheet("Old stock"), hidden)] if hidden else []
        tabs.append((book.add_worksheet("Export"), rows))
        if hidden:
            tabs[1][0].activate()
            tabs[0][0].hide()
        for tab, own in tabs:
            for r, row in enumerate(own):
                for c, cell in enumerate(row):
                    if not isinstance(cell, tuple):
                        tab.write(r, c, cell)
                    elif isinstance(cell[0], str):
                        tab.write_formula(r, c, cell[0], None, cell[1])
                    else:
                        tab.write(r, c, cell[0], book.add_format({"num_format": cell[1]}))
    return file.getvalue()


def ods(*rows):
    """A cell is text, or (attributes, the text shown)."""

    def cell(given):
        attributes, text = given if type(given) is tuple else ('o:value-type="string"', given)
        return f"<t:table-cell {attributes}>{text and f'<x:p>{text}</x:p>'}</t:table-cell>"

    names = zip("otx", ("office", "table", "text"), strict=True)
    spaces = (f'xmlns:{a}="urn:oasis:names:tc:opendocument:xmlns:{b}:1.0"' for a, b in names)
    rest = '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    body = "".join(f"<t:table-row>{''.join(map(cell, row))}{rest}" for row in rows)
    body += f'<t:table-row t:number-rows-repeated="1048000">{rest}'
    table = f'<o:body><o:spreadsheet><t:table t:name="Export">{body}</t:table></o:spreadsheet>'
    content = f"<o:document-content {' '.join(spaces)}>{table}</o:body></o:document-content>"
    return zipped(
        {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    )


def xlsb(*rows, is_1904=False):
    """A cell is text, a number, (number, format), or the code of an error as one byte."""
    formats = ["General"]

    def record(kind, data=b""):
        assert len(data) < 128
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(data)])
            + data
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def cell(column, value):
        value, format = value if isinstance(value, tuple) else (value, "General")
        formats.append(format)
        start = struct.pack("<II", column, len(formats) - 1)
        if isinstance(value, int):
            return record(2, start + struct.pack("<i", value << 2 | 2))
        if isinstance(value, float):
            return record(5, start + struct.pack("<d", value))
        return (
            record(3, start + value) if isinstance(value, bytes) else record(6, start + text(value))
        )

    def links(**targets):
        each = (
            f'<Relationship Id="{k}" Type="{RELATIONS}/{k}" Target="{t}"/>'
            for k, t in targets.items()
        )
        return f"<Relationships>{''.join(each)}</Relationships>"

    cells = b"".join(
        record(0, struct.pack("<I", line) + bytes(13)) + b"".join(map(cell, range(99), row))
        for line, row in enumerate(rows)
    )
    styles = [record(44, struct.pack("<H", 164 + n) + text(f)) for n, f in enumerate(formats)]
    styles += [
        record(617),
        *(record(47, struct.pack("<HH12x", 0, 164 + n)) for n in range(len(formats))),
    ]
    tab = record(156, bytes(8) + text("worksheet") + text("Export"))
    return zipped(
        {
            "_rels/.rels": links(officeDocument="xl/workbook.bin"),
            "xl/_rels/workbook.bin.rels": links(worksheet="sheet1.bin", styles="styles.bin"),
            "xl/workbook.bin": record(153, struct.pack("<I8x", is_1904)) + tab,
            "xl/styles.bin": b"".join(styles) + record(618),
            "xl/sheet1.bin": record(145) + cells + record(146),
        }
    )
