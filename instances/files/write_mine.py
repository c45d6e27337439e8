"""A mine as a plant file, its tables and a MineLib file of precedences, which any language can read."""

import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from instances.files.model.mine import read_mine_model
from instances.files.results.proof import fingerprint
from instances.files.write import PLANT, PRECEDENCE, block_columns, place_files, plant_content, scenario_names
from instances.instance import Instance
from instances.limits import Limit
from instances.mines.air import without_air
from instances.mines.graph import as_arcs
from instances.mines.mine import Mine
from instances.mines.pushbacks import NO_RULES
from toolkit.arrays import Floats
from toolkit.doubts import CONFIRMED, silently
from toolkit.errors import InputError
from toolkit.output import write_text
from toolkit.tables.write import write_table

TABLE = "blocks.csv"
NOT_THE_SAME = "this mine cannot be written, as its plant file would not read back as the same mine"


def write_mine(mine: Mine, folder: Path, force: bool = False) -> Path:
    """Return the plant file's path. Air is left out. The files are read back before they take their place."""
    mine = without_air(mine)
    _refuse_what_no_column_holds(mine)
    content, columns = _described(mine)
    with tempfile.TemporaryDirectory(prefix="millfeed-") as name:
        draft = Path(name)
        tables = [TABLE, *content.get("scenarios", {}).get("files", ())]
        for table, scenario in zip(tables, [0, *range(len(mine.scenarios))], strict=False):
            own = block_columns(mine.scenarios[scenario]) | _band_column(mine, scenario)
            write_table(draft / table, own | columns if table == TABLE else own)
        write_text(draft / PRECEDENCE, _precedence_text(mine))
        write_text(draft / PLANT, tomli_w.dumps(content))
        if doubts := _doubts_on_reading(draft / PLANT, mine):
            write_text(draft / PLANT, tomli_w.dumps({CONFIRMED: doubts} | content))
        return place_files(draft, folder, force)


def _refuse_what_no_column_holds(mine: Mine) -> None:
    causes = {
        "prices that change by period": bool(mine.prices),
        "opening stock": mine.has_opening,
        "a cost index that leaves a waste cost alone": np.any(mine.waste_cost) and np.any(mine.cost_index != 1),
        "options": bool(mine.options),
        "a rate index": bool(mine.rate_index),
        "never_closes": mine.never_closes,
        "periods that are parts of years": mine.parts is not None,
    }
    for cause in (cause for cause, is_so in causes.items() if is_so):
        raise InputError(f"a mine with {cause} cannot be written; share the files that it was read from")


def _doubts_on_reading(plant: Path, mine: Mine) -> list[str]:
    """Return the names of those that the plant file must confirm."""
    try:
        with silently() as noticed:
            again = read_mine_model(plant).stated
    except InputError as error:
        raise InputError(f"{NOT_THE_SAME}: {str(error).replace(f'{plant.parent}/', '')}") from None
    if _identity(again) != _identity(mine):
        raise InputError(NOT_THE_SAME)
    return list(dict.fromkeys(one.name for one in noticed.doubts if one.name))


def _identity(mine: Mine) -> tuple[str, Any]:
    """The order of a plant's limits does not count, and nor does a waste cost that no index leaves alone."""
    scenarios = [replace(one, limits=list(_plain_limits(one, mine.feed_max))) for one in mine.scenarios]
    feed_max = dict(sorted(mine.feed_max.items()))
    plain = replace(mine, scenarios=scenarios, feed_max=feed_max, waste_cost=0.0)
    return fingerprint(plain), mine.has_width and mine.width


def _plain_limits(plant: Instance, by_period: Collection[str]) -> Iterator[Limit]:
    """Yield them by name, with each total as an amount for every mode, and with no max if that is `by_period`."""
    for limit in sorted(plant.limits, key=lambda limit: limit.name):
        amounts = [limit.in_mode(mode) * (mode in limit.positions) for mode in range(plant.modes)]
        most = 0.0 if limit.name in by_period else limit.max
        yield limit if limit.total is None else Limit(limit.name, total=np.column_stack(amounts), max=most)


def _described(mine: Mine) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the plant file's content, and the columns that all scenarios share."""
    content = plant_content(mine.scenarios[0], TABLE)
    keys: dict[str, Any] = {"periods": mine.periods, "discount_rate": mine.discount_rate, "precedence": PRECEDENCE}
    columns: dict[str, Any] = {}
    for own_keys, own_columns in (_money(mine), _rules(mine), _grid(mine), _pushbacks(mine)):
        keys |= own_keys
        columns |= own_columns
    for name, most in mine.feed_max.items():
        content["limits" if name in content.get("limits", ()) else "reagents"][name]["max"] = _by_period(most)
    if len(mine.scenarios) > 1:
        content["scenarios"] = {"files": scenario_names(len(mine.scenarios))}
    content["mine"] = keys
    if mine.tax is not None:
        content["tax"] = asdict(mine.tax)
    if (pile := mine.stockpile) is not None:
        bands = None if pile.bands is None else pile.bands.tolist()
        own = {"rehandle": pile.rehandle, "capacity": pile.capacity, "bands": bands}
        content["stockpile"] = _given(own | {"by": None if pile.by is None else "mine_band"})
    return content, columns


def _money(mine: Mine) -> tuple[dict[str, Any], dict[str, Any]]:
    keys = {"block_cost": "mine_cost", "mass": "mine_mass", "hours": _by_period(mine.hours)}
    columns = {"mine_cost": mine.cost, "mine_mass": mine.mass}
    usual = {"first_period": 0, "periods_in_year": 1, "capacity": np.inf, "cost_index": 1, "discounting": "start"}
    usual |= dict.fromkeys(("fixed_cost", "closure_cost", "least"), 0)
    keys |= {
        name: _by_period(own) for name, default in usual.items() if np.any((own := getattr(mine, name)) != default)
    }
    return keys | ({"capital": mine.capital_by_period.tolist()} if np.any(mine.capital) else {}), columns


def _rules(mine: Mine) -> tuple[dict[str, Any], dict[str, Any]]:
    keys, columns = _given({"max_change": mine.max_change, "sinking_rate": mine.sinking_rate}), {}
    for name in ("not_before", "not_after"):
        if (period := getattr(mine, name)) is not None:
            keys[name], columns[f"mine_{name}"] = f"mine_{name}", np.where(period < 0, -1, period + mine.first_period)
    for name, (amount, most) in mine.limits.items():
        least = _by_period(mine.limit_min[name]) if name in mine.limit_min else None
        column = f"mine_total_{name}"
        keys.setdefault("limits", {})[name] = _given({"total": column, "max": _by_period(most), "min": least})
        columns[column] = amount
    return keys, columns


def _grid(mine: Mine) -> tuple[dict[str, Any], dict[str, Any]]:
    """The coordinates are the blocks' positions where those run along the cells, and otherwise count the cells."""
    if mine.cell is None:
        return {}, {}
    sides = None if mine.position is None else _sides(mine)
    keys: dict[str, Any] = {"indices": True, "cell": [1.0] * 3} if sides is None else {"cell": sides.tolist()}
    if mine.width is not None:
        keys["width"] = np.multiply(mine.width, keys["cell"][:2]).tolist()
    return keys | {"z": "up"}, dict(zip("xyz", (mine.cell if sides is None else mine.position).T, strict=True))


def _sides(mine: Mine) -> Floats | None:
    sides = np.ptp(mine.position, axis=0) / np.maximum(np.ptp(mine.cell, axis=0), 1)
    is_regular = (np.ptp(mine.position - mine.cell * sides, axis=0) < 1e-9 * sides).all()
    return sides if is_regular else None


def _pushbacks(mine: Mine) -> tuple[dict[str, Any], dict[str, Any]]:
    if mine.pushback is None:
        return {}, {}
    keys = {name: getattr(mine, name) for name, usual in NO_RULES.items() if getattr(mine, name) != usual}
    if isinstance(mine.advance, Mapping):
        keys["advance"] = {str(number): way for number, way in mine.advance.items()}
    return keys | {"pushback": "mine_pushback"}, {"mine_pushback": mine.pushback}


def _band_column(mine: Mine, scenario: int) -> dict[str, Floats]:
    if mine.stockpile is None or mine.stockpile.by is None:
        return {}
    return {"mine_band": np.broadcast_to(mine.stockpile.by, (len(mine.scenarios), mine.blocks))[scenario]}


def _by_period(figures: Any) -> Any:
    """Return one figure if all periods have the same, and otherwise a list."""
    listed = np.atleast_1d(figures).tolist()
    return listed[0] if len(set(listed)) == 1 else listed


def _given(keys: dict[str, Any]) -> dict[str, Any]:
    return {name: given for name, given in keys.items() if given is not None}


def _precedence_text(mine: Mine) -> str:
    ids = list(map(str, block_columns(mine.scenarios[0])["id"]))
    first, above = (own.tolist() for own in as_arcs(*mine.precedence, mine.blocks))
    required = ([ids[other] for other in above[first[block] : first[block + 1]]] for block in range(mine.blocks))
    return "".join(" ".join([own, str(len(others)), *others]) + "\n" for own, others in zip(ids, required, strict=True))
