"""What people call the columns of a table of sizes, energies and errors."""

import re

from bethesg.files.text_input import plain
from bethesg.mc.kernels.layout import MAGNETIC
from bethesg.mc.records import WATCHED

_OF_A_MEAN = (*MAGNETIC, "m_binder", "cut_share")
OBSERVABLES = (
    "U",
    "q2_mean",
    "R",
    "q4_mean",
    "q_link",
    "C",
    "binder",
    "q_mean",
    "magnetisation",
    "F",
    "S",
    *_OF_A_MEAN,
)
AMBIGUOUS = ("F", "S")
"""Letters that also head columns of fractions, samples, seconds or standard deviations."""

VERDICTS = ("equilibrated", *(f"{name}_equilibrated" for name in WATCHED))
GENERIC_ERROR, SKIPPED = "err", "-"

_ALIASES = {
    "N": "n size sizes systemsize nspins spins numspins nsites sites nodes numberofspins",
    "T": "t temp temperature",
    "beta": "beta β",
    "U": "u un umean meanu e en emean energy energies meanenergy internalenergy energyperspin energypersite",
    "q2_mean": "q2 q2mean qsquared",
    "q4_mean": "q4 q4mean",
    "R": "r",
    "q_link": "qlink linkoverlap",
    "C": "specificheat cv",
    "binder": "binder binderratio",
    "q_mean": "qmean",
    "magnetisation": "magnetisation magnetization",
    "m_abs": "mabs absm",
    "m2_mean": "m2mean",
    "m4_mean": "m4mean",
    "m_binder": "mbinder",
    "cut_share": "cutshare",
    "F": "f freeenergy freeenergyperspin freeenergypersite",
    "S": "s entropy entropyperspin entropypersite",
    **{name: name.replace("_", "").lower() for name in VERDICTS},
    SKIPPED: "samples nsamples sweeps nsweeps seed graphs note notes comment comments label id index skip phase",
}
_NAMES = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()} | {"c": "C"}
_ERROR = "standarderror|uncertainty|errorbar|stderror|stderr|errors|error|sigma|delta|errs|err|unc|sem|se|σ|δ|d"

_FACTOR = r"(?:10+|10[2-9]|10\s*(?:\^|\*\*|(?=[-−]))[{(]?[-−]?\d+[})]?|1e[-+]?\d+)"
_SCALED = re.compile(rf"^-\s*[^\W\d]|(?<=.)(?<!68)(?<!68 )%|[(\[]\s*(?:[x×*/·]|in units of|in)?\s*{_FACTOR}\s*[)\]]")


def is_scaled(heading: object) -> bool:
    """Whether a heading says that its numbers are not the plain values: ``-U``, ``err (%)`` or ``dU [1e-4]``."""
    return bool(_SCALED.search(plain(str(heading)).strip().lower()))


def meaning(heading: object) -> str | None:
    """Return our name for a column, `GENERIC_ERROR`, `SKIPPED`, or None if the heading is unknown."""
    text = plain(str(heading)).strip().lower()
    if text in ("±", "+/-", "+-"):
        return GENERIC_ERROR
    text = re.sub(r"^\d+[:.)]", "", text).partition("±")[0]
    # What stands in brackets may be part of the name, err(U), or a unit, U [J].
    for candidate in (text, re.sub(r"[(\[].*?[)\]]", "", text)):
        word = re.sub(r"[\W_]", "", candidate)
        if word in _NAMES:
            return _NAMES[word]
        if not word or word.startswith("unnamed"):
            return SKIPPED
        if re.fullmatch(_ERROR, word) and word != "d":
            return GENERIC_ERROR
        for error in _ERROR.split("|"):
            for rest in (word.removeprefix(error), word.removesuffix(error)):
                if _NAMES.get(rest) in OBSERVABLES:
                    return f"{_NAMES[rest]}_err"
    return None
