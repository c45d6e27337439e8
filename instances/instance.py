"""One problem: ore blocks, plant modes and hours."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from instances.limits import Limit, Rows, build_rows, checked_limits
from toolkit.arrays import Floats, Integers, LazyNames, positions
from toolkit.errors import InputError, MethodUnavailable
from toolkit.names import counted
from toolkit.threads import in_threads, pieces

MAX_BLOCKS = 100_000_000
FORBIDDEN = -1e30  # the value of a block in a mode that may not take it
MAX_MODES = 64
MAX_ROCKS = 1_000
MAX_SHARES = 1_024  # non-zero entries of `blend`; `certified` keeps a dense square matrix of this order
MAX_VALUES = 1_000_000_000  # blocks times modes; `certified` numbers them in 32 bits
MAX_PERIODS = 1_000
MAX_NUMBER = 1e100  # products of three such numbers stay finite
SETUP_KEYS = ("setup_hours", "setup_cost", "min_hours")
SHARE_TOLERANCE = 1.5e-6  # admits thirds typed to six places


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """The data of Eqs. 5-9, checked, copied and read-only.

    mass   (blocks,)        tonnes, m_b
    rock   (blocks,)        the column of `blend` that each block belongs to, p(b)
    value  (blocks, modes)  money for processing the whole block, v_bo
    rate   (modes,)         tonnes an hour, r_o
    blend  (modes, rocks)   shares of the feed, w_op; each row sums to 1
    hours                   plant hours, q; inf means no limit

    A real plant may have more:

    rate       (blocks, modes)  where it depends on the block
    blend_max  (modes, rocks)   the most of each share; `blend` is then the least
    limits                      `Limit`s on the feed's averages and totals

    And it may have set-ups, as (modes,) or as one number for all. All three are None in a plant that has none.

    setup_hours  are lost if the mode runs
    setup_cost   is money that is paid if it runs
    min_hours    is its shortest campaign, not counting its set-up
    """

    mass: Floats
    rock: Integers
    value: Floats
    rate: Floats
    blend: Floats
    hours: float
    block_names: Sequence[str] | None = None
    rock_names: Sequence[str] = ()
    mode_names: Sequence[str] = ()
    blend_max: Floats | None = field(default=None, kw_only=True)
    limits: Sequence[Limit] = field(default=(), kw_only=True)
    setup_hours: Any = field(default=None, kw_only=True)
    setup_cost: Any = field(default=None, kw_only=True)
    min_hours: Any = field(default=None, kw_only=True)
    top_rate: Floats = field(init=False)  # (modes,) the rate, or the highest of any block
    rows: Rows = field(init=False)
    top_value: float = field(init=False)  # the largest entry of `value`, or 0: the scale of rounding errors

    def __post_init__(self) -> None:
        rate = _numbers("rate", self.rate, 1, 2).astype(float, order="C")
        blend = _numbers("blend", self.blend, 2).astype(float, order="C")
        modes, rocks = blend.shape
        if rate.shape[-1] != modes:
            raise InputError(f"rate has {rate.shape[-1]} entries but blend has {modes} rows; both need one a mode")
        most = blend if self.blend_max is None else _numbers("blend_max", self.blend_max, 2).astype(float, order="C")
        if most.shape != blend.shape:
            raise InputError(f"blend_max has shape {most.shape}, but blend has {blend.shape}")
        check_size(0, modes, rocks, int(np.count_nonzero(most)))
        mode_names = _names("mode_names", self.mode_names, modes) or tuple(f"mode{o + 1}" for o in range(modes))
        rock_names = _names("rock_names", self.rock_names, rocks) or tuple(f"rock{p + 1}" for p in range(rocks))
        _check_plant(rate, blend, most, mode_names)
        mass, rock, value, top_value = _copy_blocks(self.mass, self.rock, self.value, modes, rocks)
        if rate.ndim == 2 and len(rate) != len(mass):
            raise InputError(f"rate has shape {rate.shape}, but (blocks, modes) is {value.shape}")
        top_rate = rate if rate.ndim == 1 else rate.max(axis=0) if len(rate) else np.ones(modes)
        rate = top_rate if rate.ndim == 1 or (rate == top_rate).all() else rate
        limits = checked_limits(self.limits, len(mass), rate, mode_names)
        self._set(
            blend_max=None if most is blend or (most == blend).all() else most,
            limits=limits,
            top_rate=top_rate,
            rows=build_rows(len(mass), rate, top_rate, limits, mode_names),
            mass=mass,
            rock=rock,
            value=value,
            rate=rate,
            blend=blend,
            hours=as_limit("hours", self.hours),
            block_names=_names("block_names", self.block_names, len(mass)),
            rock_names=rock_names,
            mode_names=mode_names,
            top_value=top_value,
            **_checked_setups(self, mode_names),
        )

    def _set(self, **fields: Any) -> Instance:
        for name, content in fields.items():
            if isinstance(content, np.ndarray):
                content.flags.writeable = False
            object.__setattr__(self, name, content)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)  # arrays come out of a pickle writeable

    @property
    def blocks(self) -> int:
        return len(self.mass)

    @property
    def modes(self) -> int:
        return len(self.blend)

    @property
    def is_plain(self) -> bool:
        """Eqs. 5-9 alone: exact blends, a rate for each mode, no limits and no set-ups."""
        return self.blend_max is None and self.rate.ndim == 1 and not self.limits and self.setup_hours is None

    @property
    def has_setups(self) -> bool:
        return self.setup_hours is not None

    @property
    def setups(self) -> dict[str, Floats]:
        """The arguments that give another instance the same set-ups."""
        return {key: getattr(self, key) for key in SETUP_KEYS} if self.has_setups else {}

    @property
    def most_share(self) -> Floats:
        """(modes, rocks)"""
        return self.blend if self.blend_max is None else self.blend_max

    @property
    def takes(self) -> NDArray[np.bool_]:
        """(modes, rocks) whether the mode may be fed the rock."""
        return self.most_share > 0

    @property
    def rocks(self) -> int:
        return len(self.rock_names)

    @property
    def finite_hours(self) -> float:
        """The hours; with no limit, enough for all the ore in the slowest mode, so that a bound can price them."""
        return self.hours if self.hours < np.inf else float(self.mass.sum() / self.rate.min(initial=np.inf))

    def block_name(self, block: int) -> str:
        """The block's name, or its row number counted from 1."""
        return str(block + 1) if self.block_names is None else self.block_names[block]

    def rock_mass(self) -> Floats:
        """(rocks,) tonnes."""
        return np.bincount(self.rock, self.mass, self.rocks).astype(float)

    def require_plain(self, method: str) -> None:
        """For a method that knows only Eqs. 5-9."""
        extras = {
            "blend ranges": self.blend_max is not None,
            "a rate by block": self.rate.ndim == 2,
            "limits": self.limits,
        }
        if found := [name for name, has in extras.items() if has]:
            raise MethodUnavailable(f"{method} cannot keep to {' or '.join(found)}; certified, highs and pulp can")
        if self.has_setups:
            raise MethodUnavailable(f"{method} cannot model set-ups; greedy-setups, certified, highs and pulp can")

    def mode_hours(self, tonnes: Floats) -> Floats:
        """(modes,) the hours that these tonnes take."""
        return np.einsum("bo->o", tonnes) / self.rate if self.rate.ndim == 1 else np.einsum("bo->o", tonnes / self.rate)

    def with_hours(self, hours: float) -> Instance:
        """The same blocks and plant with other hours. The arrays are shared."""
        return copy.copy(self)._set(hours=as_limit("hours", hours))

    def with_limits(self, limits: Sequence[Limit]) -> Instance:
        """The same limits, but for the max of any total. They are not checked."""
        upper = np.array([limits[row.limit].max if row.mode is None else 0.0 for row in self.rows.names], float)
        return copy.copy(self)._set(limits=tuple(limits), rows=self.rows._replace(upper=upper))

    def with_value(self, value: Floats) -> Instance:
        """The same blocks and plant with other (blocks, modes) values, which are neither checked nor copied."""
        return copy.copy(self)._set(value=value, top_value=float(value.max(initial=0.0)))

    def with_setups(self, setups: dict[str, Floats]) -> Instance:
        """The same plant with other `setups`, which are neither checked nor copied."""
        return copy.copy(self)._set(**setups)

    def without_setups(self) -> Instance:
        return copy.copy(self)._set(**dict.fromkeys(SETUP_KEYS))

    def derived(self, **fields: Any) -> Instance:
        """The same blocks with other parts of the plant, which are neither checked nor copied."""
        other = copy.copy(self)._set(**fields)
        return other._set(rows=build_rows(other.blocks, other.rate, other.top_rate, other.limits, other.mode_names))

    def with_block_names(self, names: Sequence[str]) -> Instance:
        return copy.copy(self)._set(block_names=_names("block_names", names, self.blocks))

    def subset(self, blocks: ArrayLike, fraction: Floats | None = None) -> Instance:
        """The same plant with only these blocks, by position or by a mask, or a `fraction` of each. Names are lost."""
        chosen = positions("blocks", blocks, self.blocks)
        if fraction is not None and (
            np.shape(fraction) != chosen.shape
            or not 0 <= np.min(fraction, initial=0) <= np.max(fraction, initial=0) < 2
        ):
            raise InputError("fraction must have a number from 0 to 1 for each block chosen")
        return self.scaled(chosen, fraction)

    def scaled(self, chosen: Integers, times: Floats | None) -> Instance:
        """As `subset`, with no checks, and with each block so many `times` as large."""
        mass, value = self.mass.take(chosen), self.value.take(chosen, axis=0)
        if times is not None:
            mass *= times
            value *= np.reshape(times, (-1, 1))
        return copy.copy(self)._set(
            mass=mass,
            rock=self.rock.take(chosen),
            value=value,
            rate=self.rate if self.rate.ndim == 1 else self.rate.take(chosen, axis=0),
            limits=tuple(limit.with_amount(limit.amount.take(chosen, axis=0)) for limit in self.limits),
            rows=self.rows.subset(chosen),
            block_names=None,
            top_value=float(value.max(initial=0.0)),
        )

    def __repr__(self) -> str:
        return f"Instance({self.blocks:,} blocks, {self.modes} modes, {self.rocks} rocks, {self.hours:g} hours)"


def check_size(blocks: int, modes: int, rocks: int, shares: int = 0) -> None:
    if modes < 1 or rocks < 1:
        raise InputError("a plant needs at least one mode and one rock")
    for what, count, limit in (
        ("blocks", blocks, MAX_BLOCKS),
        ("modes", modes, MAX_MODES),
        ("rocks", rocks, MAX_ROCKS),
        ("blocks times modes", blocks * modes, MAX_VALUES),
        ("non-zero blend shares", shares, MAX_SHARES),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} is over the limit of {limit:,}")


def non_negative(name: str, number: Any) -> float:
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number.item()
    if isinstance(number, bool) or not isinstance(number, int | float | np.integer | np.floating):
        raise InputError(f"{name} must be a number, not {number!r}")
    if not 0 <= float(number) <= MAX_NUMBER:
        raise InputError(f"{name} must be finite and 0 or more, not {number}")
    return float(number)


def as_limit(name: str, number: Any) -> float:
    """As `non_negative`, and inf means no limit."""
    return np.inf if isinstance(number, float | np.floating) and number == np.inf else non_negative(name, number)


def _numbers(name: str, given: ArrayLike, dimensions: int, or_else: int = -1) -> NDArray[Any]:
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries; fill them or drop those blocks")
    try:
        array = np.asarray(given)
        if array.dtype == object:
            array = array.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    if array.ndim == or_else:
        return array
    if array.ndim != dimensions and array.shape != (0,):
        raise InputError(f"{name} must have {counted(dimensions, 'dimension')}, but its shape is {array.shape}")
    return array if array.ndim == dimensions else array.reshape(0, 0)


def _names(name: str, given: Sequence[str] | None, count: int) -> Sequence[str] | None:
    if given is None or len(given) == 0:
        return None
    if len(given) != count or isinstance(given, str):
        raise InputError(f"{name} must be a list of {count} names")
    if isinstance(given, LazyNames):
        return given
    names = tuple(map(str, given))
    if len(set(names)) < count:
        raise InputError(f"{name} has {Counter(names).most_common(1)[0][0]!r} more than once")
    return names


def _checked_setups(instance: Instance, mode_names: Sequence[str]) -> dict[str, Floats | None]:
    if instance.setup_hours is None and instance.setup_cost is None and instance.min_hours is None:
        return {}
    found = {}
    for key in SETUP_KEYS:
        given = getattr(instance, key)
        figures = _numbers(key, 0.0 if given is None else given, 1, 0)
        if figures.shape not in ((), (len(mode_names),)):
            raise InputError(f"{key} has {len(figures)} entries, but there are {counted(len(mode_names), 'mode')}")
        by_mode = zip(mode_names, np.broadcast_to(figures, len(mode_names)), strict=True)
        found[key] = np.array([non_negative(f"mode {name!r}: {key}", figure) for name, figure in by_mode])
    return dict(found) if any(own.any() for own in found.values()) else dict.fromkeys(SETUP_KEYS)


def blend_problem(least: Floats, most: Floats) -> str | None:
    """What is wrong with one mode's shares, if anything."""
    if not least.min() >= 0:
        return f"shares must be 0 or more, not {least.min():g}"
    if most is not least and not (least <= most).all():
        return "a share's range must go from its least to its most"
    low, high = least.sum(), most.sum()
    if low - 1 <= SHARE_TOLERANCE and 1 - high <= SHARE_TOLERANCE:
        return None
    return f"shares sum to {low:.7g}, not 1" if low == high else f"ranges sum to {low:.7g} to {high:.7g}, never to 1"


def _check_plant(rate: Floats, blend: Floats, most: Floats, mode_names: Sequence[str]) -> None:
    """Refuses bad rates and shares. In place, it makes exact a blend that is nearly whole, or has one way to be."""
    for mode, name in enumerate(mode_names):
        for speed in [rate[mode]] if rate.ndim == 1 else [rate[:, mode].min(initial=1), rate[:, mode].max(initial=1)]:
            if not 0 < speed <= MAX_NUMBER:
                raise InputError(f"mode {name!r}: rate must be finite and above 0, not {speed:g}")
        least = blend[mode]
        if problem := blend_problem(least, least if most is blend else most[mode]):
            raise InputError(f"mode {name!r}: blend {problem}")
        for shares in (least, most[mode]):
            if (excess := abs(shares.sum() - 1)) <= SHARE_TOLERANCE:
                # Below 1e-14 it is rounding, and scaling would alter a file at each save.
                blend[mode] = most[mode] = shares / shares.sum() if excess > 1e-14 else shares
                break


def _copy_blocks(
    mass: ArrayLike, rock: ArrayLike, value: ArrayLike, modes: int, rocks: int
) -> tuple[Floats, Integers, Floats, float]:
    """Private copies of the block arrays, and the top value. Each piece is checked while it is in the cache."""
    mass, rock, value = _numbers("mass", mass, 1), _numbers("rock", rock, 1), _numbers("value", value, 2)
    blocks = len(mass)
    check_size(blocks, modes, rocks)
    if len(rock) != blocks:
        raise InputError(f"rock has {len(rock)} entries but mass has {blocks}; both need one for each block")
    if value.shape != (blocks, modes) and (blocks or value.size):
        raise InputError(f"value has shape {value.shape}, but (blocks, modes) is {(blocks, modes)}")
    own_mass, own_rock, own_value = np.empty(blocks), np.empty(blocks, np.int16), np.empty((blocks, modes))

    def refuse(name: str, given: NDArray[Any], good: NDArray[np.bool_], piece: slice, rule: str) -> InputError:
        place = np.argwhere(~good)[0]
        place[0] += piece.start
        return InputError(f"{name}{place.tolist()} is {given[tuple(place)]}; it must be {rule}")

    def copy_piece(piece: slice) -> float:
        m, p, v = own_mass[piece], rock[piece], own_value[piece]
        m[:] = mass[piece]
        if not (m.min() >= 0 and m.max() <= MAX_NUMBER):
            raise refuse("mass", mass, (m >= 0) & (m <= MAX_NUMBER), piece, "finite and 0 or more")
        if not (p.min() >= 0 and p.max() < rocks) or (p.dtype.kind == "f" and (p != np.floor(p)).any()):
            good = (p >= 0) & (p < rocks) & (p == np.floor(p))
            raise refuse("rock", rock, good, piece, f"a column of blend, from 0 to {rocks - 1}")
        own_rock[piece] = p
        v[:] = value[piece]
        top = float(v.max())
        if not (v.min() > -np.inf and top <= MAX_NUMBER):
            raise refuse("value", value, (v > -np.inf) & (v <= MAX_NUMBER), piece, f"finite and below {MAX_NUMBER}")
        return top

    return own_mass, own_rock, own_value, max([0.0, *in_threads(copy_piece, pieces(blocks))])
