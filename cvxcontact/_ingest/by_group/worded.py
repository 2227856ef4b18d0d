"""Labels with an age among other words: which to keep, and the level that the rest names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from ..._errors import listing
from ..._labels.age_labels import Worded, without_shared_words
from ..._labels.ages import parse_bands
from ..names import SHARES, words
from ..reading import Reading, leave_out
from .scale import stated_scale


def by_level(parts: Mapping[int, Worded], counts: bool, reading: Reading) -> dict[int, Worded]:
    """The labels that make a full table of ages by level, with short names for the levels."""
    sets: dict[str, dict[str, int]] = defaultdict(dict)
    for position, (age, rest) in parts.items():
        bands = parse_bands([age])
        band = str(bands[0]) if bands else age
        sets[rest].setdefault(band, position)  # UNDER5 says again what AGE04 does
    shares = [rest for rest in sets if stated_scale(rest) or SHARES & set(words(rest))]
    others = [rest for rest in sets if rest not in shares]
    wanted, unwanted = (others, shares) if counts else (shares, others)
    if wanted and unwanted:
        leave_out(reading, f"{listing(unwanted)}, which are {'shares' if counts else 'no shares'}")
    wanted = wanted or unwanted
    fullest = max((sets[rest].keys() for rest in wanted), key=len)
    kept = [rest for rest in wanted if sets[rest].keys() == fullest]
    if partial := [rest for rest in wanted if rest not in kept]:
        doubt = f"they have other ages than {listing(kept, 3)}, so check that they are no levels"
        leave_out(reading, listing(partial, 3), doubt)
    names = dict(zip(kept, without_shared_words(kept), strict=True))
    return {
        position: Worded(parts[position].age, names[rest])
        for rest in kept
        for position in sets[rest].values()
    }
