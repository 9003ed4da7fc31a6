"""What a chain and its fit give their user: spreads, subsets, weights, curves, plots, pickles."""

import pickle
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from matplotlib import pyplot

import chain_files
import heston_rg as hrg
from chain_files import OPTIONS, ROWS, read
from heston_rg._cli import main
from released_chain import ARRAYS, PICKLE

CHAIN = read(ROWS)
# Daily expiries for six weeks, and then ever fewer until six years, as an index has.
DAYS = [*range(1, 43), *range(60, 361, 50), 550, 730, 1095, 1460, 2190]


def index_chain(seed):
    """Its mids miss parity by up to half a spread."""
    rng = np.random.default_rng(seed)
    rows = [["root", "days", "strike", "type", "bid", "ask"]]
    for days in DAYS:
        expiry = chain_files.DATE + np.timedelta64(days, "D").item()
        for strike in np.round(5000 * np.exp(np.linspace(-0.25, 0.2, 9) * np.sqrt(days / 365))):
            for kind in ("call", "put"):
                mid = chain_files.option(expiry, strike, kind).price + rng.uniform(-0.15, 0.15)
                rows.append(["SPX", days, strike, kind, mid - 0.3, mid + 0.3])
    return read(rows, date=chain_files.DATE)


@pytest.fixture(scope="module")
def many():
    return index_chain(1)


def test_bids_and_asks_are_the_volatilities_of_those_prices():
    own = CHAIN.maturities == CHAIN.maturities[-1]
    puts = [o for o in OPTIONS[-16:] if o.kind == "put" and o.strike < CHAIN.forwards[-1]]
    market = {"forward": CHAIN.forwards[-1], "discount": CHAIN.discounts[-1]}
    terms = {"strike": [[o.strike] for o in puts], "maturity": CHAIN.maturities[-1], "kind": "put"}
    vols = hrg.implied_vol([list(map(float, o.bid_ask)) for o in puts], **market, **terms)
    assert np.column_stack([CHAIN.bids, CHAIN.asks])[own][: len(puts)] == pytest.approx(vols)
    assert np.isnan(read(chain_files.volatilities(), rate=0.04).bids).all()


def test_a_mask_keeps_the_curves():
    mask = (CHAIN.maturities > 0.2) & (CHAIN.strikes < 5000)
    part = CHAIN[mask]
    assert (part.rate, part.dividend, part.expiries) == (
        CHAIN.rate,
        CHAIN.dividend,
        CHAIN.expiries[1:],
    )
    assert np.array_equal(part.forwards, CHAIN.forwards[1:])
    for name in ("strikes", "maturities", "vols", "bids", "asks"):
        assert np.array_equal(getattr(part, name), getattr(CHAIN, name)[mask])
    assert part.weights.mean() == pytest.approx(1) and part.skipped["not selected"] == 16
    assert CHAIN[CHAIN.vols > 0] == CHAIN != part


@pytest.mark.parametrize(
    ("mask", "error"), [(0, TypeError), ([True], ValueError), (CHAIN.vols < 0, ValueError)]
)
def test_bad_masks(mask, error):
    with pytest.raises(error, match="mask must"):
        CHAIN[mask]


def test_inside_counts_the_prices_within_the_spreads():
    chain = hrg.read_chain(files(hrg) / "example_chain.csv")
    fit = hrg.calibrate(hrg.Heston, chain=chain, bounds={"rho": (-0.68, -0.68)})
    rows = [line.split(",") for line in (files(hrg) / "example_chain.csv").read_text().split()[1:]]
    forwards = dict(zip(map(str, chain.expiries), chain.forwards, strict=True))
    inside = []
    for date, _, expiry, kind, strike, bid, ask in rows:
        if (kind == "call") == (float(strike) > forwards[expiry]):
            option = hrg.European(strike=float(strike), maturity=hrg.years(date, expiry), kind=kind)
            inside.append(float(bid) <= hrg.fourier_price(fit.model, option) <= float(ask))
    assert 0.3 < fit.inside == np.mean(inside) < 1
    assert f"{fit.inside:.0%} of the quotes" in str(fit)


def test_short_expiries_do_not_drown_the_long_ones(many):
    is_long = many.maturities > 1
    assert is_long.mean() < 0.1 and 0.4 < many.weights[is_long].sum() / len(many.vols) < 0.8


def test_noisy_discounts_give_smooth_forward_rates(many):
    forward_rates = -np.diff(np.log(many.discounts)) / np.diff(many.rate.times)
    assert forward_rates == pytest.approx(chain_files.RATE, abs=0.003)


def test_a_sloping_curve_is_followed():
    def zero_rate(time):
        return 0.05 - 0.01 * np.sqrt(time)

    rows = [["days", "strike", "type", "bid", "ask"]]
    for o in OPTIONS:
        time = chain_files.maturity(o.expiry)
        mid = o.price * np.exp((chain_files.RATE - zero_rate(time)) * time)
        rows.append([365 * time, o.strike, o.kind, mid - 0.1, mid + 0.1])
    chain = read(rows)
    assert chain.exercise == "european"
    assert chain.rate.zero_rates == pytest.approx(zero_rate(np.array(chain.rate.times)), abs=1e-3)


def test_many_expiries_get_a_panel_each(many):
    ax = many.plot()
    assert [panel.get_title() for panel in ax.figure.axes[1:]] == list(map(str, many.expiries))
    assert len(ax.lines) == 8 and ax.get_legend().get_title().get_text() == "expiry (8 of 54)"
    bars = np.concatenate([panel.collections[0].get_segments() for panel in ax.figure.axes[1:]])
    assert bars[..., 1] == pytest.approx(100 * np.column_stack([many.bids, many.asks]))
    given = pyplot.subplots()[1]
    assert many.plot(given) is given and given.figure.axes == [given]
    pyplot.close("all")


def test_a_fit_names_its_model():
    jumps = hrg.NormalJumps(intensity=0.1, mean=-0.1, std=0.1)
    start = hrg.Heston(spot=1, v0=0.04, kappa=1, theta=0.04, sigma=0.5, rho=-0.5, jumps=jumps)
    fit = hrg.calibrate(start, chain=CHAIN, fixed=["jumps", "kappa"])
    assert str(fit).startswith("Bates fitted") and fit.plot().get_title().startswith("Bates")
    assert str(replace(fit, model=replace(fit.model, jumps=None))).startswith("Heston fitted")
    pyplot.close("all")


def test_the_command_line_passes_the_readers_arguments(tmp_path, capsys):
    rows = [["Firma", "Laufzeit", "K", "iv"]]
    for name in ("A", "B"):
        rows += [[name, t, k, 20 + (100 - k) / t] for t in (3, 6, 12) for k in (90, 100, 110)]
    (tmp_path / "quotes.csv").write_text(chain_files.as_text(rows))
    flags = "--spot 100 --rate 0.03 --dividend 0.01 --underlying B --unit expiry=months"
    names = "--column underlying=Firma --column expiry=Laufzeit"
    assert main(["calibrate", str(tmp_path / "quotes.csv"), *f"{flags} {names}".split()]) == 0
    assert "9 of another underlying" in capsys.readouterr().out
    assert main(["calibrate", str(tmp_path / "quotes.csv"), "--column", "Firma"]) == 2


def test_a_released_chain_and_its_fit_open_whole():
    chain, fit, record = pickle.loads(PICKLE.read_bytes())
    assert all(getattr(chain, name).tolist() == record[name] for name in ARRAYS)
    assert fit.residuals.tolist() == record["residuals"]
    assert (str(chain), str(fit)) == (record["chain"], record["fit"])
    assert (chain.exercise, chain.cash_dividends, fit.inside) == ("european", None, None)
    assert np.isnan(chain.bids).all() and chain.asks.shape == chain.vols.shape
    assert len(chain[chain.maturities > 1].expiries) == 3
    assert hrg.calibrate(fit.model, chain=chain).rmse == pytest.approx(fit.rmse)
    assert len(chain.plot().lines) == 6 and len(fit.plot().lines) == 12
    put = hrg.European(strike=100, maturity=1, kind="put")
    assert fit.vegas(put, paths=2**13, seed=1).value.sum() == pytest.approx(39, rel=0.1)
    pyplot.close("all")
