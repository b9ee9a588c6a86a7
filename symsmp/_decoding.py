"""From bytes to text, for files saved in any common encoding."""

from __future__ import annotations

import codecs
import re

from symsmp._errors import quoted, refusal

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "äöüß")
_WESTERN = (
    "äöüßé",
    "äáàâçéèêëíîïóöôúü",
    "àâçéèêëîïôùûœ",
    "áéíóúñü",
    "áàâãçéêíóôõú",
    "àèéìòù",
    "åæøé",
    "åäöé",
    "áðéíóúýþæö",
)
# Each code page with the alphabets that it serves. A statistical detector guesses badly from the few names in a log.
_CODE_PAGES = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "iso-8859-2": _CENTRAL[:1],
    "cp1254": ("çğıöşüâîûİ",),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґ",),
    "cp1253": ("αβγδεζηθικλμνξοπρςστυφχψωάέήίόύώϊϋ",),
}
_SIGNS = set("\xa0–—‘’“”„…×·°±µ€£§«»")
_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f](?:[A-Za-z]|[^\x00-\x7f])*")


def _is_plausible(text: str, alphabets: tuple[str, ...]) -> bool:
    runs = set(_WORD.findall(text))
    if any(re.search(r"\w[§«»±€£„“”]+\w", run) for run in runs):
        return False
    words = {word for run in runs for word in re.split(f"[{''.join(_SIGNS)}]", run.rstrip("²³"))}
    foreign = [word for word in words if not word.isascii()]
    if alphabets[0][0] > "\u0370":
        fits = not any(re.search("[A-Za-z]", word) for word in foreign) and any(len(word) > 2 for word in foreign)
    else:
        fits = not any(len(word) > 3 and not re.search("[A-Za-z]", word) and word.lower() != "żółć" for word in foreign)
    letters = {sign for word in foreign for sign in word if not sign.isascii()}
    return fits and any(all(sign in alphabet or sign.lower() in alphabet for sign in letters) for alphabet in alphabets)


def _legacy(data: bytes, source: str, fix: str) -> str:
    readings: dict[str, str] = {}
    for page, alphabets in _CODE_PAGES.items():
        text = data.decode(page, "replace")
        if "\ufffd" not in text and _is_plausible(text, alphabets):
            readings.setdefault(text, page)
    if len(readings) == 1:
        return next(iter(readings))
    if not readings:
        line = data[: re.search(rb"[\x80-\xff]", data).start()].count(b"\n") + 1  # type: ignore[union-attr]
        raise refusal(source, [f"line {line} is not UTF-8, nor in an encoding that can be recognised. {fix}"])
    first, second = list(readings)[:2]
    at = next(position for position, (a, b) in enumerate(zip(first, second)) if a != b)
    shown = [f"{quoted(text[max(0, at - 8) : at + 8].strip())} in {readings[text]}" for text in (first, second)]
    raise refusal(
        source,
        [f"its encoding is ambiguous: line {first.count(chr(10), 0, at) + 1} reads {' but '.join(shown)}. {fix}"],
    )


def decode(data: bytes, source: str, encoding: str | None = None, fix: str = "Save the file as UTF-8.") -> str:
    """Follow a byte-order mark; else UTF-16 if every other byte is zero; else UTF-8; else the one code page that fits."""
    chosen = encoding or next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if chosen is None and data[:200].count(0) > len(data[:200]) / 4:
        chosen = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise refusal(source, [f"there is no encoding {quoted(encoding)}. Try utf-8, cp1250 or cp1252."]) from None
    except UnicodeError:
        if chosen:
            raise refusal(source, [f"it is not valid {chosen}. {fix}"]) from None
        text = "\0" if b"\0" in data else _legacy(data, source, fix)
    if "\0" in text:
        raise refusal(source, ["it is not a text file. Check the path and the extension."])
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
