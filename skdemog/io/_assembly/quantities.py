"""Choose what to read among the quantities of a file."""

from dataclasses import replace

import numpy as np

from skdemog._data.kind import FERTILITY, MORTALITY
from skdemog._messages.explained import Remedy
from skdemog._messages.text import first_few, year_ranges
from skdemog._numerics.arrays import Floats
from skdemog.exceptions import InputError
from skdemog.io._assembly.groups import join
from skdemog.io._layout.block import Block
from skdemog.io._notes import Notes
from skdemog.io._options import QUANTITY_OF_VALUES, Options
from skdemog.io._parsing.words import EXPOSURES, Quantity

NAMES: dict[str | None, str] = {
    "rate": "rates",
    "log_rate": "log rates",
    "probability": "death probabilities",
    "survivors": "survivors",
    "survival": "survival probabilities",
    "count": "counts",
    None: "unnamed values",
}
_PREFERRED = ("rate", "log_rate", "probability", None, "survivors", "survival", "count")
_VALUES: dict[str | None, str] = {name: values for values, name in QUANTITY_OF_VALUES.items()}
_AS_RATES = Remedy("If the values are rates, pass {}.", values="rates")
_RATES_COME_FIRST = Remedy(
    "Are the files swapped? Rates or counts come first.",
    command_line="Are the files swapped? Rates or counts are FILE, and --exposure names the other.",
)


def _first_of(blocks: list[Block], order: tuple[str | None, ...], notes: Notes) -> Block | None:
    for name in order:
        if found := [block for block in blocks if block.holds == name]:
            return join(found, notes)
    return None


def pick_exposure(
    blocks: list[Block], is_apart: bool, notes: Notes, if_swapped: Remedy = _RATES_COME_FIRST
) -> Block | None:
    """The exposure beside the rates, or that in a file which was given for it."""
    if not is_apart:
        return _first_of(blocks, EXPOSURES, notes)
    block = _first_of(blocks, (*EXPOSURES, None), notes)
    if block is None and blocks[0].quantity == Quantity("count"):  # A column named "count".
        block = _first_of(blocks, ("count",), notes)
    if block is None or block.per != 1 or (not block.quantity and (block.values < 1).mean() > 0.5):
        names = list(blocks[0].value_names)
        raise InputError(
            f"The file of exposure or population holds {NAMES[blocks[0].holds or 'rate']}.",
            if_swapped,
            *[Remedy("If it does hold people, pass {}.", columns={"exposure": names})][
                : len(names)
            ],
        )
    return block


def pick_events(
    blocks: list[Block], has_exposure: bool, options: Options, notes: Notes
) -> tuple[Block, Block | None]:
    """The rates or counts; and the rates beside them, if probabilities were taken instead."""
    order: tuple[str | None, ...] = _PREFERRED
    if options.values:
        blocks = _adopt_unnamed(blocks, QUANTITY_OF_VALUES[options.values])
        order = (QUANTITY_OF_VALUES[options.values], None, *order, *EXPOSURES)
    elif has_exposure and options.per is None:  # Rates are rounded, and counts are not.
        order = ("count", *order)
    block, coarse = _first_of(blocks, order, notes), None
    if block is None or block.has_edges:
        raise InputError(
            "The table holds exposure or population, but no rates, deaths or births; its columns "
            f"are {first_few(map(repr, blocks[0].columns), limit=12)}.",
            Remedy(
                "Pass it second, beside a file of those, or read it with read_population.",
                command_line="Pass it with --exposure, beside a file of those.",
            ),
            Remedy("Or name the column of rates with {}.", columns={"rate": ...}),
        )
    if block.holds == "rate" and not options.values and options.per is None:
        finer = _first_of(blocks, ("probability",), Notes())
        if finer and len(finer) == len(block) and _is_coarser(block.values, finer.values):
            block, coarse = finer, block
            notes.warn(
                "The reader took the death probabilities, since the rates beside them are "
                "rounded to too few decimals.",
                Remedy("To take the rates, pass {}.", values="rates"),
            )
    _report_unused([] if coarse else blocks, block, options, notes)
    if block.holds == "survival" and options.values in (None, "probabilities"):
        return _as_deaths(block, options, notes), None
    name = _settle(block, has_exposure, options, notes)
    block = replace(block, quantity=Quantity(name, block.quantity and block.quantity.kind))
    if options.per is None:
        if block.per != 1:
            remedy = Remedy("For another unit, pass {}.", per=...)
            notes.warn(
                f"The reader divided the values by {block.per:,.10g}, the unit of the file's "
                "rates.",
                remedy,
            )
        return block, coarse
    if name == "log_rate":
        values = block.values - np.log(options.per)
    else:
        values = block.values * block.per / options.per
    return replace(block, values=values, per=float(options.per)), None


def _as_deaths(block: Block, options: Options, notes: Notes) -> Block:
    """Death probabilities from those of survival."""
    if block.quantity and block.quantity.basis == "unclear":
        raise InputError(
            "The values are figures of survival, but the table does not say over what ages. Ratios "
            "of years lived, as in projections, give no rates: use the life table's qx or lx.",
            block.named_by.adding("If each is the probability of reaching the next age", "px"),
            Remedy("If each is the share alive since the first age, pass {}.", values="survivors"),
        )
    notes.warn("The reader took the death probabilities as 1 minus those of survival.")
    per = float(options.per or block.per)
    values = block.values * block.per / per
    if (values > 1).any():
        problem = f"Survival probabilities must not exceed 1; got {np.nanmax(values):g}."
        raise InputError(problem, Remedy("Give their unit with {}.", per=...))
    return replace(block, values=1 - values, per=per, quantity=Quantity("probability", MORTALITY))


def _adopt_unnamed(blocks: list[Block], name: str) -> list[Block]:
    """Unnamed sheets of other years hold what the user says that the file holds."""
    named = [block for block in blocks if block.holds == name]
    years = {year for block in named for year in block.first_years}
    return [
        replace(block, quantity=named[0].quantity)
        if named and not block.quantity and years.isdisjoint(block.first_years)
        else block
        for block in blocks
    ]


def _is_coarser(rates: Floats, probabilities: Floats) -> bool:
    """Whether rates have so few decimals that the lowest is zero or a tenth off."""

    def unit(values: Floats) -> float:
        known = values[np.isfinite(values)]
        units = (10.0**-k for k in range(7) if np.allclose(known, known.round(k), 1e-9, 0))
        return next(units, 0.0)

    lowest = float(np.nanmin(rates[probabilities > 0], initial=np.inf))
    own, other = unit(rates), unit(probabilities)
    # With equal decimals, the probability of a five-year group is still the finer.
    return lowest < 5 * own if own > other else lowest == 0 and own == other >= 1e-4


def _settle(block: Block, has_exposure: bool, options: Options, notes: Notes) -> str:
    """What the values are. An assumption is recorded, with the options that change it."""
    name = QUANTITY_OF_VALUES.get(options.values or "", block.holds)
    shown = first_few(map(repr, dict.fromkeys(block.value_names))) or "the values"
    others = [Remedy("For another unit, pass {}.", per=...)][
        : options.per is None and block.per == 1
    ]
    if not (block.quantity and block.quantity.kind == FERTILITY):
        others.append(Remedy("If they are death probabilities, pass {}.", values="probabilities"))
    if name is None:
        name = "count" if options.per is None and _look_like_counts(block, has_exposure) else "rate"
        notes.add(
            f"The file does not say what its values are, so they were read as "
            f"{'counts of events' if name == 'count' else 'rates per person-year'}.",
            *([_AS_RATES] if name == "count" else others),
            warn=name == "count",
        )
    elif not options.values and block.quantity and block.quantity.basis == "assumed":
        notes.warn(
            f"The title names a life table, so its values were read as {NAMES[name]}.", _AS_RATES
        )
    elif not options.values and name == "rate" and block.layout not in ("HMD", "HFD"):
        unit = " per person-year" if options.per is None and block.per == 1 else ""
        notes.add(f"The reader read {shown} as central death rates{unit}.", *others)
    if name == "count" and not has_exposure:
        raise InputError(
            "The table holds counts, so rates need the exposure too; the columns are "
            f"{first_few(map(repr, block.columns), limit=12)}.",
            Remedy("Give a file of exposure or population with {}.", exposure=...),
            Remedy("Or name its column with {}.", columns={"exposure": ...}),
            _AS_RATES,
        )
    positive = block.values[block.values > 0] if name == "count" else block.values[:0]
    if options.values is None and (positive < 1).sum() > 0.9 * len(positive):
        raise InputError(
            "The values are named as counts, but look like rates: nearly all are below 1.",
            _AS_RATES,
            Remedy("If they are counts, pass {}.", values="counts"),
        )
    if name == "count" and options.per is not None:
        problem = "is the unit of rates, but the table holds counts. Leave it out."
        raise InputError(problem, _AS_RATES, subject="per")
    return name


def _report_unused(blocks: list[Block], chosen: Block, options: Options, notes: Notes) -> None:
    """Other quantities in the same table repeat its cells; those in other tables may not."""
    used = list(dict.fromkeys(block.name for block in blocks if block.holds == chosen.holds))
    others = [block for block in blocks if block.holds not in (chosen.holds, *EXPOSURES)]
    lost = [b for b in others if b.name not in used and set(b.first_years) - {*chosen.first_years}]
    if sum(map(len, lost)) > len(chosen) and options.sheet is None and not options.values:
        years = sorted({year for block in lost for year in block.first_years})
        raise InputError(
            f"Only {first_few(map(repr, used))} hold {NAMES[chosen.holds]}. Most of the file, for "
            f"{year_ranges(years)}, holds {NAMES[lost[0].holds]}, and would be left out.",
            Remedy(
                "Say what to read with {}.", values=_VALUES.get(lost[0].holds or chosen.holds, ...)
            ),
            Remedy("Or choose the sheets with {}.", sheet=used),
        )
    for block in others:
        remedy = Remedy("Read them with {}.", values=_VALUES.get(block.holds, ...))
        if block.name in used:
            notes.add(
                f"The reader left out the {NAMES[block.holds]}.",
                *[remedy][: block.holds != "survival"],
            )
        else:
            remedy = Remedy("Read them with {}.", sheet=block.name)
            notes.warn(f"The reader left out the {NAMES[block.holds]} of {block.name!r}.", remedy)


def _look_like_counts(block: Block, has_exposure: bool) -> bool:
    """Counts are whole, or their total is the sum of the sexes, as it never is for rates."""
    known = block.values[~np.isnan(block.values)]
    if not (known > 1).any():
        return False
    sex = block.levels.get("sex")
    if sex is not None and len(sex.labels) == 3:
        total = np.nansum(block.values[sex.among(["total"])])
        if np.isclose(total, known.sum() - total, rtol=0.01):
            return True
    return has_exposure and not (known % 1).any()


def report_units(block: Block, notes: Notes) -> None:
    """Say by what the counts were multiplied."""
    if block.counted_in:
        what = "population" if block.holds in (*EXPOSURES, None) else "counts"
        units = " or ".join(f"{unit:,.10g}" for unit in sorted(block.counted_in))
        notes.warn(f"The reader multiplied the {what} by {units}, the file's unit.")
