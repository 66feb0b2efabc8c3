"""Any text as LaTeX that prints it, needs no package, and compiles with pdflatex."""

from __future__ import annotations

import re
import unicodedata

# The characters that LaTeX itself has in mathematics, each followed by its command.
_SYMBOLS = r"""
    α \alpha  β \beta  γ \gamma  δ \delta  ε \varepsilon  ϵ \epsilon  ζ \zeta  η \eta  θ \theta  ϑ \vartheta  ι \iota
    κ \kappa  λ \lambda  μ \mu  ν \nu  ξ \xi  ο o  π \pi  ϖ \varpi  ρ \rho  ϱ \varrho  σ \sigma  ς \varsigma  τ \tau
    υ \upsilon  φ \varphi  ϕ \phi  χ \chi  ψ \psi  ω \omega  Γ \Gamma  Δ \Delta  ∆ \Delta  Θ \Theta  Λ \Lambda  Ξ \Xi
    Π \Pi  Σ \Sigma  Υ \Upsilon  Φ \Phi  Ψ \Psi  Ω \Omega  < <  > >  | |  − -  ≤ \leq  ⩽ \leq  ≥ \geq  ⩾ \geq  ≠ \neq
    ≈ \approx  ≃ \simeq  ≅ \cong  ∼ \sim  ≡ \equiv  ∝ \propto  ≪ \ll  ≫ \gg  ± \pm  ∓ \mp  × \times  ÷ \div  · \cdot
    ⋅ \cdot  ∗ \ast  ∘ \circ  • \bullet  ⋆ \star  ⊕ \oplus  ⊗ \otimes  ⊙ \odot  √ \surd  ∞ \infty  ∂ \partial
    ∇ \nabla  ∑ \sum  ∏ \prod  ∫ \int  ∈ \in  ∉ \notin  ⊂ \subset  ⊆ \subseteq  ⊃ \supset  ⊇ \supseteq  ∪ \cup  ∩ \cap
    ∧ \wedge  ∨ \vee  ¬ \neg  ∅ \emptyset  ∀ \forall  ∃ \exists  ⊥ \perp  ∥ \parallel  ‖ \|  ∠ \angle  → \rightarrow
    ← \leftarrow  ↔ \leftrightarrow  ⇒ \Rightarrow  ⇐ \Leftarrow  ⇔ \Leftrightarrow  ↑ \uparrow  ↓ \downarrow
    ⟨ \langle  ⟩ \rangle  ⌊ \lfloor  ⌋ \rfloor  ⌈ \lceil  ⌉ \rceil  ℓ \ell  ℏ \hbar  ℜ \Re  ℑ \Im  ° ^\circ  ′ '  ″ ''
    † \dagger  ‡ \ddagger  § \mathsection  ⁄ /
"""
_MATHS = dict(re.findall(r"(\S) (\S+)", _SYMBOLS))
_TEXT = {
    **{special: f"\\{special}" for special in "&%$#_{}"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),  # Greek capitals that look Latin
    **{"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}", "ı": r"\i{}"},
    **{"ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", '"': r'\texttt{"}'},
    **{"[": "{[}", "*": "{*}"},  # At the start of a row, the line break before it would take them as its options.
    **{"–": "--", "—": "---", "‘": "{}`", "`": "{}`", "’": "'", "“": "{}``", "”": "''", "…": r"\ldots{}"},
}
# Each combining accent, with its command in text and in mathematics.
_ACCENTS = {
    "\u0300": ("`", "grave"), "\u0301": ("'", "acute"), "\u0302": ("^", "hat"), "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"), "\u0306": ("u", "breve"), "\u0307": (".", "dot"), "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"), "\u030b": ("H", "ddot"), "\u030c": ("v", "check"), "\u0327": ("c", "underline"),
}  # fmt: skip


def escape(text: str) -> str:
    r"""LaTeX for `text`. What pdflatex cannot print shows there as its code, and as itself in XeLaTeX or LuaLaTeX.

    >>> print(escape("Δ ≤ 3 µs, 5% & more"))
    $\Delta$ $\leq$ 3 $\mu$s, 5\% \& more
    """
    letters = re.findall(r".[\u0300-\u036f]*", unicodedata.normalize("NFC", text), re.DOTALL)
    pairs = zip(letters, [*letters[1:], ""], strict=False)
    # LaTeX would join two hyphens into a dash.
    return "".join("-{}" if letter == following == "-" else _letter(letter) for letter, following in pairs)


def letters(latex: str) -> int:
    """About how many letters wide some LaTeX prints. A command counts as one."""
    return len(re.sub(r"[${}^_]", "", re.sub(r"\\([A-Za-z]+|.)", "x", latex)))


def wrapped(latex: str, width: int) -> list[str]:
    r"""Lines of about `width` letters, broken at spaces that are outside mathematics, groups and commands.

    >>> wrapped("mean of $a + b$ in all", 8)
    ['mean of', '$a + b$ in', 'all']
    """
    words: list[str] = []
    for piece in latex.split(" "):
        if words and _is_open(words[-1]):
            words[-1] += f" {piece}"
        else:
            words.append(piece)
    lines = words[:1]
    for word in words[1:]:
        if letters(longer := f"{lines[-1]} {word}") <= width:
            lines[-1] = longer
        else:
            lines.append(word)
    return lines


def _is_open(latex: str) -> bool:
    bare = re.sub(r"\\[^A-Za-z]", "x", latex)
    return bool(bare.count("$") % 2 or bare.count("{") > bare.count("}") or re.search(r"\\[A-Za-z]*$", bare))


def _letter(letter: str) -> str:
    """One character, with the combining accents that follow it."""
    if letter in _MATHS:
        return f"${_MATHS[letter]}$"
    if letter in _TEXT:
        return _TEXT[letter]
    if not letter.isprintable():
        return " "
    if letter.isascii():
        return letter
    plain = unicodedata.normalize("NFKD", letter)
    base, last = plain[:-1], plain[-1]
    if last in _ACCENTS and len(base) == 1:
        in_text, in_maths = _ACCENTS[last]
        if base in _MATHS:
            return rf"$\{in_maths}{{{_MATHS[base]}}}$"
        if base.isascii():
            return rf"\{in_text}{{{_letter(base)}}}"
    elif plain != letter and all(c.isascii() or c in _MATHS for c in plain):  # as for µ, ² and ½
        inner, place = "".join(map(_letter, plain)), unicodedata.decomposition(letter[0]).partition(" ")[0]
        return rf"\text{place[1:-1]}script{{{inner}}}" if place in ("<super>", "<sub>") else inner
    if len(letter) > 1:
        return "".join(map(_letter, letter))
    return rf"\ifdefined\Umathcode {letter}\else{{[U+{ord(letter):04X}]}}\fi{{}}"
