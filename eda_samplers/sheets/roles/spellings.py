"""Decides whether labels that differ only in case are one choice or several."""

import re
from collections import Counter
from collections.abc import Sequence

from ..text import plain

_ELEMENTS = (
    "A[cglmrstu]|B[aeir]?|C[adelorsu]?|Dy|E[ru]|Fe?|G[ade]|H[efgo]?|I[nr]?|Kr?|L[aiu]|M[gno]|N[abdei]?|Os?|P[bdrtu]?"
    "|R[abehnu]|S[bceimnr]?|T[abcehilm]|U|V|W|Xe|Yb?|Z[nr]"
)
_FORMULA = re.compile(rf"(?:{_ELEMENTS}|[\d()\[\].+-])+")
# In SMILES, a small letter is an atom of an aromatic ring, and a digit closes the ring.
_RING_SMILES = re.compile(r"(?=.*\d)(?:Cl|Br|[BCNOPSFIbcnops\d()=#@+/\\.%-]|\[[^\[\]]+\]){5,}")
LONGEST_SYMBOL = 2  # letters


def groups_of_spellings(spellings: Sequence[str]) -> list[list[str]]:
    """Group the spellings that are equal but for case and spaces, in the order in which they first occur."""
    groups: dict[str, list[str]] = {}
    for spelling in spellings:
        groups.setdefault(plain(spelling), []).append(spelling)
    return list(groups.values())


def case_matters(group: Sequence[str], counts: Counter[str]) -> bool:
    """Return whether spellings that are equal but for case name different things.

    They do if each is a chemical formula, as Co and CO are, or the SMILES of a ring. They also do if they are symbols
    of which each is used again and again, since a slip is rare.
    """
    if len({"".join(spelling.split()) for spelling in group}) < len(group):
        return False
    if all(_FORMULA.fullmatch(spelling) for spelling in group):
        return True
    if all(_RING_SMILES.fullmatch(spelling) for spelling in group):
        return True
    is_word = plain(group[0]) in ("no", "on")
    return not is_word and all(len(spelling) <= LONGEST_SYMBOL and counts[spelling] > 1 for spelling in group)
