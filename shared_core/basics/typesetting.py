"""Short formulas, each written at once as plain text, as LaTeX and as Matplotlib's mathtext."""

from __future__ import annotations

import re
import string
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_LONGEST_TEXT = 48
_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))
# The command for each character that pdfLaTeX does not know.
_COMMANDS = _GREEK | {
    "ϕ": "phi",
    "ϑ": "vartheta",
    "ϴ": "Theta",
    "ϵ": "epsilon",
    "ħ": "hbar",
    "±": "pm",
    "ℓ": "ell",
    "†": "dagger",
    "∞": "infty",
    "⟨": "langle",
    "⟩": "rangle",
    "→": "to",
    "·": "cdot",
    "√": "surd",
    "⊗": "otimes",
    "⌊": "lfloor",
    "⌋": "rfloor",
}
_SUBSCRIPTS, _SUPERSCRIPTS = "₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹"
_IN_LATEX_TEXT = str.maketrans(
    {letter: rf"\{letter}" for letter in "#$%&_{}"}
    | {letter: rf"\ensuremath{{\{name}}}" for letter, name in _COMMANDS.items()}
    | {letter: rf"\ensuremath{{{letter}}}" for letter in "<>|"}
    | {letter: rf"\ensuremath{{{{}}_{n}}}" for n, letter in enumerate(_SUBSCRIPTS)}
    | {letter: rf"\ensuremath{{{{}}^{n}}}" for n, letter in enumerate(_SUPERSCRIPTS)}
    # The braces prevent ligatures, and hide a bracket from an optional argument.
    | {letter: f"{{{letter}}}" for letter in "-`'[]"}
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    | {'"': r"\texttt{\char34}", "−": r"\ensuremath{-}"}
)
_IN_FORMULA = str.maketrans({letter: rf"\{name} " for letter, name in _COMMANDS.items()})


@dataclass(frozen=True)
class Label:
    """A formula. ``latex`` and ``mathtext`` go between dollar signs, and ``+`` joins two.

    If it ``is_verbatim``, it is a user's text alone.
    """

    text: str = ""
    latex: str = ""
    mathtext: str = ""
    is_verbatim: bool = False

    def __add__(self, other: Label) -> Label:
        if not (self and other):
            return self or other
        return Label(
            self.text + other.text, self.latex + other.latex, self.mathtext + other.mathtext
        )

    def __bool__(self) -> bool:
        return bool(self.text)

    @property
    def width(self) -> int:
        """How many cells of a terminal the text takes."""
        return sum(map(cells, self.text))

    def join(self, parts: Iterable[Label]) -> Label:
        """As ``str.join``."""
        first, *rest = [*parts] or [Label()]
        return sum((self + part for part in rest), first)

    def grouped(self) -> Label:
        """In braces, so that a sign in front is not spaced as a difference."""
        return Label(self.text, f"{{{self.latex}}}", f"{{{self.mathtext}}}")

    def raised(self, exponent: Label) -> Label:
        """With a superscript."""
        text = exponent.text
        if re.fullmatch("-?[0-9]+|[-+†]", text):
            text = text.translate(str.maketrans("0123456789+-", _SUPERSCRIPTS + "⁺⁻"))
        else:
            text = f"^{text}" if re.fullmatch(r"[\w.]+", text) else f"^({text})"
        # A second superscript needs something of its own to stand on.
        stem = "{}" * ("^" in self.latex)
        return Label(
            self.text + text,
            f"{self.latex}{stem}^{{{exponent.latex}}}",
            f"{self.mathtext}{stem}^{{{exponent.mathtext}}}",
        )


BLANK = Label()


def cells(letter: str) -> int:
    """How many cells of a terminal a character takes."""
    is_wide = unicodedata.east_asian_width(letter) in "WF"
    return 0 if unicodedata.combining(letter) else 1 + is_wide


def formula(source: str, text: str | None = None) -> Label:
    """Our own LaTeX, which may have characters such as θ. By default its text is derived."""
    if text is None:
        text = re.sub(r"\\math[a-z]+|[{}]", "", source).replace("\\ ", " ")
        text = re.sub("(?<=_)[0-9]+", lambda m: "".join(_SUBSCRIPTS[int(n)] for n in m[0]), text)
        text = re.sub("_(?=[₀-₉])|(?<=^R)_(?=[xyz])", "", text)
    latex = source.translate(_IN_FORMULA)
    return Label(text, latex, latex)


def verbatim(text: str) -> Label:
    """A user's text, on one line and cut to fit a diagram. Nothing in it becomes markup."""
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
    text = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."
    quoted = re.sub(r"[\\${}]", r"\\\g<0>", text)
    return Label(text, rf"\text{{{text.translate(_IN_LATEX_TEXT)}}}", rf"\text{{{quoted}}}", True)


def variable(name: str) -> Label:
    """A user's name: in italics if it is one letter, as in "t[0]" or "B₂†", and else `verbatim`."""
    match = re.fullmatch(r"(.)([₀-₉]{0,9})(†?)(\[[0-9]{1,9}\])?", name)
    if not match or not (match[1] in _GREEK or match[1] in string.ascii_letters + "ℓ"):
        return verbatim(name)
    letter, index, dagger, place = match.groups("")
    index = f"_{{{unicodedata.normalize('NFKC', index)}}}" if index else ""
    return formula(letter + index + "^{†}" * bool(dagger) + f"{{{place}}}" * bool(place), name)
