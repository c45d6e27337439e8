"""What the tables of a plant file have in common."""

import glob
from pathlib import Path

from toolkit.glossary import Glossary
from toolkit.names import natural

PLANT_KEYS = Glossary(Path(__file__).with_name("plant-keys.toml"))

NOT_MODELLED = {
    pattern: f"not modelled: {reason}"
    for pattern, reason in {
        "ramp[ _-]?up": "give the hours, the rate_index and the capacity by period",
        "ramp|haul|road|berm": "there are no ramps, berms or haulage; see mine.slope, mine.width and mine.limits",
        "truck|shovel|fleet|equipment": "there is no equipment; see mine.capacity, mine.max_change and mine.limits",
        "inflat|escalat|exchange|financ|loan|debt": "all figures are before finance, and in one money",
        "penalt|smelt|refin|treatment|freight": "put it into the values, the costs, or a metal's price or selling_cost",
        "dump|tailing|backfill": "waste and tailings have no place or capacity; see mine.waste_cost and [limits]",
        "underground|stope": "the mine is an open pit",
    }.items()
}
ELSEWHERE = {
    "^confirm": "unknown key; the list is called confirmed, and goes at the top of the file, above its first table",
    "stock|rehandl|reclaim": "unknown key; stockpiles have a table of their own, [stockpile], with the key rehandle",
    "change|switch|setup|set_up|campaign|min_hour": (
        "unknown key; a change of mode is stated by each mode's setup_hours, setup_cost and min_hours"
    ),
    "quarter|month|half_?year|per_year": "unknown key; years are divided by mine.periods_in_year",
    "cut_?off": "unknown key; millfeed finds the cut-offs itself, and reports them",
    "^min(imum)?_|least": "unknown key; only digging has minimums, which are mine.least and mine.limits.NAME.min",
    "fixed|overhead|closure|rehab|reclamation": (
        "unknown key; the costs of being open are mine.fixed_cost and mine.closure_cost"
    ),
    "capital|capex": "unknown key; capital is mine.capital",
    "tax|deprecia": "unknown key; tax has a table of its own, [tax], with the keys rate and depreciation_years",
    "dilut|(ore|mining)_?(loss|recovery)": "unknown key; these are mine.ore_loss and mine.dilution",
    "payab": "unknown key; the share of a metal that is paid for is metals.NAME.payable",
    "royalt": "unknown key; a royalty is a share of one metal's revenue, in metals.NAME.royalty",
    "push_?back|phase|cutback|stage": "unknown key; pushbacks are given by mine.pushback",
    "width|sinking|vertical": "unknown key; the rules of digging are mine.width and mine.sinking_rate",
}
ANSWERS = NOT_MODELLED | ELSEWHERE  # to a key that its table does not have


def beside(path: Path, name: str) -> Path:
    """A file named inside another, with either kind of slash."""
    return path.parent / name.replace("\\", "/").replace("\0", "")


def matching_files(path: Path) -> list[Path]:
    """Return the path itself; or, for a pattern, the files that match it."""
    if path.exists() or not glob.has_magic(str(path)):
        return [path]
    pattern = Path(glob.escape(str(path.parent)), path.name) if path.parent.is_dir() else path
    return list(map(Path, sorted(glob.glob(str(pattern)), key=natural)))  # noqa: PTH207 (it may be absolute)


def is_minelib(path: Path) -> bool:
    return bool({suffix.lower() for suffix in path.suffixes[-2:]} & {".pcpsp", ".cpit", ".upit"})
