"""Bytes to text."""

import codecs
import re
import unicodedata

from nervetrace.analysis import InputError

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Each code page with the scripts that it is used for. Of those that fit equally well, the first wins.
_CODE_PAGES = {
    "cp1252": ("LATIN",),
    "mac_roman": ("LATIN",),
    "cp1250": ("LATIN",),
    "cp1251": ("CYRILLIC",),
    "cp1253": ("GREEK",),
    "cp949": ("HANGUL",),
    "gbk": ("CJK",),
    "cp932": ("CJK", "HIRAGANA", "KATAKANA"),
    "cp950": ("CJK",),
}
# The codes of each East Asian page's everyday characters: text in another page mostly falls outside them.
_EVERYDAY = {
    "cp949": (0xB0A1, 0xC8FE, 0xA1),
    "gbk": (0xB0A1, 0xF7FE, 0xA1),
    "cp932": (0x829F, 0x9872, 0x40),
    "cp950": (0xA440, 0xC67E, 0x40),
}
_SIGNS = "µμ°±²³×–—\u2018’“”€№℃\u00a0\u3000"
_PINYIN = "àáèéêìíòóùúü"  # the Western letters that the Chinese code page holds
_SAMPLE_BYTES = 1 << 16
_SAVE_AGAIN = "Save it again as 'CSV UTF-8' or xlsx."


def as_utf8(content: bytes, name: str) -> tuple[bytes, str | None]:
    """The same text in UTF-8, and a warning where its encoding had to be guessed."""
    if content.isascii() and not _wide_encoding(content):
        return content, _decode(content[:4096], name)[1]  # which refuses what is no text
    text, warning = _decode(content, name)
    return text.encode(errors="replace"), warning


def _decode(content: bytes, name: str) -> tuple[str, str | None]:
    encoding = _wide_encoding(content)
    if encoding:
        try:
            return content.decode(encoding), None
        except UnicodeDecodeError:
            raise InputError(f"{name} is cut short or damaged. {_SAVE_AGAIN}") from None
    head = content[:4096]
    if head.startswith(b"%PDF") or len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(f"{name} is not a table of text, whatever its name says. {_SAVE_AGAIN}")
    try:
        return content.decode("utf-8-sig"), None
    except UnicodeDecodeError:
        text, encoding = _guess(content.removeprefix(codecs.BOM_UTF8))
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text[:_SAMPLE_BYTES])
    shown = f", which gives '{example[0]}'" if example else ""
    return text, f"{name} does not state its encoding. It was read as {encoding}{shown}. Wrong? {_SAVE_AGAIN}"


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def _guess(content: bytes) -> tuple[str, str]:
    sample = b" ".join(line for line in content[:_SAMPLE_BYTES].splitlines() if not line.isascii())
    misfit = {page: _misfit(sample.decode(page, "replace"), page) for page in _CODE_PAGES}
    page = min(misfit, key=misfit.__getitem__)
    mixed = content.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", mixed[:_SAMPLE_BYTES]))
    sound = len(re.findall("[^\x00-\x7f\udc80-\udcff]", mixed[:_SAMPLE_BYTES]))
    if sound >= strays and misfit[page] > 0:  # UTF-8 into which another program wrote a few letters
        return re.sub("[\udc80-\udcff]", _western_letter, mixed), "UTF-8 mixed with cp1252"
    return content.decode(page, "replace"), page


def _western_letter(escaped: re.Match[str]) -> str:
    return escaped[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _misfit(text: str, page: str) -> float:
    """The share of words beyond ASCII that nobody who uses this code page would write."""
    words = {word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text) if not word.isascii()}
    return sum(not _is_likely(word, page) for word in words) / max(len(words), 1)


def _is_likely(word: str, page: str) -> bool:
    word = word.strip(_SIGNS)
    foreign = [letter for letter in word if not letter.isascii() and letter not in _SIGNS]
    if not foreign or (page == "gbk" and set(foreign) <= set(_PINYIN)):
        return True
    if not all(unicodedata.name(letter, "").startswith(_CODE_PAGES[page]) for letter in foreign):
        return False
    if page in _EVERYDAY:
        first, last, lowest_second_byte = _EVERYDAY[page]
        codes = [int.from_bytes(letter.encode(page)) for letter in foreign]
        return all(first <= code <= last and code % 256 >= lowest_second_byte for code in codes)
    usual_case = word.islower() or word.isupper() or word.istitle()
    if _CODE_PAGES[page] == ("LATIN",):
        return usual_case and (len(word) == 1 or len(foreign) <= 0.75 * len(word))
    return usual_case and len(foreign) == len(word)
