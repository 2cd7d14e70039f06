"""The wordings that the reader knows. To teach it a new one, add it to its line here.

Each is a regular expression, for whole words of a text in lower case and without punctuation.
"""

import re

from skdemog._data.kind import FERTILITY, MORTALITY


def _any_of(*wordings: str) -> re.Pattern[str]:
    # Chinese, Japanese and Korean, from U+2E80 on, put no blanks between words. To name their
    # range instead would take four times as long to compile.
    letter = r"(?=\w)[\x00-\u2e7f]"
    return re.compile(rf"(?<!{letter})(?:{'|'.join(wordings)})(?!{letter})")


# What a column is, by its name.
YEAR = _any_of(
    "years?|yr|period[eo]?|time|date|jahr|année|annee|año|ano|anno|jaar|år|aar|perioden|tid|rok",
    "période|período|zeitraum|vuosi|év|год|^年$|年次|年份|연도|시점",
)
AGE = _any_of(
    "ages?|agegrp|agegroup|ageband|ardy|alter|altersgruppe|âge|edad|età|eta|leeftijd|alder|ålder",
    "^x$|idade|wiek|ikä|věk|életkor|vanus|возраст|年齢|年龄|연령",
)
SEX = _any_of(
    "sex|gender|geschlecht|sexe|sexo|sesso|geslacht|kön|køn|kjønn|płeć|sukupuoli|pohlaví|пол",
    "性別|性别|성별",
)
GROUP = _any_of(
    "country|countries|cntry|geo|geography|state|region|province|county|area|location|territory",
    "population|pop name|popname|group|race|ethnicity|entity|nation|variant|scenario|land|pays",
)
_COHORTS = "cohorte?s?|g[ée]n[ée]rations?|kohort(?:en?)?|coort[ei]|generaci[oó]n|generazione"
COHORT = _any_of(
    _COHORTS,
    "(?:year|date) of birth|birth year|yob|born|née?s? en|année de naissance",
    "(?:geburts)?jahrg[aä]nge?|geburtsjahr|geboortejaar|födelseår|fødselsår",
)
TRIANGLE = _any_of("triangles?|lexis|tri|dreieck")
SECONDARY = _any_of("id|code|to|end|max|upper|high|last|stop|mid|midpoint|cent(?:re|er)")
"""Names that yield to another column of the same years or ages."""
REMARK = _any_of("notes?|flags?|footnotes?|comments?|remarks?|(?:obs|conf) status|open interval")
INDICATOR = _any_of("indic de|indicator|measure|variable|element|series|statistics?|contents")
VALUE = re.compile(r"(?:obs )?values?|val|estimate|data|wert|valeur|valor")

# What values are.
DERIVED = _any_of(
    "lower|upper|lo|hi|lcl|ucl|se|sd|ci|error|variance|adjusted|standardi[sz]ed|cumulative",
    r"expected|expectancy|ratio|share|pasfr|of total|surviv\w*|growth|lived|improvement",
    "order|parity|^n?[lp] ?x$",
)
"""Figures that are computed from rates or counts, and are neither."""
SUMMARY = _any_of(
    "totals?|totale|sum|all|crude|overall|general|reproduction|expectancy|mean|median|average",
    "standardi[sz]ed|adjusted|ratio|index|change|tfr|moyen|conjoncturel|ensemble|insgesamt",
    r"zusammen\w*|gesamt\w*|durchschnitt\w*|medi[ao]|celkem|yhteensä|összesen|всего|итого",
)
"""Rows that sum up the ages or years around them."""
_DEATHS = (
    "deaths?|dying|dth|décès|deces|gestorbene|sterbefälle|todesfälle|defunciones|decessi|døde|döda"
    "|overledenen|óbitos|zgony|kuolleet|zemřelí|死亡数|死亡人数|사망자수"
)
_BIRTHS = (
    "births?|naissances|geburten|lebendgeborene|nacimientos|nascimentos|födda|fødte|levendefødte"
    "|出生数|出生人数|출생아수"
)
_MORTALITY = "mortali(?:ty|té|tà|dade?)|sterblichkeit"
_FERTILITY = "fertility|fécondité|fecondità|fecundidade?"
_DEATH_RATE = "deathrate|n?m ?x|asdr|asmr|sterbe(?:rate|ziffer)n?|사망률"
_BIRTH_RATE = "asfr|fx|frate|geburten(?:rate|ziffer)n?|生育率|出生率|출산율"
_DEATH_RISK = (
    "n?q ?x|^q$|probdeath|quotients? de mortalité|sterbewahrscheinlichkeit(?:en)?|riesgo de muerte"
    r"|sterftekans(?:en)?|d[öø]d+s(?:risk|sann?d?synl)\w*|kuolemanvaara|死亡確率|死亡概率|사망확률"
)
# "Deaths per 1000" are rates, but "deaths per year" are counts.
_EVENTS_PER = rf"(?:{_DEATHS}|{_BIRTHS}) (?:per|pour|je|por) (?!years?|ages?|annum|sex)\w+"
KINDS = {
    MORTALITY: _any_of(_DEATHS, _MORTALITY, _DEATH_RATE, _DEATH_RISK),
    FERTILITY: _any_of(_BIRTHS, _FERTILITY, _BIRTH_RATE),
}
QUANTITIES = {
    "probability": _any_of(_DEATH_RISK, r"probabili[td]\w+"),
    "rate": _any_of("rates?|hazard|taux|tas[as]o?", _DEATH_RATE, _BIRTH_RATE, _EVENTS_PER),
    "exposure": _any_of("exposures?|expos|exposed|person ?years|at risk|pyrs?|etr"),
    "count": _any_of(_DEATHS, _BIRTHS, "events"),
    "population": _any_of(
        "populations?|pop|popn|pjan|bevölkerung|población|popolazione|população|bevolking",
        "(?:medel)?folkmängd|(?:middel)?folketal|ludność|väestö|население",
        r"^人口(?! \d|\w)|人口数|^인구$",
    ),
    "unnamed count": _any_of("^counts?$"),
    "unnamed rate": _any_of(_MORTALITY, _FERTILITY),
}
"""The first that a text names counts."""
SURVIVORS = _any_of(
    "survivors|numbers? (?:surviving|alive|living)|left alive|überlebende|survivants",
    "supervivientes|sopravviventi|sobreviventes|生存数",
)
SURVIVAL = _any_of(
    r"surviv(?:al|orship) (?:probabilit\w+|ratios?|rates?|function|proportions?)",
    r"(?:probabilit\w+|chances?|proportions?) (?:of |to )?surviv\w+|n?p ?x|überlebenswahrsch\w+",
    r"(?:probabili[td]\w+|taux) d[ei] (?:survie|supervivencia|sopravvivenza|sobrevivência)|生存率",
)
TO_NEXT_AGE = _any_of(
    r"n?p ?x|surviv\w+ (?:for )?(?:one|1|a|another) year",
    r"surviv\w+ (?:to )?the next (?:age|birthday)",
    r"(?:one|1) year survival probabilit\w+",
)
"""Other figures of survival may run from birth, or from one age group's middle to the next's."""
LIFE_TABLE = _any_of(
    r"(?:life|mortality) ?tables?|\w*sterbetafeln?|tables? de (?:mortalité|survie)|生命表|생명표",
    "t[aá]b[lu]as? de (?:mortalidade?|vida)|tavol[ae] di mortalità|overlevingstafels?",
    r"(?:dødeligheds|dødelighets|overlevelses|livslängds)ta[bv]\w+|tablice trwania życia",
)
LOG = re.compile(r"\b(?:log|ln)(?: of)?(?: \w+){0,2}? ?(?:rates?|mx|mortality|fertility|asfr)\b")
AGE_AT_EVENT = _any_of("(?:age|year|date) (?:at|of) (?:time of )?(?:death|birth)")
"""Names a key, though it has the word for an event."""

# When a population was counted.
ISSUED = re.compile(r"\b(?:modified|updated|published|released?|extracted|downloaded|stand)\b.*")
DATES = {
    "person_years": _any_of(r"expos\w*|person ?years"),
    "mid_year": _any_of(
        "mid ?year|(?:mean|average) population|population moyenne|medelfolkmängd|middelfolketal",
        r"jahresdurchschnitt\w*|durchschnittliche bevölkerung|gemiddelde bevolking",
    ),
    "january": _any_of(
        "1 ?(?:st|er|de)? ?(?:jan(?:uar[yi]?|vier)?|enero|gennaio)|jan(?:uary)? ?1(?:st)?|pjan",
        "01 01|(?:start|beginning) of (?:the )?year|jahresanfang",
        r"(?:population|bevölkerung|befolkning|väestö|am|pe?r|den|on|at) 1 1(?= \d{4}|$)",
    ),
    "december": _any_of(
        r"31 ?(?:st|de)? ?d[eéi][cz]\w*|dec(?:ember)? ?31(?:st)?|31 12|12 31",
        "end of (?:the )?year|jahresende",
    ),
    "july": _any_of(
        "1 ?(?:st|er|de)? ?(?:july?|juli|juillet|julio)|july ?1(?:st)?|30 ?(?:th)? ?june"
    ),
}

# Parts of a year.
MONTHS = (
    "jan(?:uar[yi]?|v|vier)?|enero", "feb(?:ruar[yi]?|rero)?|févr?(?:ier)?",
    "mar(?:ch|s|zo)?|märz?", "apr(?:il)?|avr(?:il)?|abril", "mayo?|ma[ij]",
    "jun(?:e|io?)?|juin", "jul(?:y|io?)?|juil(?:let)?", "aug(?:usti?)?|août|agosto",
    "sept?(?:ember|i?embre)?", "o[ck]t(?:ober|[ou]bre)?", "nov(?:ember|i?embre)?",
    "d[eé][cz](?:ember|embre)?|diciembre",
)  # fmt: skip
_NTH = r"(?:first|second|third|fourth|last|[1-4] ?(?:st|nd|rd|th|er|e)?)"
PARTS_OF_YEAR = {
    3: _any_of(rf"{_NTH} (?:quarter|quartal|trimestre|kvartal)", "quarter [1-4]"),
    6: _any_of(rf"{_NTH} (?:half(?! of (?:the )?(?:\w+ century|\d{4}s))|halbjahr|semestre)"),
}
"""By their number of months."""
CODES_OF_PARTS = {
    1: re.compile(r"(?<=\d{4}) ?m[01]\d\b"),
    3: re.compile(r"(?:(?<![a-z])q|(?<=\d{4}) ?[kt])[1-4]\b"),
    6: re.compile(r"(?:(?<![a-z])h|(?<=\d{4}) ?s)[12]\b"),
}
PART_COLUMNS = {
    1: re.compile("months?|monat|mois|mes|månad|måned|maand"),
    3: re.compile("quarters?|qtr|quartal|trimestre|kvartal|kwartaal"),
    12 / 52: re.compile("weeks?|woche|semaine|semana"),
}
SUMMED = _any_of("(?:summed|sums?|totals?) (?:over|for) (?:the|each) period")
"""Counts that are those of all a period's years, and not their mean."""
WHOLE_YEAR = _any_of(r"(?:years?|12 months) (?:end\w*|to|beginning|starting|from)|ye|fy|mid")

# Units. These are for text that still has its punctuation.
PER = re.compile(
    r"(?:\b(?:per|pour|je|pro|por|na|на|pr\.?|auf)|/|\bx|[×*])[ :_]*"
    r"(?:(1(?:[ ,.']?0){2,6})(?![\dk])|(100k|1k|(?:hundred |ten )?thousand|mille|mil|million)\b)"
    r"|(‰|\(%\)|(?<!\d )\bper cent\b|\bpromille\b|千対|10万対)"
)
UNITS = {"100k": 1e5, "hundred thousand": 1e5, "10万対": 1e5, "ten thousand": 1e4, "million": 1e6}
UNITS |= {"per cent": 100.0, "(%)": 100.0}
"""Any other word of ``PER`` means 1000."""
_PEOPLE = (
    "persons?|people|inhabitants|residents|head|deaths|births|person.years|personen|einwohner"
    "|personnes|habitants|personas|habitantes|pessoas|persone|abitanti|personer|inwoners|henkeä"
)
_OPENS = r"(?:^|(?<=[(\[:;])|(?<=\D,)|(?<=, )|(?<= [-–] )|\b[ie]n |\bpopulation |\bunits? of ) ?"
_CLOSES = r"(?= ?(?:$|[)\];:]|[,.](?!\d)))"


def _scale(plural: str, singular: str, signs: str) -> re.Pattern[str]:
    """A singular is a unit only if it stands apart, unlike that in "over 10 000 persons"."""
    apart = rf"{_OPENS}(?:{singular})(?: (?:{_PEOPLE}))?{_CLOSES}"
    return re.compile(rf"\b(?:{plural})\b|{apart}|{signs}")


def _power(zeros: int) -> str:
    return rf"1(?:[ ,.']?0){{{zeros}}}"


COUNTED_IN = {
    unit: _scale(
        rf"{plural}|{_power(zeros)}'?s",
        rf"{singular}|{_power(zeros)}(?= \w|\))|(?<=[ie]n ){_power(zeros)}|10\^{zeros}",
        rf"{signs}|(?:\bx|[×*]) ?{_power(zeros)}(?![ ,.']?\d)",
    )
    for zeros, plural, singular, signs in (
        (
            6,
            "millions|millionen|millones|milioni|milhões",
            r"million|mio\.?",
            "百万人|백만 ?명|млн",
        ),
        (5, "hundred(?:s of)? thousands|lakhs", "hundred thousand|lakh", "(?:十|10)万人"),
        (4, "ten(?:s of)? thousands", "ten thousand", "[万萬]人|만 ?명"),
        (
            3,
            "thousands|milliers|in tausend|en miles|miles de personas|migliaia|milhares|tusental"
            "|tusinde|duizenden|tuhatta|ezer fő|^ths(?: per)?$",
            r"thousand|thous\.?|tsd\.?|tausend|tusen|mil(?= pessoas)|000s?(?=\))|000s",
            r"(?<!\d)['’]000|千人|천 ?명|\bтыс|\b(?:w tys|v tis)",
        ),
        (2, "hundreds", "hundred", "百人"),
    )
    for unit in [10**zeros]
}
"""Units of counts, the largest first."""
TIMES = re.compile(r"\([x×] ?(?!10*(?:\.000)+\))(\d+(?:\.\d+)?)\)")
"""Any multiplier. The last in a label overrules the label's other words."""
NO_UNIT = re.compile(
    r"\b(?:rounded|nearest|arrondi\w*|gerundet|redondead\w+)\b[^;().]*|\bper (?:\w+ )?thousands\b"
    r"|(?:\b(?:than|over|under|above|below|least|plus de|über|unter|ab)|[<>≥]) ?\d[\d ,.]*\w*"
    r"|人口\w*?[千万萬]人?(?:対|当|あたり)|每\w*?[千万萬]人|[천만] ?명 ?당"
)
SOME_UNIT = re.compile(
    r"\b(?:thousand|[mb]illions?|milliard\w*|crores?|dozens|in tens|tausende?|tusen\w*)\b"
    r"|(?<![\d.,])1(?:[ ,.']?0){3,}(?![ ,.']?\d)(?! ?(?:[-–+]|or |and |to ))|[億亿]人"
)
"""Perhaps a unit of counts, where none of those above is found."""
SHARES = re.compile(r"\b(?:per ?cent(?:ages?)?|shares?|proportions?|prozent|pourcentages?)\b|%")
UNIT_COLUMN = re.compile(r"(?i)units?|uom|power ?code|multiplier")
EXPONENT_COLUMN = re.compile(r"(?i)unit[ _]?mult|power ?code")
"""SDMX gives the unit as a power of ten."""

# Footnotes that speak of all the values.
_VALUES = "values|figures|numbers|data|entries|cells|counts|estimates"
VALUES_ARE = re.compile(
    rf"^(?:notes? )?(?:\w )?(?:all |the )*(?:{_VALUES}|table) "
    "(?:shown |given |in (?:the|this) table )?"
    r"(?:are|shows?|gives?|represent|refer to) (?!not|from|based|derived|c\w+ed|for|used)(.*)"
)
PLAIN_WORDS = re.compile(
    rf"notes?|\w|all|the|{_VALUES}|units?|are|is|given|shown|expressed|in|of|{_PEOPLE}"
    "|angaben|einheit|en|unité|données|単位|单位|단위|注"
)

# Labels of rows. These must match the whole label.
_ALL = (
    r"all(?: (?:ages?|years|persons|races|groups|regions|causes|countries|states|origins"
    r"|age groups)\b.*)?|tous (?:les )?âges|todas las edades|alle? (?:aldre|åldrar|leeftijden)"
)
TOTAL = re.compile(
    rf"(?:grand |sub)?totale?s?(?: (?:- )?\w+|[ ,:(-]+(?:{_ALL})\)?)?|{_ALL}|_t|tot|sum|overall|tfr"
    "|total fertility rate|(?:median|mean|average) age|insgesamt|zusammen|ensemble|totaal|totalt"
    "|i alt|ogółem|celkem|yhteensä|összesen|всего|итого|総数|合計|合计|总计|계|합계"
)
UNSTATED = re.compile(
    r"(?:age )?(?:not (?:stated|known|specified)|unknown|unspecified)(?: age)?|unk|ns|_u"
    "|(?:alter )?unbekannt|(?:âge )?inconnu|no consta|onbekend|ignorad[oa]|不詳|미상"
)
ABOVE = re.compile(
    r"(?:aged? )?(?:>|y_gt|over|above|(?:more|older|greater) than|über|älter als|plus de|över"
    r"|(?:más|mayores) de|(?:più|oltre)(?: di)?|mais de|ouder dan|powyżej|yli|старше) ?(\d.*)"
)
"""Offices write "over 79" and "over 80" for the same group."""
INFANTS = re.compile(
    r"(?:at )?birth|infants?|(?:[io]n )?(?:the )?(?:1st|first) year(?: of life)?"
    "|(?:under|less than) one(?: year)?|im (?:1\\.|ersten) lebensjahr"
)
SEXES = {
    "female": "fem femme femmes weiblich weibliche weibliches weiblichen frau frauen mujer mujeres "
    "femmine vrouwen kvinnor kvinder kvinner girls féminin féminine feminino femenino mulheres "
    "donne kobiety naiset naised ženy nők женщины fmle 女 女性 여자",
    "male": "h homme hommes männlich männliche männliches männlichen mann männer hombre hombres "
    "varones maschi mannen män mænd menn boys masculin masculine masculino homens uomini "
    "mężczyźni miehet mehed muži férfiak мужчины mle 男 男性 남자",
    "total": "_t b btsx person people unisex combined insgesamt ensemble totale totaal totalt",
}
BOTH_SEXES = re.compile("ambos (?:los )?sexos|beide geschlechter|(?:les )?deux sexes|båda könen")

# Words that change what the figures mean.
BY_COHORT = _any_of(_COHORTS, r"(?:kohorten|generationen)\w+")
_ADULTS = "(?:wom[ae]n|m[ae]n|mothers?|fathers?|females?|males?|persons|people|those)"
BY_BIRTH_OF_ADULTS = _any_of(
    rf"(?:years? of birth|birth years?) of (?:the )?{_ADULTS}",
    rf"{_ADULTS} (?:s )?(?:years? of birth|birth years?)",
    rf"{_ADULTS} (?:who were )?born (?:(?:in|between|from|since|after|before) )?\d{{4}}",
    r"femmes nées (?:en|entre|de) \d{4}|année de naissance de la (?:mère|femme)",
    r"(?:geburts|frauen)?jahrg[aä]ng(?:en?)?(?! \d)|geburtsjahr der (?:mutter|frau)",
)
BY_BIRTH = _any_of(
    r"years? of birth|birth years?|born (?:in|between) \d{4}|année de naissance|geburtsjahr",
    "año de nacimiento|anno di nascita|geboortejaar|födelseår|fødselsår",
)
"""In a table of births, this may be the child's year, which is the calendar year."""
AGE_REACHED = _any_of(
    "ardy|^reach$|age (?:reached|attained during)|âge atteint|geburtsjahrmethode",
    "age (?:at|on|by) (?:the )?(?:end of (?:the )?year|31 december)|erreichte[sm] alter",
    "ålder vid årets slut|alder ved (?:årets|utgangen)|leeftijd (?:van de moeder )?op 31 december",
)
PROJECTED = _any_of(
    "project(?:ed|ions?)|forecasts?|forecasted|(?:medium|high|low) variant|projet[ée]e?s?",
    r"prévisions?|\w*prognos\w*|\w*vorausberechnung\w*|proyecci[oó]n\w*|previsioni|framskriv\w*",
)
CAUTIONS = {
    _any_of("(?:nearest|next) birthday|anb"): "the ages were read as ages at the last birthday",
    _any_of("select (?:period|rates?|tables?)"): "the values were read as ultimate rates",
    _any_of("cumulative|cumulated|cumulée?s?"): "each value was read as that of its own age alone",
    _any_of("improvements?|reduction factors?"): "the values were read as levels, not as changes",
    _any_of("(?:per|by) (?:week|month|quarter)|weekly|monthly|quarterly"): (
        "the values were read as those of whole years"
    ),
}
"""Each with what the reader did in spite of it."""
