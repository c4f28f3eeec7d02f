"""Whether shapes with one label are the parts of one ward, or wards that share a label."""

import json
from functools import cached_property

import numpy as np
import shapely

from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import is_counter, is_measure, says_label, says_name
from covidabm.city.folder.maps import WardMap
from covidabm.city.folder.wards.side import Side, positions_by, usual_keys
from covidabm.city.geometry import unwrap
from covidabm.files.tables.wards import label_key

_WARDS_APART = 2
"""Shapes are distant when a ward would fit between them this many times."""
_ISLET = 0.1


class Pieces:
    def __init__(self, ward_map: WardMap, side: Side, found: Findings) -> None:
        self._side, self._shapes = side, unwrap(ward_map.shapes)
        boxes = np.nan_to_num(shapely.bounds(self._shapes))
        squeeze = np.cos(np.radians(np.nanmedian(shapely.bounds(self._shapes)[:, 1])))
        self._boxes = boxes * np.array([squeeze, 1, squeeze, 1]) * 111.2
        self._sizes = np.hypot(*(self._boxes[:, 2:] - self._boxes[:, :2]).T)
        self._usual_size = np.median(self._sizes)
        self._areas = np.nan_to_num(shapely.area(self._shapes))
        self._joined = side.referred_to(ward_map.choices.join, "join", found)
        fields = side.fields
        self._codes = [
            fields.texts(place)
            for place in range(len(fields.header))
            if says_label(fields, place) and "id" not in fields.words(place)
        ]

    def places(self, group: list[int]) -> list[list[int]]:
        """The shapes of one label, divided into what seem different wards."""
        drawn = [k for k in group if self._areas[k]]
        if len(drawn) < 2 or self._joined.intersection(group):
            return [group]
        if self._own_codes(drawn):
            return [[k] for k in drawn]
        clusters = [drawn]
        reach = _WARDS_APART * max(self._sizes[drawn].max(), self._usual_size)
        for axis in (0, 1):
            clusters = [part for some in clusters for part in self._split(some, axis, reach)]
        main, *others = sorted(clusters, key=lambda some: -self._areas[some].sum())
        least, names = _ISLET * self._areas[main].sum(), self._side.given[1]
        distant = [
            some
            for some in others
            if self._areas[some].sum() >= least
            or any(texts[some[0]] != texts[main[0]] for texts in (names, *self._codes))
        ]
        apart = {k for some in distant for k in some}
        return sorted([[k for k in group if k not in apart], *distant])

    def _own_codes(self, group: list[int]) -> bool:
        """Whether shapes of one name have a code each, in a map with a shape to a ward."""
        if self._side.given[0][group[0]] or self._is_finer:
            return False
        return any(len({codes[k] for k in group} - {""}) == len(group) for codes in self._codes)

    @cached_property
    def _is_finer(self) -> bool:
        return len(self._side.keys) > 1.5 * len(set(self._side.keys))

    def _split(self, group: list[int], axis: int, reach: float) -> list[list[int]]:
        order = np.array(group)[np.argsort(self._boxes[group, axis], kind="stable")]
        ends = np.maximum.accumulate(self._boxes[order, axis + 2])
        gaps = np.flatnonzero(self._boxes[order[1:], axis] - ends[:-1] > reach) + 1
        return [sorted(part.tolist()) for part in np.split(order, gaps)]

    def refuse_namesakes(self, groups: list[list[int]], table: str, found: Findings) -> None:
        """Ask about each row of the table that seems to stand for several wards."""
        side, fields = self._side, self._side.fields
        doubtful = [places for group in groups if len(places := self.places(group)) > 1]
        for first, second, *_ in doubtful[:50]:
            one, other = first[0], second[0]
            km = np.hypot(*(self._boxes[one] - self._boxes[other]).reshape(2, 2).mean(axis=0))
            rows = fields.take([one, other])
            differ = [p for p in _labelling(side) if len(set(rows.texts(p))) > 1]
            advice = f"by {rows.samples(differ)}" if differ else "as --template does"
            found.refuse(
                f"{fields.where([one, other])} are both {side.label(one)}, but lie {km:,.0f} km "
                f"apart, and {table} has one row for them. If they are two wards, give each a "
                f"row, told apart {advice}. If they are one, put "
                f"join = [{json.dumps(side.reference(one), ensure_ascii=False)}] under [map] in "
                "city.toml."
            )

    def for_template(self, groups: list[list[int]]) -> list[list[int]]:
        """What may be a ward each, so that the user decides.

        Cutting a shape in two copies its label, so where labels seldom repeat, a border between
        two shapes of one label may be a border between wards.
        """
        seldom = sum(len(group) > 1 for group in groups) <= len(groups) / 10
        wards = []
        for group in (some for whole in groups for some in self.places(whole)):
            names = positions_by(label_key(self._side.given[1][k]) for k in group)
            if self._joined.intersection(group) or (self._is_finer and len(groups) > 2):
                wards.append(group)
            elif len(names) > 1 and "" not in names:
                wards += [[group[k] for k in some] for some in names.values()]
            elif seldom and len(group) == 2 and shapely.dwithin(*self._shapes[group], 1e-6):
                wards += [[k] for k in group]
            else:
                wards.append(group)
        return sorted(wards)


def _labelling(side: Side) -> list[int]:
    fields = side.fields
    places = range(len(fields.header))
    return [p for p in places if not is_counter(fields, p) and not is_measure(fields, p)]


def label_shapes(fields: Fields, people: np.ndarray | None, found: Findings) -> Side:
    """The wards of a map on its own. `people` is each shape's population, if the map has it."""
    if (place := fields.chosen("ward")) is not None:
        return Side(fields, list(map(label_key, fields.texts(place))), place)
    usual = Side(fields, usual_keys(fields))
    groups = [group for key, group in positions_by(usual.keys).items() if key]
    if people is None or fields.choices.sum:
        coarse = 0
    else:
        coarse = sum(len(set(people[group][people[group] >= 0])) > 1 for group in groups)
    if groups and coarse < max(len(groups) / 3, 1):
        return usual
    for place in sorted(_labelling(usual), key=lambda p: not says_label(fields, p)):
        keys = list(map(label_key, fields.texts(place)))
        headed = says_label(fields, place) or says_name(fields, place)
        if (headed or not fields.is_numeric(place)) and len(set(keys) - {""}) == len(keys):
            if groups:
                found.note(
                    f"Each value of {fields.title(place)} was taken as a ward. For larger wards, "
                    "name their column as 'ward' under [map] in city.toml."
                )
            return Side(fields, keys, place)
    return usual
