"""The batches that policies adjust: contacts in a space, and risks of getting worse."""

import math
from functools import cached_property, lru_cache, reduce
from operator import mul
from typing import Any, Protocol

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.arrays import read_only
from covidabm.basics.errors import InputError
from covidabm.spaces.names import ParentName, SpaceName

MAX_FACTOR = 100.0
_least, _most = np.minimum.reduce, np.maximum.reduce  # Quicker than the methods, on small arrays.
_ONE = np.float32(1)
_SOME = np.empty(0, bool)
Mask = np.ndarray | None
"""Who is affected. None is all."""


class _Asked(Protocol):
    """The policy that a batch is now with."""

    @property
    def label(self) -> str: ...

    def _aim(self, people: People) -> np.ndarray | None: ...
    def _is_aimed(self) -> bool: ...
    def _complying(self, people: People) -> np.ndarray: ...
    def _all_comply(self) -> bool: ...


class Batch:
    """Some people, and a product of the scales that policies have put on each."""

    def __init__(self, people: People) -> None:
        self.people = people
        self._size = len(people)
        self._policy: _Asked | None = None
        self._touched = False
        self._scale: np.ndarray | None = None
        self._once: dict[str, np.ndarray] = {}
        """The strongest scale of each kind that counts only once."""
        self._compliant: np.ndarray | None = None

    def __len__(self) -> int:
        return self._size

    @property
    def compliant(self) -> np.ndarray:
        """Whether each person's household complies with the policy now being asked."""
        if self._compliant is None:
            assert self._policy is not None
            self._compliant = self._policy._complying(self.people)
        return self._compliant

    def _hand_to(self, policy: _Asked | None, touched: bool = True) -> None:
        """`touched` is whether the policy is already known to have touched someone."""
        self._policy, self._compliant, self._touched = policy, None, touched

    def _who(self, verb: str, where: Any, everyone: bool) -> Mask:
        mask = None if where is None else self._mask(verb, where)
        if (policy := self._policy) is not None:
            if (reached := policy._aim(self.people)) is not None:
                mask = reached if mask is None else mask & reached
            if not (everyone or policy._all_comply()):
                mask = self.compliant if mask is None else mask & self.compliant
        self._touched = self._touched or mask is None or bool(mask.any())
        return mask

    def _some_refuse(self) -> bool:
        return self._policy is not None and not self._policy._all_comply()

    def _mask(self, verb: str, where: Any) -> Mask:
        if where is None:
            return None
        mask = np.asarray(where)
        if mask.dtype != bool or mask.shape not in ((), (self._size,)):
            raise InputError(
                f"{self._caller(verb)}: where must be true or false for each of the "
                f"{len(self):,} people in this batch, but it is an array of {mask.dtype} with "
                f"shape {mask.shape}. Build it from the batch's own columns, as in "
                "contacts.people.age >= 65."
            )
        return mask if mask.ndim else np.full(self._size, mask)

    def _amount(self, verb: str, value: Any) -> np.ndarray:
        if type(value) in (float, int) and 0 <= value <= MAX_FACTOR:
            return _number(value)
        amount = np.asarray(value)
        if amount.dtype.kind not in "biuf" or amount.shape not in ((), (len(self),)):
            raise InputError(
                f"{self._caller(verb)} needs one number, or one for each of the {len(self):,} "
                f"people in this batch, not {amount.dtype} with shape {amount.shape}."
            )
        lowest, highest = (_least(amount), _most(amount)) if amount.ndim else (value, value)
        if not 0 <= lowest <= highest <= MAX_FACTOR:
            raise InputError(
                f"{self._caller(verb)} needs numbers from 0 to {MAX_FACTOR:g}, not "
                f"{highest if lowest >= 0 else lowest}."
            )
        return amount.astype(np.float32, copy=False)

    def _multiply(self, amount: np.ndarray, mask: Mask, once: str | None, absent: bool) -> None:
        factor = _where(mask, amount, 1)
        if once is None:
            self._scale = factor if self._scale is None else self._scale * factor
        elif (other := self._once.get(once)) is None:
            self._once[once] = factor
        else:
            self._once[once] = np.where(abs(factor - 1) > abs(other - 1), factor, other)

    def _caller(self, verb: str) -> str:
        return verb if self._policy is None else f"{self._policy.label}: {verb}"

    def _scales(self) -> np.ndarray:
        """The product of the scales on each person."""
        return self._for_each(self._scaled(_ONE))

    def _scaled(self, values: Any) -> Any:
        scales = [*([] if self._scale is None else [self._scale]), *self._once.values()]
        return values * reduce(mul, scales) if scales else values

    def _for_each(self, values: Any) -> np.ndarray:
        return values if values.ndim else values.repeat(self._size)


class Contacts(Batch):
    """One end of a batch of contacts in one space, handed to `Policy.adjust`.

    A person's factor is their lowest level (1 if none is set) times all their scales. A contact
    is multiplied by the factors at both its ends.

    Attributes
    ----------
    space : str
        `household`, `school`, `class`, `workplace`, `team`, `community`, `neighbourhood`,
        `friends`, `transport`, or the name of a space of your own.
    parent : str
        The same, but a subnetwork counts as its parent: class as `school`, team as
        `workplace`, neighbourhood and friends as `community`, and your own as its `parent`.
    people : People
        The columns of just the people in this batch. A person may appear more than once.
    outgoing, incoming : bool
        Whether these people are the sources of the contacts, or their receivers.
    """

    def __init__(self, names: tuple[SpaceName, ParentName], people: People, outgoing: bool) -> None:
        super().__init__(people)
        self.space, self.parent = names
        self.outgoing, self.incoming = outgoing, not outgoing
        self._level: np.ndarray | None = None
        # Bounds on anyone's level and scale, found from the numbers alone, whomever they reach.
        self._highest_level, self._level_for_all = 1.0, np.inf
        self._scale_ceilings: dict[str | None, float] = {}

    def set_level(
        self,
        level: Any,
        where: Any = None,
        *,
        everyone: bool = False,
        absent: bool = False,
        at_most: float | None = None,
    ) -> None:
        """Set these people's contact to `level` times the usual. The lowest level set wins.

        Parameters
        ----------
        level : float or array
            One number, or one for each person in the batch.
        where : array of bool, optional
            Who is affected. By default, all.
        everyone : bool
            Also affect households that do not comply with this policy.
        absent : bool
            These people stay away from work or school altogether, whatever contact they keep:
            they lose the whole day and do not ride. Otherwise they attend in proportion to
            their outgoing level.
        at_most : float, optional
            For an array of levels that can pass 1, the highest that anyone in the city can get.
        """
        amount = self._amount("set_level", level)
        mask = self._who("set_level", where, everyone)
        ceiling = self._ceiling("set_level", amount, at_most)
        self._highest_level = max(self._highest_level, ceiling)
        if mask is None and not amount.ndim:
            self._level_for_all = min(self._level_for_all, ceiling)
        self._lower(amount, mask, absent)

    def scale(
        self,
        factor: Any,
        where: Any = None,
        *,
        everyone: bool = False,
        absent: bool = False,
        at_most: float | None = None,
        once: str | None = None,
    ) -> None:
        """Multiply these people's contact by `factor`, on top of any level and other scales.

        A scale makes contact safer or riskier but, unless they are `absent`, keeps nobody from
        work, school or the train. Of the scales that are given the same word as `once`, such as
        "mask", only the one furthest from 1 counts. The other parameters are those of `set_level`.
        """
        amount = self._amount("scale", factor)
        mask = self._who("scale", where, everyone)
        ceiling = self._ceiling("scale", amount, at_most)
        ceiling = ceiling if mask is None and not amount.ndim else max(ceiling, 1)
        if (so_far := self._scale_ceilings.get(once)) is not None:
            ceiling = so_far * ceiling if once is None else max(so_far, ceiling)
        self._scale_ceilings[once] = ceiling
        self._multiply(amount, mask, once, absent)

    @property
    def _scale_ceiling(self) -> float:
        return math.prod(self._scale_ceilings.values(), start=1.0)

    def _lower(self, amount: np.ndarray, mask: Mask, absent: bool) -> None:
        levels = _where(mask, amount, np.inf)
        self._level = levels if self._level is None else np.minimum(self._level, levels)

    def _ceiling(self, verb: str, amount: np.ndarray, at_most: float | None) -> float:
        if not amount.ndim and at_most is None:
            return float(amount)
        ceiling = 1.0 if at_most is None else float(self._amount(f"{verb}'s at_most", at_most))
        if np.count_nonzero(amount > ceiling):
            raise InputError(
                f"{self._caller(verb)} was given {amount.max():g} for some people, above the "
                f"{ceiling:g} that it allowed for. Pass at_most= the highest that anyone can get."
            )
        return ceiling

    def _levels(self) -> np.ndarray:
        """Each person's level."""
        return self._for_each(self._level_or_one())

    def _level_or_one(self) -> Any:
        if self._level is None:
            return _ONE
        if self._highest_level <= 1:
            return np.minimum(self._level, _ONE)
        return np.where(self._level > MAX_FACTOR, _ONE, self._level)

    def _factors(self) -> np.ndarray:
        return self._for_each(self._scaled(self._level_or_one()))

    def _level_ceiling(self) -> float:
        return min(self._highest_level, self._level_for_all)

    @property
    def _changed(self) -> bool:
        return self._level is not None or bool(self._scale_ceilings)


class Attending(Contacts):
    """A batch that notes only who attends work or school, and not what contact they keep."""

    _absent: np.ndarray | None = None

    def scale(self, factor: Any, where: Any = None, *, absent: bool = False, **more: Any) -> None:
        if absent or not self._touched:
            super().scale(factor, where, absent=absent, **more)

    def _lower(self, amount: np.ndarray, mask: Mask, absent: bool) -> None:
        if absent:
            self._keep_away(mask)
        else:
            super()._lower(amount, mask, absent)

    def _multiply(self, amount: np.ndarray, mask: Mask, once: str | None, absent: bool) -> None:
        if absent:
            self._keep_away(mask)

    def _keep_away(self, mask: Mask) -> None:
        away = np.asarray(True) if mask is None else mask
        self._absent = away if self._absent is None else self._absent | away

    def _attendance(self) -> np.ndarray:
        """The share of a usual day's attendance that each person keeps."""
        present = _ONE if self._level is None else np.minimum(self._level, 1)
        return self._for_each(present if self._absent is None else present * ~self._absent)


class Probe(Contacts):
    """A batch that notes only which numbers the policies use, and not whom they reach."""

    @cached_property
    def _callers(self) -> set[int]:
        """The `id` of each policy that has made a call."""
        return set()

    def _who(self, verb: str, where: Any, everyone: bool) -> Mask:
        self._callers.add(id(self._policy))
        chosen = self._mask(verb, where) is not None or (
            self._policy is not None and self._policy._is_aimed()
        )
        return _SOME if chosen or (not everyone and self._some_refuse()) else None

    def _lower(self, amount: np.ndarray, mask: Mask, absent: bool) -> None:
        self._level = amount
        self._note_closure(amount, mask)

    def _multiply(self, amount: np.ndarray, mask: Mask, once: str | None, absent: bool) -> None:
        self._note_closure(amount, mask)

    def _carry_on_from(self, other: "Probe") -> None:
        self._highest_level, self._level_for_all = other._highest_level, other._level_for_all
        self._level, self._scale_ceilings = other._level, dict(other._scale_ceilings)

    def _note_closure(self, amount: np.ndarray, mask: Mask) -> None:
        # Where a policy closes a space altogether, no real batch will follow to show its effect.
        self._touched = self._touched or (mask is None and not amount.any())


class Risks(Batch):
    """People who are about to get worse or recover, handed to `Policy.adjust_risk`.

    Attributes
    ----------
    next_state : State
        Where they go unless they recover: symptomatic, hospitalised, critical or dead.
    people : People
        Their columns.
    """

    def __init__(self, next_state: State, people: People) -> None:
        super().__init__(people)
        self.next_state = next_state

    def scale(
        self, factor: Any, where: Any = None, *, everyone: bool = False, once: str | None = None
    ) -> None:
        """Multiply the chance of getting worse by `factor`. A chance past 1 is a certainty.

        The other parameters are those of `Contacts.scale`.
        """
        amount, mask = self._amount("scale", factor), self._who("scale", where, everyone)
        self._multiply(amount, mask, once, absent=False)


def _where(mask: Mask, amount: np.ndarray, otherwise: float) -> np.ndarray:
    if mask is None:
        return amount
    if amount.ndim:
        return np.where(mask, amount, np.float32(otherwise))
    # A look-up has no branch to mispredict, which makes it several times as fast as np.where.
    return _pair(otherwise, float(amount)).take(mask.view(np.uint8))


@lru_cache(maxsize=256)
def _number(value: float) -> np.ndarray:
    return read_only(np.array(value, np.float32))


@lru_cache(maxsize=256)
def _pair(otherwise: float, amount: float) -> np.ndarray:
    return np.array([otherwise, amount], np.float32)
