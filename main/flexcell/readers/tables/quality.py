"""The words with which a file says how good a value is."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache


class Quality(IntEnum):
    """The worse, the larger."""

    GOOD = 0
    UNKNOWN = 1
    ESTIMATED = 2
    FAULT = 3
    """A word that means invalid only in a rating. A device's fault leaves a true zero."""
    INVALID = 4


def _any_of(*patterns: str) -> re.Pattern[str]:
    """They match whole words, as `words_of` gives them."""
    return re.compile(rf"\b({'|'.join(patterns)})\b")


_NOT = r"(not|no|non|nicht|kein\w*|niet|geen|pas( de)?|sans|sin|senza|sem|nao|ej|ikke|ingen|ei)"
_VALID = (
    r"(valid[eoa]?|validity|gu?e?ltig\w*|geldig|giltig\w?|gyldig|plausib\w+|ok|good|usable"
    r"|reliable)"
)
_DATA = (
    r"(data|daten|dat[oi]s?|dados|donnees?|gegevens|values?|(mess)?werte?|waarde|valeur|valore?"
    r"|readings?|read|measure(d|ments?)|messung|meting|mesure|lectura|lettura|signal|available"
    r"|verfue?gbar|vorhanden|beschikbaar|disponi\w+|received|communication|kommunikation)"
)
_ESTIMATED = _any_of(
    r"e?stim\w+|substitut\w*|interpol\w+|ersatz\w*|geschae?tzt\w*|schae?tz\w+|geschat|schatting",
    r"imputed|uppskatta\w+|beregnet|berakna\w+|arvioitu|szac\w+|odhad\w*|becsult",
)
_INVALID = _any_of(
    r"invalid[eoa]?s?|invalidated|ungu?e?ltig\w*|ongeldig\w*|ogiltig\w*|ugyldig\w*|neplatn\w+",
    r"niewazn\w+|nieprawid\w+|virheelli\w+|ervenytelen|nevalid|(im|un)plausib\w+|corrupt\w*",
    r"missing|fehl(t|end\w*|wert\w*)|ontbre\w+|manquant\w*|mancant\w+|faltante",
    r"saknas|mangler|puuttu\w+|brak danych|chybi|hianyzo|nodata|data gap|datenlue?cke",
    r"unusable|unbrauchbar\w*|unreliable",
    rf"{_NOT} ({_VALID}|{_DATA})",
)
_FAULTS = (
    r"err(or|eur|ore|o)?s?|errone\w+|errato|fault\w*|fail\w*|fehler|fehlerhaft\w*|stoe?rung"
    r"|gestoe?rt\w*|fout|foutief|storing|defaut|fe[ij]?l|virhe|offline|time ?out|suspect"
    r"|questionable|bad|gap|lue?cke|rejected|void|nok|unavailable|indisponi\w+|absente?|assente"
    r"|ausente|falta|brak"
)
_FAULT = _any_of(_FAULTS)
_GOOD = _any_of(
    _VALID,
    r"actual|real|reel\w*|measured|gemessen|(un)?validat\w+|\w*valideerd|read|uitgelezen|wahr\w*",
    rf"echt\w*|normal|none|{_NOT} (consum\w+|verbr\w+|consomm\w+)",
)
_DENIED = _any_of(rf"{_NOT} ({_FAULTS}|missing|gap|estimated)")

FLAG_NAME = _any_of(
    r"\w*(status|qualit\w+|validity|gu?e?ltigkeit|flags?)|state|etat|statut|estado|stato|stav",
    r"kwaliteit|kvalite\w+|calidad|qualidade|laatu|tila|jakosc|q[acf]|valid\w+[ne]|kennzeichen",
    r"(error|fault|fehler) ?code",
)
"""A column that rates the values beside it."""
DEVICE = _any_of(
    r"inverter|wechselrichter|battery|device|charg\w+|operat\w+|betrieb\w*|mode|stand ?by|sleep\w*",
    r"running|idle|mppt?|producing|waiting|^(on|off)$",
)
"""In a column's name or cells, these show that it tells what a device does."""
YES = ("1", "true", "yes", "y", "x", "ja", "j", "wahr", "oui", "vrai", "si", "waar")
NO = ("0", "false", "no", "n", "nein", "falsch", "non", "faux", "nee", "onwaar")


@lru_cache(maxsize=10_000)
def words_of(text: str) -> str:
    """In lower case and without accents. "isValid" and "is_valid" are two words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain))


def quality_of(text: str) -> Quality:
    """A value that was missing and has been estimated is an estimate."""
    words = words_of(text)
    for pattern, quality in (
        (_DENIED, Quality.GOOD),
        (_ESTIMATED, Quality.ESTIMATED),
        (_INVALID, Quality.INVALID),
        (_FAULT, Quality.FAULT),
        (_GOOD, Quality.GOOD),
    ):
        if pattern.search(words):
            return quality
    return Quality.UNKNOWN if words else Quality.GOOD
