"""What the files of CAMELS-US share: cells between spaces and tabs."""


def with_spaces(text: bytes) -> bytes:
    """The text with spaces between all cells, though a spreadsheet has changed some of them."""
    has_decimal_commas = b";" in text or b"\t" in text
    text = text.replace(b",", b"." if has_decimal_commas else b" ")
    return text.translate(bytes.maketrans(b'\t;"', b"   "))
