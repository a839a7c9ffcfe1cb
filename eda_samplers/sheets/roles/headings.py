"""What a heading suggests. A word is weak evidence, so the steps ask the cells to agree, or else raise a doubt."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from ..text import plain

_UNIT = re.compile(r"\s*(\(.*\)|\[.*\]|\s/\s?.+|, .+| in .+)$")
_NUMBERING = r"(id|no|nr|number|#|index)"
_STANDARD_ERROR = r"std ?err(?:or)?|standard error"
_IDENTITY = re.compile(
    rf"((sheet|run|sample|exp|expt|experiment|trial|row|entry) ?)?{_NUMBERING}|run|entry|experiment|trial"
    r"|(run|std|standard) ?order|row ?names?|unnamed \d+"
)
_NOTE = re.compile(
    r"notes?|comments?|remarks?|date|timestamp|operator|on front|failure|column \d+|predicted .*|.* as written"
    rf"|.*({_STANDARD_ERROR}).*"
)
_CODE = re.compile(
    r"(.* )?(id|no|nr|#|idx|code|barcode|catalog|catalogue|sku|cid)"
    r"|(cat|catalog|catalogue|cas|serial|test|reaction|article|item|part|product|order) number"
)
_PERSON = re.compile(
    r"who|initials|analyst|chemist|technician|experimenter|researcher|student|person|user|((done|run|made) )?by"
    r"|bearbeiter(in)?|pr[üu]fer(in)?|k[üu]rzel|op[ée]rateur|operador|operatore"
)
_CIRCUMSTANCE = re.compile(
    rf"(passage|channel|position|slot|rack|instrument|batch|lot|plate|supplier|vendor|manufacturer)( {_NUMBERING})?"
    r"|(.* )?price( .*)?|(in )?stock|location|(random |rng )?seed|random state"
)
_GROUPING = re.compile(
    r"(rep|replicate|replication|repeat|repetition|block|batch|plate|lot|fold|iteration|iter|round|generation|campaign)"
    rf"( {_NUMBERING})?"
)
_KIND = re.compile(r"(.* )?(type|kind|id|code|no|class|ligand|solvent|supplier|material|method|variety|machine)")
_MEASURED = re.compile(
    r"(.* )?(yield|purity|impurity|impurities|conversion|conv|selectivity|recovery|ee|de|ton|tof|sty|efficiency"
    r"|(peak|product|hplc|gc|lc|is|istd) area|absorbance|od\d*|titer|titre|viability|rsd|cv|response|result|outcome"
    r"|measured|observed|actual|loss|accuracy|acc|auc|f1|rmse|mse|mae|r2|score|rank|runtime|elapsed|cost"
    r"|appearance|status|observations?)( \d)?"
    r"|(measured|observed|actual) .*"
)
# These name settings too: the cost of a support vector machine, a loss factor, an outer diameter.
_AMBIGUOUS = re.compile(r"(.* )?(cost|loss|score|rank|efficiency|response|runtime|de|ton|cv|acc|od|r2|f1)( \d)?")
_READING = re.compile(r"(.* )?(area|intensity|signal|counts|peak)( .*)?")
_ERROR_OF_MEAN = rf"{_STANDARD_ERROR}|sem|se|s e m|s e"
_SCATTER = r"sd|s d|std? ?dev|std|standard deviation|sigma|error|err|uncertainty|±|\+/-"
_ERROR = re.compile(
    rf"(?:(?P<before>.+?) ?(?<![^\W_]))??(?:(?P<standard>{_ERROR_OF_MEAN})|{_SCATTER})(?: (?:of )?(?P<after>.+))?"
)


@lru_cache(maxsize=4096)
def words_of(heading: str) -> str:
    """Return a heading as plain words with single spaces: "Peak_area (a.u.)" gives "peak area"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200])
    return _words(_UNIT.sub("", plain(spaced)) or spaced)


def _words(text: str) -> str:
    return " ".join(re.sub(r"[_.:%]|(?<=\w)-", " ", plain(text[:200])).split())


def names_an_identity(heading: str) -> bool:
    """Return whether the heading is one for ids. With a unit, as in "run (min)", it is not."""
    return bool(_IDENTITY.fullmatch(_words(heading)))


def names_a_note(heading: str) -> bool:
    return bool(_NOTE.fullmatch(_words(heading)))


def names_a_code(heading: str) -> bool:
    return bool(_CODE.fullmatch(words_of(heading)))


def names_a_person(heading: str) -> bool:
    return bool(_PERSON.fullmatch(_words(heading)))


def names_a_circumstance(heading: str) -> bool:
    """Return whether the heading names what is more often recorded than chosen, such as a channel or a supplier."""
    return bool(_CIRCUMSTANCE.fullmatch(words_of(heading)))


def in_a_series(headings: Iterable[str]) -> set[str]:
    """Return the headings that are a letter and a number, if others have that letter too. This R2 is no R squared."""
    numbered = [heading for heading in headings if re.fullmatch(r"[a-z]\d+", words_of(heading))]
    letters = Counter(words_of(heading)[0] for heading in numbered)
    return {heading for heading in numbered if letters[words_of(heading)[0]] > 1}


def names_a_grouping(heading: str) -> bool:
    """Return whether the heading is one under which replicates or blocks are numbered."""
    return bool(_GROUPING.fullmatch(words_of(heading)))


def names_a_kind(heading: str) -> bool:
    """Return whether numbers under this heading may be codes for things, and not amounts."""
    return bool(_KIND.fullmatch(words_of(heading)))


def names_a_measurement(heading: str) -> bool:
    return bool(_MEASURED.fullmatch(words_of(heading)))


def names_only_a_measurement(heading: str) -> bool:
    """Return whether the heading names a measurement, and could hardly name a setting."""
    return names_a_measurement(heading) and not _AMBIGUOUS.fullmatch(words_of(heading))


def names_a_reading(heading: str) -> bool:
    """Return whether the heading may name an instrument's reading, though an area, say, can be a setting too."""
    return bool(_READING.fullmatch(words_of(heading)))


def subject_of_error(heading: str) -> str | None:
    """Return the words for what a heading names the error of: "yield" for "yield_sd", and nothing for "SD".

    It is None if the heading names no error.
    """
    match = _ERROR.fullmatch(words_of(heading))
    if match is None:
        return None
    return " ".join(filter(None, [match["before"], match["after"]]))


def names_a_standard_error(heading: str) -> bool:
    """Return whether the heading names the error of a mean, and not a scatter or an error of unknown kind."""
    match = _ERROR.fullmatch(words_of(heading))
    return match is not None and match["standard"] is not None
