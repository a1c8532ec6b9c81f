"""A region's public holidays, from the `holidays` library, under names that hold from year to year."""

import re
from collections import Counter
from typing import TYPE_CHECKING

from bayes_ems.errors import InputError
from bayes_ems.listener import library_warnings, warn
from bayes_ems.wording import listed

if TYPE_CHECKING:
    from holidays import HolidayBase

_REMARK = re.compile(r" \((estimated|substituted from [^)]*)\)$")
_MANY_DAYS = 3  # Added by the average region in a year.


def lasting_name(name: str) -> str:
    """Without the remark on one year's date, as in "Eid al-Fitr (estimated)"."""
    return _REMARK.sub("", name)


def calendars(region: str, years: range, in_use: range) -> tuple["HolidayBase", "HolidayBase"]:
    """The holidays on their own dates, and the days taken off. Cautions are about the years `in_use`."""
    country, subdivision = place(region)
    if subdivision is None:
        _advise_a_region(country, in_use[0])
    if remarks := _calendar(country, subdivision, in_use)[1]:
        warn(
            "holidays_missing",
            f"Some public holidays of {region} are missing ({remarks[0]}). List them in `events=`.",
        )
    return _calendar(country, subdivision, years)[0], _calendar(country, subdivision, years, observed=True)[0]


def place(region: str) -> tuple[str, str | None]:
    """The country and any subdivision, as the library names them."""
    import holidays

    country, _, subdivision = region.strip().upper().partition("-")
    try:
        known = holidays.country_holidays(country)
    except NotImplementedError:
        raise InputError(
            f"`holidays=`: no public holidays are known for {region!r}. Give an ISO country code and an "
            "optional region, such as IE, US-WA or GB-WLS."
        ) from None
    regions = {name.upper(): name for name in (*known.subdivisions, *known.subdivisions_aliases)}
    if subdivision and subdivision not in regions:
        raise InputError(
            f"`holidays=`: no public holidays are known for {region!r}. Give {country} alone, or with one of "
            f"these regions: {', '.join(known.subdivisions) or 'none'}."
        )
    return country, regions.get(subdivision)


def _calendar(
    country: str, subdivision: str | None, years: range, *, observed: bool = False
) -> tuple["HolidayBase", list[str]]:
    """The holidays under their English names, and the library's warnings about them."""
    import holidays

    known = holidays.country_holidays(country)
    language = "en_US" if "en_US" in known.supported_languages else known.default_language
    with library_warnings() as caught:
        found = holidays.country_holidays(country, subdivision, years, False, observed, language=language)
    return found, [str(one.message).rstrip(".") for one in caught if one.category is UserWarning]


def _advise_a_region(country: str, year: int) -> None:
    """Where most regions share a holiday that the whole country lacks, or each adds several of its own."""
    national = _calendar(country, None, range(year, year + 1))[0]
    regions = national.subdivisions
    names, days = Counter[str](), 0
    for region in regions:
        own = _calendar(country, region, range(year, year + 1))[0]
        added = [lasting_name(name) for day, name in own.items() if day not in national]
        names.update(dict.fromkeys(added, 1))
        days += len(added)
    if names and (2 * max(names.values()) >= len(regions) or days >= _MANY_DAYS * len(regions)):
        commonest = " and ".join(name for name, _ in names.most_common(2))
        warn(
            "holidays_regional",
            f"The holidays of {country} alone leave out regional ones, such as {commonest}. Name your "
            f"region, as in `holidays='{country}-{regions[0]}'`. The regions are {listed(regions, 40)}.",
        )
