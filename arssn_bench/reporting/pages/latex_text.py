"""Turns any text into ASCII that pdflatex prints with no package and no choice of font encoding.

A character that LaTeX has no command for is printed as its code, such as [U+4E2D], so that its loss can be seen.
"""

import re
import unicodedata


def _commands(pairs: str) -> dict[str, str]:
    """Read words such as "∇nabla", each a character and then the name of its command."""
    return {word[0]: f"\\{word[1:]}" for word in pairs.split()}


_TEXT = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a row's \\, a bracket or a star would be read as its argument.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{
        character: f"{command}{{}}"
        for character, command in _commands(
            """\\textbackslash ~textasciitilde ^textasciicircum `textasciigrave ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi
            §S ¶P †dag ‡ddag …dots £pounds €texteuro ¥textyen ¢textcent ©copyright ®textregistered ™texttrademark
            ‰textperthousand ¡textexclamdown ¿textquestiondown ‘textquoteleft ’textquoteright “textquotedblleft
            ”textquotedblright —textemdash"""
        ).items()
    },
    **{"–": "--", "‐": "-{}", "⁄": "/", "∕": "/"},
}

_MATHEMATICS = {
    **{character: character for character in "<>|"},
    **{"−": "-", "∗": "*", "∶": ":", "≔": ":=", "≕": "=:", "′": "'", "°": r"^\circ", "ο": "o"},
    # These capitals look like Latin ones, and so have no commands.
    **{greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)},
    **_commands(
        """αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa λlambda μmu νnu ξxi
        πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega
        ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega
        ±pm ∓mp ×times ÷div ·cdot ⋅cdot ∘circ •bullet ∙bullet ⋆star ★star ⋄diamond ∖setminus ∩cap ∪cup ⊎uplus ⊓sqcap
        ⊔sqcup ∧wedge ∨vee ⊕oplus ⊖ominus ⊗otimes ⊘oslash ⊙odot ≀wr △bigtriangleup ▽bigtriangledown ◯bigcirc
        ≤le ≥ge ⩽le ⩾ge ≦le ≧ge ≪ll ≫gg ≺prec ≻succ ⪯preceq ⪰succeq ≼preceq ≽succeq ∼sim ≃simeq ≈approx ≅cong ≍asymp
        ≡equiv ≐doteq ∝propto ⊂subset ⊃supset ⊆subseteq ⊇supseteq ⊑sqsubseteq ⊒sqsupseteq ∈in ∊in ∋ni ⊢vdash ⊣dashv
        ⊨models ⊥perp ⟂perp ⊤top ∣mid ∥parallel ‖| ⋈bowtie
        ←leftarrow →rightarrow ↑uparrow ↓downarrow ↔leftrightarrow ↕updownarrow ⇐Leftarrow ⇒Rightarrow ⇑Uparrow
        ⇓Downarrow ⇔Leftrightarrow ⇕Updownarrow ↖nwarrow ↗nearrow ↘searrow ↙swarrow ↦mapsto ↩hookleftarrow
        ↪hookrightarrow ⇀rightharpoonup ↼leftharpoonup ⇌rightleftharpoons ⟵longleftarrow ⟶longrightarrow
        ⟷longleftrightarrow ⟸Longleftarrow ⟹Longrightarrow ⟺Longleftrightarrow ⟼longmapsto
        ∞infty ∂partial ∇nabla ∆Delta √surd ∀forall ∃exists ¬neg ∅emptyset ∠angle ℓell ℏhbar ℘wp ℜRe ℑIm ℵaleph
        ∑sum ∏prod ∐coprod ∫int ∮oint ⋂bigcap ⋃bigcup ⋀bigwedge ⋁bigvee ⨁bigoplus ⨂bigotimes ⨀bigodot
        ⟨langle ⟩rangle 〈langle 〉rangle ⌈lceil ⌉rceil ⌊lfloor ⌋rfloor ⋯cdots ⋮vdots ⋱ddots ♭flat ♮natural ♯sharp"""
    ),
}

# Most papers load amssymb, and a table must compile in the others too.
_WITH_AMSSYMB = _commands(
    """≲lesssim ≳gtrsim ⪅lessapprox ⪆gtrapprox ≶lessgtr ≷gtrless ⋘lll ⋙ggg ≜triangleq ≊approxeq ⊊subsetneq ⊋supsetneq
    ∴therefore ∵because ∁complement □square ■blacksquare ∎blacksquare ◊lozenge ⊞boxplus ⊠boxtimes ⋉ltimes ⋊rtimes
    ⊲vartriangleleft ⊳vartriangleright ⊺intercal ⇉rightrightarrows ⇝rightsquigarrow ↠twoheadrightarrow ✓checkmark
    ϝdigamma"""
)

# Each combining mark has its command in text, and then in mathematics.
_ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0305": ("=", "overline"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", ""),
    "\u030c": ("v", "check"),
    "\u0323": ("d", ""),
    "\u0327": ("c", ""),
    "\u0338": ("", "not"),
    "\u20d7": ("", "vec"),
}
_WITH_ITS_MARKS = re.compile(".[\u0300-\u036f\u20d0-\u20ff]*", re.DOTALL)
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}


def latex_of(text: str) -> str:
    """Return LaTeX that prints one line of text."""
    pieces = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", text))  # two hyphens would join into a dash
    return "{}".join("".join(map(_with_marks, _WITH_ITS_MARKS.findall(piece))) for piece in pieces)


def unprintable(text: str) -> list[str]:
    """List the characters that `latex_of` can give only as their codes."""
    clusters = dict.fromkeys(_WITH_ITS_MARKS.findall(unicodedata.normalize("NFC", text)))
    return [cluster for cluster in clusters if "U+" in _with_marks(cluster) and cluster not in _WITH_AMSSYMB]


def _with_marks(cluster: str) -> str:
    """Return LaTeX for a character and the combining marks that follow it, such as é, θ̂ or ≠."""
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if marks and all(mark in _ACCENTS for mark in marks):
        in_text, in_mathematics = zip(*(_ACCENTS[mark] for mark in marks), strict=True)
        if base.isascii() and base.isalpha() and len(marks) == 1 and in_text[0]:
            return f"\\{in_text[0]}{{{base}}}"
        formula = base if re.fullmatch("[A-Za-z0-9=]", base) else _MATHEMATICS.get(base)
        if formula and all(in_mathematics):
            for accent in in_mathematics:
                formula = rf"\not {formula}" if accent == "not" else f"\\{accent}{{{formula}}}"
            return f"${formula}$"
    return "".join(map(_character, cluster))


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATHEMATICS:
        return f"${_MATHEMATICS[character]}$"
    if " " <= character <= "~":
        return character
    if unicodedata.category(character) == "Cf":  # such as a zero-width space, which prints nothing
        return ""
    code = f"{{[}}U+{ord(character):04X}{{]}}"
    if command := _WITH_AMSSYMB.get(character):
        return _if_defined(command, command, code)
    if (plain := unicodedata.normalize("NFKC", character)) == character:
        return code
    if script := _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0]):
        return f"{script}{{{latex_of(plain)}}}"
    name = unicodedata.name(character, "")
    if re.fullmatch("[A-Z]", plain) and "SCRIPT" in name:
        return rf"$\mathcal{{{plain}}}$"
    if re.fullmatch("[A-Z]", plain) and "DOUBLE-STRUCK" in name:
        return _if_defined(r"\mathbb", rf"\mathbb{{{plain}}}", rf"\textbf{{{plain}}}")
    return latex_of(plain)


def _if_defined(command: str, formula: str, otherwise: str) -> str:
    return rf"\ifdefined{command}${formula}$\else{{}}{otherwise}\fi{{}}"
