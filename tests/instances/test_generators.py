import numpy as np
import pytest

from instances.generators import FAMILIES
from millfeed import InputError, generate, generate_pit, read_instance, write_instance


@pytest.mark.parametrize("family", FAMILIES)
def test_a_seed_gives_one_instance_which_survives_its_files_exactly(family, tmp_path):
    made = generate(family, blocks=200, scarcity=0.3, seed=4)
    read = read_instance(write_instance(generate(family, blocks=200, scarcity=0.3, seed=4), tmp_path))
    for name in ("mass", "rock", "value", "rate", "blend", "most_share", "hours"):
        assert np.array_equal(getattr(made, name), getattr(read, name))
    assert np.array_equal(made.rows.column, read.rows.column)
    assert not np.array_equal(made.value, generate(family, blocks=200, seed=5).value)
    assert made.hours * made.rate.mean() / made.mass.sum() == pytest.approx(0.3)


def test_each_hard_family_has_its_feature():
    size = {"blocks": 2000, "modes": 4, "rocks": 4}
    assert abs(np.corrcoef(generate("uncorrelated", **size).value.T)[0, 1]) < 0.1
    assert len(np.unique(generate("ties", **size).value)) == 5
    assert (generate("scarce-rock", **size).rock == 0).mean() == 0.02
    assert (generate("zero-shares", **size).blend == 0).any()
    assert np.ptp(np.log10(generate("wide-mass", **size).mass)) > 5.9


@pytest.mark.parametrize("request_", [{"family": "gold"}, {"family": "paper", "modes": 3}, {"seed": -1}, {"modes": 0}])
def test_an_impossible_request_is_bad_input(request_):
    with pytest.raises(InputError):
        generate(blocks=10, **request_)


def test_a_pit_is_correlated_in_space_and_across_scenarios_and_its_schedule_keeps_the_slopes():
    pit = generate_pit(blocks=3000, scenarios=2, periods=4)
    one, other = (scenario.value[:, 0] / scenario.mass for scenario in pit.scenarios)
    deep = np.flatnonzero(pit.above[:, 0] >= 0)
    assert np.corrcoef(one[deep], one[pit.above[deep, 0]])[0, 1] > 0.4
    assert 0.3 < np.corrcoef(one, other)[0, 1] < 0.9
    assert (pit.scenarios[0].rock != pit.scenarios[1].rock).any()
    assert (pit.position[pit.above[deep, 0]] - pit.position[deep] == [0, 0, 10]).all()
    assert (pit.period[pit.above[deep]] <= pit.period[deep, None]).all()
    assert np.bincount(pit.period).tolist() == [750] * 4


def test_the_paper_family_is_table_2_on_ore_like_that_of_tables_5_and_6():
    made = generate("paper", blocks=100_000, scarcity=np.inf)
    assert (made.rate.tolist(), made.blend.tolist()) == ([250, 200], [[0.65, 0.35], [0.45, 0.55]])
    assert (set(made.mass), made.hours) == ({15_375}, np.inf)
    assert made.value.min(axis=0) == pytest.approx([-21.4 * 15_375, -24.9 * 15_375])
    grade = (made.value[:, 0] / 15_375 + 21.4) / (1190 * 0.83)
    assert [(grade > 1e-9).mean(), grade[grade > 1e-9].mean()] == pytest.approx([0.11, 0.2], rel=0.03)
