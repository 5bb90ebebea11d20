"""Cuts the figures' font down to the characters that a page's charts use, for the PDF files that the page saves."""

import base64
import io
import string
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from fontTools.subset import Options, Subsetter
from fontTools.ttLib import TTFont
from matplotlib import get_data_path

# The page's scripts write some of these themselves. With the rest, most reports can share one subset.
_USUAL = frozenset(string.ascii_letters + string.digits + string.punctuation + " −↓∞×–†’“”αγθλρ")
_PDF_EM = 1000


def embedded_font(texts: Iterable[str]) -> dict[str, Any]:
    """Return a TrueType file in base 64, with what a PDF must state about it. Lengths are in thousandths of an em.

    `glyphs` has the index and the width of the glyph for each character of `texts` that the font has. Under the empty
    text it has those of the box that stands for any other.
    """
    return _subset(_USUAL.union(*texts))


@cache
def _subset(characters: frozenset[str]) -> dict[str, Any]:
    options = Options(hinting=False, notdef_outline=True, name_IDs=["*"])  # the names hold the font's licence
    options.drop_tables = [*options.drop_tables, "FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    file = io.BytesIO()
    with TTFont(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"), recalcTimestamp=False) as font:
        subsetter = Subsetter(options)
        subsetter.populate(unicodes=map(ord, characters))
        subsetter.subset(font)
        font.save(file)
        head, lines = font["head"], font["hhea"]
        scale = _PDF_EM / head.unitsPerEm
        names = {"": ".notdef"} | {chr(code): name for code, name in font.getBestCmap().items()}
        return {
            "file": base64.b64encode(file.getvalue()).decode(),
            "glyphs": {
                key: [font.getGlyphID(name), round(font["hmtx"][name][0] * scale)] for key, name in names.items()
            },
            "box": [round(side * scale) for side in (head.xMin, head.yMin, head.xMax, head.yMax)],
            "ascent": round(lines.ascent * scale),
            "descent": round(lines.descent * scale),
        }
