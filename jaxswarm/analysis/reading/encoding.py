"""From the bytes of a text file, however it was saved, to its text."""

import codecs
import re

# UTF-32's marks come first, because one of them begins with one of UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
# Bytes that are all letters in one of these are also valid GBK, more often than not.
_OTHER_SCRIPTS = {
    "cp949": "\uac00-\ud7a3\u3000-\u303f\uff01-\uff5e\xb1\xb7\xd7",
    "cp1251": "\u0410-\u044f\u0401\u0451\u0404\u0454\u0406\u0456\u0407\u0457\u2116\xab\xbb\xb0\xb1",
}


def _is_chinese(data: bytes) -> bool:
    """Whether it is common GBK with two Chinese characters in a row, and nothing else fits."""
    for encoding, letters in _OTHER_SCRIPTS.items():
        if not re.search(f"[^\0-\x7f{letters}]", data.decode(encoding, "replace")):
            return False
    text = data.decode("gb2312", "replace")
    is_other = re.search("[\ufffd\u3040-\u30ff]", text)  # Invalid, or Japanese kana.
    return not is_other and re.search("[\u4e00-\u9fff]{2}", text) is not None


def _detect_encoding(data: bytes) -> str:
    start = data[:4096]
    if start.count(0) > len(start) / 8:
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        if _is_chinese(data):
            return "gbk"
    return "utf-8"


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text and its encoding. A byte-order mark overrides `encoding`."""
    if data.startswith(_OLD_WORKBOOK):
        raise ValueError("this is an .xls or a locked workbook; save it as .xlsx, with no password")
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = next(marked, None) or encoding or _detect_encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff"), encoding
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}; try utf-8, gbk or cp1252") from None
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        line = len(re.findall("\r\n?|\n", before)) + 1
        raise ValueError(
            f"line {line}: the bytes {data[error.start : error.end + 3]!r} are not {encoding}; "
            "save the file as CSV UTF-8, or name its encoding, such as cp1252 (Western), "
            "cp1251 (Cyrillic), gbk (Chinese), cp949 (Korean) or cp932 (Japanese)"
        ) from None
