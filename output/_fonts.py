"""Fonts that can show a person's or a hospital's name, in whatever script it is written."""

import unicodedata
from collections.abc import Iterator
from functools import cache
from importlib.resources import files

_USUAL = "DejaVu Sans"  # comes with matplotlib: Latin, Greek, Cyrillic, Arabic and Hebrew


def east_asian_font() -> str:
    """The path of a font for Japanese, Chinese and Korean, which many computers lack."""
    return str(files("noto_cjk_sans_jp_regular") / "NotoSansCJKjp-Regular.otf")


def printable(text: str) -> tuple[str, list[str]]:
    """The text and the font families that it needs. A letter that no font has is spelt as its code."""
    families, letters = [_USUAL], []
    for letter in unicodedata.normalize("NFC", text):
        if letter == "\n" or unicodedata.category(letter) == "Cf":
            letters.append(letter if letter in "\n\u200c\u200d" else "")  # joiners shape Persian names
        elif unicodedata.category(letter) == "Cc":
            letters.append(" ")
        elif family := _family_with(letter):
            letters.append(letter)
            families.append(family)
        else:
            letters.append(f"[U+{ord(letter):04X}]")
    return "".join(letters), list(dict.fromkeys(families))


@cache
def _family_with(letter: str) -> str | None:
    return next((family for family in _families() if _has(family, letter)), None)


def _families() -> Iterator[str]:
    from matplotlib import font_manager

    yield _USUAL
    yield _east_asian_family()
    upright = {f.name for f in font_manager.fontManager.ttflist if f.style == "normal" and f.weight == 400}
    # These map letters to boxes, signs or coloured bitmaps.
    usable = (name for name in upright if not any(w in name for w in ("Last", "Emoji", "STIX", "cm")))
    yield from sorted(usable, key=lambda name: ("Sans" not in name, name))


@cache
def _east_asian_family() -> str:
    from matplotlib import font_manager
    from matplotlib.ft2font import FT2Font

    path = east_asian_font()
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name


def _has(family: str, letter: str) -> bool:
    from matplotlib import font_manager

    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False)
        return bool(font_manager.get_font(path).get_char_index(ord(letter)))
    except (OSError, RuntimeError, ValueError):  # a font that was removed or is damaged
        return False
