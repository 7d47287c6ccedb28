"""A savings account with twelve segments, compiled and in plain Python."""

import sys

import numpy as np
import pytest

from cluster.storage import machine_code
from pbr.compiler import kernels
from pbr.compiler.definitions import formula
from pbr.compiler.evaluator import Failure
from pbr.compiler.kernels import Kernel
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Circle, Model
from pbr.compiler.stages import Stage
from tests.compiler.models import compiled, given, in_python, written

MONTHS = 30


@formula(unit="")
def year(age, step):
    return (age + step) // 12 + 1


@formula(unit="")
def rate(market):
    return market


@formula(unit="")
def growth(rate):
    return (1 + rate) ** (1 / 12)


def _topped_up(amount, is_open, deposit):
    return amount + deposit if is_open and not deposit < 0 else amount


@formula(unit="")
def segments(previous_segments, step, deposit, growth):
    return tuple(_topped_up(amount, step % 12 == k, deposit) * growth for k, amount in enumerate(previous_segments))


@formula(unit="")
def balance(segments):
    return sum(segments)


@formula(unit="")
def paid_in(previous_paid_in, deposit):
    return previous_paid_in + deposit


@formula(unit="")
def gain(balance, paid_in):
    return max(balance - paid_in, 0.0)


@formula(unit="")
def unused(missing):
    return missing


def account(rows, scenarios, *changes):
    random = np.random.default_rng(0)
    inputs = [
        given("age", "row", random.integers(0, 60, rows), kind=int),
        given("bonus", "row", random.uniform(0, 0.01, rows)),
        given("deposit", "look-up", random.choice([0.0, 5.0, -1.0], (rows, 9)), index="year"),
        given("market", "scenario", random.uniform(-0.05, 0.1, (3, scenarios)), every=12),
        given("opening_segments", "row", random.uniform(0, 9, (rows, 12)), size=12),
        given("opening_paid_in", "nothing", 50.0),
    ]
    spans = np.stack([random.integers(0, 2, rows), random.integers(1, 40, rows)], axis=1)
    return Model(period="year").extended(sys.modules[__name__], *inputs, *changes), spans


OUTPUTS = Outputs(("balance", "gain"), ("gain",), ("balance", "paid_in"), shortcuts=((("deposit", 0),),))


@pytest.mark.parametrize("text", ["standard", "standard + (0.01 if year > 3 else 0)", "standard + bonus + step / 1e4"])
def test_a_kernel_gives_what_the_formulas_give_in_python(text):
    """The rate is the same for all rows, or one of two, or more than a shared stage can remember."""
    model, spans = account(40, 3, *written("rate", text))
    found = compiled(model, OUTPUTS, spans, MONTHS, 3, times=2)
    balances, gains, paid = (in_python(model, name, spans, MONTHS, 3) for name in ("balance", "gain", "paid_in"))
    np.testing.assert_allclose(found.sums["balance"], balances.sum(axis=0), rtol=1e-13)
    np.testing.assert_allclose(found.totals["gain"], gains.sum(axis=1), rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(found.snapshots["balance"], balances[:, [12, 24]], rtol=1e-13)
    np.testing.assert_array_equal(found.snapshots["paid_in"], paid[:, [12, 24]])
    assert gains.any() and not gains.all()


def test_a_scenario_has_the_same_bits_in_any_tile_and_alone():
    model, spans = account(30, 1030, *written("rate", "standard"))
    together = compiled(model, OUTPUTS, spans, MONTHS, 1030).sums["gain"]
    for lane in (0, 511, 512, 1029):
        alone = model.extended(given("market", "scenario", model["market"].supply(None)[:, [lane]], every=12))
        assert (compiled(alone, OUTPUTS, spans, MONTHS, 1).sums["gain"][:, 0] == together[:, lane]).all()


def test_each_operation_stands_as_far_out_as_it_can():
    def stages(*changes):
        layout = Kernel.of(account(1, 1, *changes)[0], OUTPUTS).layout
        named = ("deposit", "paid_in", "growth", "gain")
        return [layout.stages.stage(layout.stages.trace.node(name)) for name in named], layout.costly()

    assert stages() == ([Stage.PERIOD, Stage.MONTH, Stage.SHARED_YEAR, Stage.INNER], {})
    assert stages(*written("rate", "standard + bonus"))[1] == {"growth": True}
    assert stages(*written("rate", "standard + previous_paid_in"))[0][2] is Stage.SHARED_MONTH
    on_the_balance = [*written("rate", "standard + previous_balance"), given("opening_balance", "nothing", 0.0)]
    assert stages(*on_the_balance)[1] == {"growth": False}


def test_a_model_that_no_scenario_reaches_is_run_once():
    model, spans = account(5, 7, *written("rate", "0.03"))
    assert compiled(model, OUTPUTS, spans, MONTHS, 7).sums["balance"].shape == (MONTHS + 1, 1)


def test_numbers_are_data():
    def name(text):
        return Kernel.of(account(1, 1, *written("rate", text))[0], OUTPUTS).name

    assert len({name(f"standard + {number / 1000} * (year > {number})") for number in range(500)}) == 1
    assert name("standard + 1") != name("standard - 1")


def test_a_circle_is_named():
    with pytest.raises(Circle, match="balance needs segments needs growth needs rate needs balance"):
        account(1, 1, *written("rate", "balance / 1000"))[0].ordered(["gain"])


def test_a_look_up_out_of_range_names_its_row():
    model, spans = account(40, 3, *written("rate", "standard"))
    ages = np.where(np.arange(40) == 17, 107, 0)
    with pytest.raises(Failure, match="deposit has nothing for year 10 for row 17, in step 1"):
        compiled(model.extended(given("age", "row", ages, kind=int)), OUTPUTS, spans, MONTHS, 3)


def test_a_kernel_is_compiled_once_and_again_only_if_its_file_is_damaged(tmp_path, monkeypatch):
    model, saved = Model().extended(*written("twice", "2 * step")), []
    save = machine_code.KernelCache.save_overload
    monkeypatch.setattr(machine_code.KernelCache, "save_overload", lambda *given: (saved.append(1), save(*given)))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))

    def compilations_of_a_new_process():
        monkeypatch.setattr(kernels, "_KERNELS", {})
        saved.clear()
        assert compiled(model, Outputs(("twice",)), [(1, 2)], 2, 1).sums["twice"][:, 0].tolist() == [0, 2, 4]
        return len(saved)

    assert [compilations_of_a_new_process() for _ in range(2)] == [1, 0]
    (file,) = tmp_path.rglob("*.kernel")
    whole = file.read_bytes()
    for damaged in (b"", whole[:-9], whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:]):
        file.write_bytes(damaged)
        assert compilations_of_a_new_process() == 1
    assert compilations_of_a_new_process() == 0

    monkeypatch.setattr(machine_code.llvmlite, "__version__", "another")
    assert compilations_of_a_new_process() == 1
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(file))  # nothing can be written there
    assert compilations_of_a_new_process() == 1


def test_another_processor_has_a_file_of_its_own():
    class Processor(str):
        def magic_tuple(self):
            return ("x86_64", str(self), "")

    cache = machine_code.KernelCache("kernel", "")
    assert cache._file((), Processor("znver3")) != cache._file((), Processor("skylake"))
