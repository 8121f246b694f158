"""The words which say that a water level counts down from some point, or up from a datum."""

from suimon.records.patterns import phrase

BELOW = "below | beneath | under | unter | sous | bajo | debajo | sotto | abaixo | onder | beneden"
GERMAN_POINTS = "gok | rok | pok | sok | mp[hk]? | ok"
"""The top of the ground, of the pipe or of its cap, and the measuring point."""
JAPANESE_POINTS = "地表面? | 地盤面? | 地面 | 管頭 | 管口 | 管天端? | 孔口 | 井口 | 天端"

_LENGTH = r"(?:[cm]?m | ft | feet | met(?:er|re|ro)s?)"
_POINTS = rf"""
    ground | land | surface | top | toc | casing | collar | datum | measuring | well
    | ref(?:erence)? | gl | {GERMAN_POINTS} | gel[äa]nde\w* | messpunkt\w* | \w{{0,12}}oberkante
    | flur | sol | rep[eè]re | tn | suelo | terreno | superf[ií]cie | brocal | solo
    | piano[ ](?:di[ ])?campagna | p\.?c | maaiveld | mv | terr[æe]n\w? | markyta\w?
"""

FROM_THE_GROUND = phrase(
    rf"""
    (?<![a-z])
    (?:
        (?:c?m|ft)?[ _]?(?:b\.?g\.?[ls]|bls|btoc|bmp)               # mbgl, ft bgs
        | (?:{BELOW})[ _](?:(?:the|der|dem|del?|le|la|el|il|do|da)[ _])?(?:{_POINTS})
        | g\.?l\.?[ ]?(?:[-−–][ ]?(?:c?m)?|c?m)                     # GL-m
        | u(?:\.|nter)?[ _]?(?:gok|rok|pok|mp|gel[äa]nde\w*|messpunkt\w*)   # m u. GOK
        | (?:t\.?o\.?v\.?[ _]?|c?m[ ]?-[ ]?)(?:mv|maaiveld|mp)      # cm t.o.v. MV, m-mv
        | dal?[ ](?:p\.?[ ]?c\.? | piano[ ](?:di[ ])?campagna)      # m da p.c.
    )
    (?![a-z])
    | (?:{JAPANESE_POINTS})(?:以?下 | (?:から|より)(?!の?[高上])(?:の深さ?)?)
    """
)
LENGTH_BELOW = phrase(
    rf"(?<![a-z])(?<!\d)(?<!\d[ ]){_LENGTH}[ _,]{{1,2}}(?:(?:{BELOW})(?![a-z]) | u\.)"
)
"""A unit such as "m below" counts down from whatever follows. "50 m below" tells a place."""

_EITHER_WAY = phrase(
    rf"""
    (?<![a-z])
    (?:
        {BELOW}                                   # of a point that is not known, or a place's name
        | swl | dips? | toc | (?:static|standing|rest)[ _](?:water[ _])?level
        | est[áa]tico | din[áaâ]mico | statico | statique | dynamique | ruhewasser\w*
    )
    (?![a-z])
    | [静動]水位 | 自然水位 | 基準点
    """
)
_UPWARD = phrase(
    r"""
    (?<![a-z])
    (?:
        above | [üu]e?ber | ü | sobre | sopra | acima | boven | dessus | elev(?:ation)? | cota | rl
        | m?[ ]?(?:a\.?m?\.?s\.?l | msl | a?od | ahd | nap | nh?n | ngf | s\.?[ln]\.?m)
        | navd\d* | ngvd\d* | t\.?p | el\.
    )
    (?![a-z])
    | 標高
    """
)


def counts_up(text: str) -> bool:
    """Whether a header or a unit speaks of a height above something."""
    return bool(_UPWARD.search(text))


def may_count_down(header: str) -> bool:
    """Whether a header has a term, such as "static level", that is used for depths and heights."""
    return bool(_EITHER_WAY.search(header)) and not counts_up(header)
