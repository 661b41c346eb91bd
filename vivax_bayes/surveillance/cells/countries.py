"""Names of countries, so that Korea is the whole in a table of its provinces, and one row among nations."""

import re

from vivax_bayes.surveillance.cells.words import normalise_label

# The level of each in a place's path, in a table of several countries.
SOUTH_KOREA = "South Korea"
NORTH_KOREA = "North Korea"

_SOUTH = re.compile(
    r"(?:the)?(?:s|south|rep(?:ublic)?(?:of)?)?korea(?:south|rep(?:ublic)?(?:of)?|the(?:republicof)?)?"
    r"|rok|kor|대한민국|한국|남한"
)
_NORTH = re.compile(
    r"(?:n|north|dpr|(?:the)?dem.*)korea|korea(?:north|dpr|(?:the)?dem.*)|dprk|prk|북한|조선민주.*"
)
# Korea's neighbours, and countries that tables of malaria usually list. One is enough to tell such a table.
_OTHERS = re.compile(
    "afghanistan|bangladesh|bhutan|brazil|cambodia|china|colombia|ethiopia|ghana|india|indonesia|japan|kenya"
    "|laos|malaysia|mongolia|myanmar|nepal|nigeria|pakistan|papuanewguinea|peru|philippines|srilanka|sudan"
    "|taiwan|thailand|uganda|unitedstates|venezuela|vietnam"
    "|중국|일본|대만|몽골|인도|인도네시아|태국|베트남|필리핀|미얀마|캄보디아|라오스|네팔|파키스탄|미국"
)
_HEADING = re.compile(r"(?:country|countries|nation|adm(?:in)?0|국가|나라)(?:name|명|별)?|iso3")
_WHOLE_NATION = re.compile(r"national|nationwide|전국|全国")


def _letters(label: str) -> str:
    """Reduce a label to lower-case letters, keeping those in brackets, which may say which Korea it is."""
    return normalise_label(re.sub(r"[()]", " ", label))


def names_south_korea(label: str) -> bool:
    """Return whether a label is a name of the Republic of Korea, such as ``Korea, Rep.`` or ``대한민국``."""
    return bool(_SOUTH.fullmatch(_letters(label)))


def names_north_korea(label: str) -> bool:
    """Return whether a label is a name of the Democratic People's Republic of Korea."""
    return bool(_NORTH.fullmatch(_letters(label)))


def names_either_korea(label: str) -> bool:
    """Return whether a label is the bare word ``Korea``, which does not say which of the two is meant."""
    return _letters(label) == "korea"


def names_other_country(label: str) -> bool:
    """Return whether a label is known to name a country other than the Republic of Korea."""
    return names_north_korea(label) or bool(_OTHERS.fullmatch(normalise_label(label)))


def names_whole_nation(label: str) -> bool:
    """Return whether a label means a whole country, as ``전국`` does, and not just the sum of a table."""
    return names_south_korea(label) or bool(_WHOLE_NATION.match(normalise_label(label)))


def is_country_heading(heading: str) -> bool:
    """Return whether a heading says that its column names countries."""
    return bool(_HEADING.fullmatch(normalise_label(heading)))
