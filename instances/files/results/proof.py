"""What is stored beside a schedule: its claims, its proof and its stock decisions."""

import hashlib
import math
import zipfile
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from instances.mines.breaches import broken_rules
from instances.mines.choices import chosen, is_a_choice
from instances.mines.feed import Feed
from instances.mines.formulation import problem_of
from instances.mines.kept import first_periods
from instances.mines.mine import Mine
from instances.mines.piles import unused_stock
from instances.mines.policy import misfit
from instances.mines.schedule import Leaf, MinePrices, Proof, Schedule, Tree, as_periods, unvalued
from instances.mines.stockpile import PlantPrices, Policy, Stock, as_edges
from instances.setups import setup_use
from toolkit.arrays import Integers
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.memory import room_for, too_large

# A file has the lowest format that holds it, as an older release would take a bound that needs more for a false claim.
FORMAT, FORMAT_WITH_NO_OPTIONS, FORMAT_WITH_NO_LIFE, FORMAT_WITH_NO_TREE = 4, 3, 2, 1
ROOT = tuple(name for name in Proof._fields if name not in ("tree", "shorter", "unshaped", "others", "holder"))
UNSHAPED = "unshaped."  # the prefix of the arrays of that proof
INTEGERS = (
    *("period", "source", "target", "stock_place", "tree_steps", "tree_forest_ends", "life", "kept"),
    *("starts", "holder", "feed_place", "has_past"),
)
KINDS = dict.fromkeys(INTEGERS, np.int64) | {"tree_forests": np.uint8, "stock_rocks": str, "option_names": str}
OPTIONS, FEED = ("option_names", "starts", "holder"), ("feed_place", "feed_tonnes")
NEVER = -1  # among the starts
STOCK = ("stock_bands", "stock_place", "stock_tonnes", "stock_reclaimed")  # a place is scenario * blocks + block
STOCK_PRICES = tuple(f"stock_{name}" for name in PlantPrices._fields)
POLICY = ("stock_policy", "stock_rocks")
TREE_PRICES = tuple(f"tree_{name}" for name in (*PlantPrices._fields, "resource_price"))  # each with a row a leaf
TREE = ("tree_steps", "tree_forests", "tree_forest_ends", *TREE_PRICES)
# The fields of a `Mine` that stored fingerprints have in a fixed form, or leave out. Any other counts under its name.
FIXED_FIELDS = (
    *("scenarios", "precedence", "periods", "discount_rate", "capacity", "cost", "mass", "hours", "together"),
    *("position", "first_period", "cell", "width", "sinking_rate", "not_before", "not_after", "limits", "stockpile"),
    *("prices", "air", "discounting", "capital", "cost_index", "waste_cost", "feed_max", "fixed_cost", "closure_cost"),
    *("least", "limit_min", "max_change", "pushback", "advance", "min_lead", "max_lead", "benches_per_period"),
    *("never_closes", "cost_by_scenario", "tax"),
)


def proof_path(path: Path) -> Path:
    return path.with_name(path.name + ".proof.npz")


class Origin(NamedTuple):
    """What is stored besides, for a later command to tell what the schedule was made from, and to keep its past."""

    kept: int = 0  # so many first periods, by the mine's windows
    settings: str = ""  # the keys that were set
    ore: str = ""  # a digest of the scenarios' rocks and grades
    feed: Feed | None = None


def save_proof(path: Path, mine: Mine, schedule: Schedule, proof: Proof, origin: Origin | None = None) -> None:
    kept, settings, ore, feed = origin or Origin()
    needs = {
        FORMAT: mine.options,
        FORMAT_WITH_NO_OPTIONS: mine.chooses_life or mine.never_closes or mine.strips,
        FORMAT_WITH_NO_LIFE: proof.tree,
    }
    stored: dict[str, Any] = {
        "format": next((number for number, is_needed in needs.items() if is_needed), FORMAT_WITH_NO_TREE),
        "mine": fingerprint(mine),
        "npv": schedule.npv,
        "bound": schedule.bound,
        "status": schedule.status,
        "period": schedule.period.astype(np.int16),
    }
    if schedule.options and proof.holder is not None:
        starts = [NEVER if start is None else start for start in schedule.options.values()]
        stored |= zip(OPTIONS, (list(schedule.options), starts, proof.holder), strict=True)
    if feed is not None:
        stored |= {"feed_place": feed.place.astype(np.int32), "feed_tonnes": feed.tonnes, "ore": ore}
    if mine.past is not None:
        stored["has_past"] = 1
    if (stock := schedule.stock) is not None:
        place = np.flatnonzero(stock.stocked)
        stored |= zip(STOCK, (stock.bands, place, stock.stocked.ravel()[place], stock.reclaimed), strict=True)
        stored |= zip(STOCK_PRICES, stock.prices or (), strict=False)
        stored |= zip(POLICY, stock.policy or (), strict=False)
    if kept:
        stored["kept"] = kept
    if settings:
        stored["set"] = settings
    if schedule.life is not None:
        stored["life"] = schedule.life
    for part, whole in enumerate((proof, *proof.others)):
        for number, own in enumerate((whole, *whole.shorter)):
            stored |= {_prefix(part, number) + name: array for name, array in _proof_arrays(own).items()}
    if proof.unshaped is not None:
        stored |= {UNSHAPED + name: array for name, array in _proof_arrays(proof.unshaped).items()}
    np.savez(path, **stored)


def _prefix(part: int, number: int) -> str:
    """Of the names of a proof's arrays. With options there may be several parts. Shorter lives are numbered from 1."""
    return f"choice{part}." * bool(part) + f"shorter{number}." * bool(number)


def _proof_arrays(proof: Proof) -> dict[str, Any]:
    arrays = {name: getattr(proof, name) for name in ROOT}
    return arrays if proof.tree is None else arrays | dict(zip(TREE, _tree_arrays(proof.tree), strict=True))


def _tree_arrays(tree: Tree) -> list[np.ndarray]:
    forests = [leaf.forest for leaf in tree.leaves]
    prices = zip(*((*leaf.prices.plants, leaf.prices.resources) for leaf in tree.leaves), strict=True)
    packed = np.frombuffer(b"".join(forests), np.uint8), np.cumsum([len(forest) for forest in forests])
    return [tree.steps.astype(np.int32), *packed, *map(np.stack, prices)]


def fingerprint(mine: Mine) -> str:
    """In single precision, so that another machine's rounding seldom counts. The width is no part of a proof."""
    total = hashlib.sha256()
    arrays = [mine.cost, mine.mass, mine.capacity, mine.hours, mine.discount]
    for one in mine.scenarios:
        arrays += [one.mass, one.rock, one.value, one.rate, one.blend, one.most_share, *one.rows[:3]]
        arrays += [*one.setups.values(), *([use] if (use := setup_use(one)).any() else [])]
    arrays += [array for limit in mine.limits.values() for array in limit]
    arrays += [array for metal in mine.prices.values() for array in metal]
    arrays += mine.money_by_period()
    if mine.has_stock:
        pile = mine.stockpile
        arrays += [np.array([pile.rehandle, pile.room, pile.by is None, pile.bands is None], float)]
        arrays += [array for array in (pile.by, pile.bands) if array is not None]
    for array in arrays:
        total.update(np.clip(array, -1e38, 1e38).astype("<f4").tobytes())
    wholes = [mine.unit, *mine.graph.above, *(problem_of(mine).lags if mine.sinking_rate else ())]
    wholes += [] if mine.pushback is None else [*problem_of(mine).lags, mine.pushback]
    for mark, window in enumerate((mine.not_before, mine.not_after)):
        wholes += [] if window is None else [np.append(mark, window)]
    for array in wholes:
        total.update(array.astype("<i8").tobytes())
    for part in mine.stated(left_out=FIXED_FIELDS):
        is_figures = isinstance(part, np.ndarray | float)
        total.update(np.clip(part, -1e38, 1e38).astype("<f4").tobytes() if is_figures else repr(part).encode())
    return total.hexdigest()


def stored_fingerprint(path: Path) -> str | None:
    """That of the mine whose proof is stored beside this schedule, if any is."""
    return _load(proof_path(path))["mine"] if proof_path(path).is_file() else None


def stored_periods(path: Path) -> Integers:
    """Those of the schedule that the proof beside this file was made with."""
    return _load(proof_path(path))["period"]


def stored_kept(path: Path) -> int:
    """How many periods were kept in the search whose proof is stored beside this schedule."""
    return _load(proof_path(path))["kept"] if proof_path(path).is_file() else 0


def stored_value(path: Path, mine: Mine) -> float:
    """Return the value that is stored beside a schedule, if that is a feasible one of this mine; otherwise -inf.

    A value that may rest on foresight cannot be set against one that does not.
    """
    with suppress(InputError):
        if path.is_file() and proof_path(path).is_file():
            stored = _load(proof_path(path))
            is_same_mine = stored["mine"] == fingerprint(mine)
            if is_same_mine and not broken_rules(chosen(mine, stored["options"]), as_periods(mine, stored["period"])):
                stock = _stock(path, stored, mine)
                return -np.inf if stock and stock.may_use_foresight else float(stored["npv"].mean())
    return -np.inf


def read_stored(
    path: Path, mine: Mine, period: Integers, looser: Iterable[Mine] = ()
) -> tuple[Schedule | Integers, Proof | None]:
    """The schedule with its stored claims, if they are about it; and the stored proof, if it holds for this mine.

    So does a proof of any of the `looser` mines, which differ only in lacking some of its precedences.
    """
    if not (path := proof_path(path)).is_file():
        return period, None
    stored = _load(path)
    if stored["mine"] not in map(fingerprint, chain([mine], looser)):
        made_with = f". It was made with --set {stored['set']}" if stored["set"] else ""
        note(f"{path}: it is of another mine, or other scenarios, so it is not used{made_with}")
        return period, None
    first, *others = (
        _proof(path, whole)._replace(shorter=tuple(_proof(path, own) for own in shorter))
        for whole, *shorter in stored["proofs"]
    )
    unshaped = stored["unshaped"] and _proof(path, stored["unshaped"])
    proof = first._replace(unshaped=unshaped, others=tuple(others), holder=stored.get("holder"))
    if not np.array_equal(stored["period"], period):
        note(f"{path}: the schedule has changed since; the stored bound still holds for it")
        return period, proof
    claims = stored["npv"], stored["bound"], stored["status"]
    if not 0 <= (stored["life"] or 0) <= mine.periods:
        raise _damaged(path, "its life is not within the mine's periods")
    if mine.options and not is_a_choice(mine, stored["options"]):
        raise _damaged(path, "its options are no choice that the mine has")
    mine = chosen(mine, stored["options"])
    further: dict[str, Any] = {
        "stock": _stock(path, stored, mine),
        "life": stored["life"],
        "options": stored["options"],
    }
    return Schedule(period, *claims, proof, scale=mine.money_scale, capital=mine.discounted_capital, **further), proof


def stored_policy(path: Path, mine: Mine, period: Integers, settings: str) -> Schedule | None:
    """Return the schedule with its stored life, options and policy, if it was made for other scenarios of a like mine.

    It has no stock decisions yet. One that was made with other `settings` is for another plant, and does not count.
    """
    if not ((mine.has_stock or mine.options) and proof_path(path).is_file()):
        return None
    stored, stock = _load(proof_path(path)), None
    is_same_plan = np.array_equal(stored["period"], period) and stored["set"] == settings
    has_its_options = is_a_choice(mine, stored["options"] or {}) and 0 <= (stored["life"] or 0) <= mine.periods
    if not (is_same_plan and has_its_options) or stored["mine"] == fingerprint(mine):
        return None
    if mine.has_stock:
        if (policy := _policy(stored)) is None:
            return None
        bands = as_edges(f"{proof_path(path)}: its bands", stored["stock_bands"])
        if misfit(mine, stock := unused_stock(mine, bands)._replace(policy=policy)):
            return None
    return unvalued(period, stock=stock, life=stored["life"], options=stored["options"])


class Decisions(NamedTuple):
    """Those that are stored beside a schedule, for the first periods of some mine."""

    options: dict[str, int | None] | None = None
    stock: Stock | None = None
    feed: Feed | None = None
    was_a_past: bool = False  # they were themselves kept from an earlier schedule
    cause: str = ""  # why those that are stored are not for this mine


def stored_decisions(path: Path, mine: Mine, period: Integers, count: int, ore: str) -> Decisions:
    """Each scenario has its own, so with several they hold only for the very same `ore`."""
    if not proof_path(path).is_file():
        return Decisions()
    stored = _load(proof_path(path))
    if not np.array_equal(first_periods(stored["period"], count), first_periods(period, count)):
        return Decisions(cause="they are for other digging")
    is_same_ore = stored["ore"] == ore or stored["mine"] == fingerprint(mine) or len(mine.scenarios) == 1
    if len(stored["npv"]) != len(mine.scenarios) or not is_same_ore:
        return Decisions(stored["options"], cause="they are for other scenarios")
    feed = Feed(*map(stored.__getitem__, FEED)) if FEED[0] in stored else None
    if feed is not None and (feed.place.shape != (feed.tonnes.size, 4) or not np.isfinite(feed.tonnes).all()):
        raise _damaged(proof_path(path), "its feed has no place for each amount")
    if (stock := _stock(proof_path(path), stored, mine)) is not None and stock.reclaimed.ndim == 3:
        stock = stock._replace(reclaimed=stock.reclaimed[:, : mine.periods], prices=None).lengthened(mine.periods)
    return Decisions(stored["options"], stock, feed, "has_past" in stored)


def stored_start(path: Path, mine: Mine, period: Integers) -> Schedule | Integers:
    """A schedule to improve, with all that is stored beside it and holds for this mine."""
    try:
        given, proof = read_stored(path, mine, period)
    except InputError as error:
        note(f"{error}. Only the schedule's periods are used")
        return period
    return given if isinstance(given, Schedule) or proof is None else unvalued(period, proof=proof)


def _proof(path: Path, entries: dict[str, Any]) -> Proof:
    return Proof(**{name: entries[name] for name in ROOT if name in entries}, tree=_tree(path, entries))


def _load(path: Path) -> dict[str, Any]:
    """A proof's file, with each entry of its right type."""
    try:
        with zipfile.ZipFile(path) as archive:
            if not room_for(sum(_loaded_size(archive, member) for member in archive.infolist())):
                raise InputError(f"{path}: {too_large()}")
        with np.load(path, allow_pickle=False) as stored:
            if stored["format"].astype(int, casting="same_kind").item() > FORMAT:
                advice = "upgrade millfeed to read this file"
                raise InputError(f"{path}: this release reads formats up to {FORMAT}; {advice}")
            groups = [STOCK, STOCK_PRICES, POLICY, OPTIONS, FEED, ("life",), ("kept",), ("has_past",)]
            found = _arrays(stored, "", ["period", "npv", "bound"], groups)
            prefixes = {name.rpartition(".")[0] for name in stored}
            found["unshaped"] = _proof_entries(stored, UNSHAPED) if UNSHAPED[:-1] in prefixes else None
            found["proofs"] = _parts(stored, prefixes - {UNSHAPED[:-1]})
            if found["npv"].ndim != 1 or not len(found["npv"]):
                raise ValueError("it has no NPV for each scenario")
            return found | {
                "bound": found["bound"].item(),
                "life": found["life"].item() if "life" in found else None,
                "kept": found["kept"].item() if "kept" in found else 0,
                "mine": str(stored["mine"]),
                "options": _options(found),
                "ore": str(stored.get("ore", "")),
                "set": str(stored.get("set", "")),
                "status": str(stored["status"]),
            }
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy's header parser raise a dozen kinds between them
        raise _damaged(path, error) from None


def _parts(stored: Any, prefixes: set[str]) -> list[list[dict[str, Any]]]:
    """Return the entries of each part's proofs, of which the first is of its whole mine."""
    counts = Counter(prefix.partition(".")[0] if prefix.startswith("choice") else "" for prefix in prefixes)
    each = (counts[_prefix(part, 0)[:-1]] or 1 for part in range(len(counts)))
    return [[_proof_entries(stored, _prefix(part, own)) for own in range(count)] for part, count in enumerate(each)]


def _options(found: dict[str, Any]) -> dict[str, int | None] | None:
    if "starts" not in found:
        return None
    starts = zip(found["option_names"].tolist(), found["starts"].tolist(), strict=True)
    return {name: None if start == NEVER else start for name, start in starts}


def _arrays(stored: Any, prefix: str, needed: list[str], groups: list[tuple[str, ...]]) -> dict[str, Any]:
    """Each of the `groups` is there whole, or not at all."""
    names = [*needed, *chain(*(group for group in groups if any(prefix + name in stored for name in group)))]
    return {name: stored[prefix + name].astype(_kind(name), casting="same_kind") for name in names}


def _proof_entries(stored: Any, prefix: str) -> dict[str, Any]:
    needed = [name for name in ROOT if name not in Proof._field_defaults]
    found = _arrays(stored, prefix, needed, [TREE, *((name,) for name in ROOT if name not in needed)])
    if "cone_work" in found:
        found["cone_work"] = found["cone_work"].item()
    return found


def _loaded_size(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """The bytes that an array takes once it has its right type, which may be far wider than the stored one."""
    with archive.open(member) as stream:
        is_first_version = np.lib.format.read_magic(stream) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
        shape = read_header(stream)[0]
    name = member.filename.removesuffix(".npy").rpartition(".")[2]
    return max(member.file_size, math.prod(shape) * np.dtype(_kind(name)).itemsize)


def _kind(name: str) -> type:
    return KINDS.get(name, float)


def _tree(path: Path, stored: dict[str, Any]) -> Tree | None:
    """The checker judges the rest."""
    if "tree_steps" not in stored:
        return None
    steps, forests, ends, *prices = (stored[name] for name in TREE)
    if ends.ndim != 1 or any(own.shape[:1] != ends.shape for own in prices):
        raise _damaged(path, "its leaves do not each have prices and a flow")
    packed = forests.tobytes()
    leaves = [
        Leaf(MinePrices(PlantPrices(*plants), resources), packed[start:end])
        for (start, end), *plants, resources in zip(pairwise([0, *ends]), *prices, strict=True)
    ]
    return Tree(steps, tuple(leaves))


def _stock(path: Path, stored: dict[str, Any], mine: Mine) -> Stock | None:
    """The checker judges the rest."""
    if "stock_place" not in stored:
        return None
    bands, place, tonnes, reclaimed = (stored[name] for name in STOCK)
    stocked = np.zeros((len(mine.scenarios), mine.blocks))
    if not place.shape == tonnes.shape == (place.size,) or not ((place >= 0) & (place < stocked.size)).all():
        raise _damaged(path, "its stock is of blocks that the mine does not have")
    stocked.ravel()[place] = tonnes
    prices = PlantPrices(*(stored[name] for name in STOCK_PRICES)) if STOCK_PRICES[0] in stored else None
    return Stock(bands, stocked, reclaimed, prices, _policy(stored))


def _policy(stored: dict[str, Any]) -> Policy | None:
    if "stock_policy" not in stored:
        return None
    return Policy(stored["stock_policy"], tuple(stored["stock_rocks"].ravel().tolist()))


def _damaged(path: Path, cause: object) -> InputError:
    return InputError(f"{path}: the proof is damaged ({cause}); delete it to have a fresh one computed")
