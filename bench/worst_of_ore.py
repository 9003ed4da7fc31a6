"""The desk's worst-of autocallable as an ORE scripted trade on correlated Heston assets.

ORE takes one set of Heston parameters for all the assets of a trade, so different ones can only
come from its calibration. Each asset is therefore quoted at its own exact Heston volatilities, at
the strikes ORE calibrates to. The fit is checked and is left out of the time.
"""

import itertools
import math
import tempfile
from pathlib import Path
from typing import Any

import ORE as ore

# Scrambled, so that seeds give independent estimates. "SobolBrownianBridge" ignores the seed.
SEQUENCE = "Burley2020SobolBrownianBridge"
SCHEME = "QuadraticExponential"  # Slightly less biased on this note than the martingale variant.

_TODAY = ore.Date(15, 1, 2025)
_DAY_COUNT = "30/360"  # Makes every quarter exactly 0.25 years.
_PARAMETERS = ("v0", "kappa", "theta", "sigma", "rho")
_EXPIRY_MONTHS = (6, 12, 36)
_MONEYNESS = (-1.0, 0.0, 1.0)  # In at-the-money standard deviations.
_SCRIPT = """
NUMBER k, i, worst, ended;
FOR k IN (1, SIZE(Dates), 1) DO
  worst = Assets[1](Dates[k]);
  FOR i IN (2, SIZE(Assets), 1) DO worst = min(worst, Assets[i](Dates[k])); END;
  IF ended == 0 AND worst >= 100 THEN
    Value = PAY(100 + 2 * k, Dates[k], Dates[k], Ccy);
    ended = 1;
  END;
END;
IF worst >= 60 THEN worst = 100; END;
IF ended == 0 THEN Value = PAY(worst, Dates[SIZE(Dates)], Dates[SIZE(Dates)], Ccy); END;
"""


def _xml(**children: object) -> str:
    """One element for each keyword, or one for each item where its value is a list."""
    return "".join(
        f"<{tag}>{item}</{tag}>"
        for tag, value in children.items()
        for item in (value if isinstance(value, list) else [value])
    )


def _date(months: int) -> Any:
    return _TODAY + ore.Period(months, ore.Months)


def _smile(name: str, asset: dict) -> dict[str, float]:
    """Quotes of the asset's Heston implied volatilities at ORE's calibration points."""
    rate, dividend = (
        ore.YieldTermStructureHandle(ore.FlatForward(_TODAY, asset[key], ore.Actual365Fixed()))
        for key in ("rate", "dividend")
    )
    spot = ore.QuoteHandle(ore.SimpleQuote(asset["spot"]))
    parameters = (asset[key] for key in _PARAMETERS)
    model = ore.HestonModel(ore.HestonProcess(rate, dividend, spot, *parameters))
    surface = ore.HestonBlackVolSurface(ore.HestonModelHandle(model))
    quotes = {}
    for months, moneyness in itertools.product(_EXPIRY_MONTHS, _MONEYNESS):
        t = months / 12
        forward = asset["spot"] * math.exp((asset["rate"] - asset["dividend"]) * t)
        strike = forward * math.exp(moneyness * surface.blackVol(t, forward) * math.sqrt(t))
        key = f"EQUITY_OPTION/RATE_LNVOL/{name}/USD/{_date(months).ISO()}/{strike!r}"
        quotes[key] = surface.blackVol(t, strike)
    return quotes


def _market(assets: dict[str, dict], correlation: list[list[float]]) -> tuple[str, str, list[str]]:
    """Curve configurations, the market that links them, and the quotes."""
    rates = {asset["rate"] for asset in assets.values()}
    if len(rates) != 1:
        raise ValueError("the assets must share one rate")
    end = _date(48).ISO()
    discount = f"DISCOUNT/RATE/USD/FLAT/{end}"
    quotes = {discount: math.exp(-4 * rates.pop())}
    segment = _xml(Direct=_xml(Type="Discount", Quotes=_xml(Quote=discount)))
    common = _xml(CurveDescription="", Currency="USD")
    curve = common + _xml(
        CurveId="FLAT", DiscountCurve="", Segments=segment, YieldCurveDayCounter=_DAY_COUNT
    )
    common += _xml(DayCounter=_DAY_COUNT, Calendar="NullCalendar")

    equities, smiles, pairs = [], [], []
    equity_links = smile_links = pair_links = ""
    for name, asset in assets.items():
        spot, dividend = f"EQUITY/PRICE/{name}/USD", f"EQUITY_DIVIDEND/RATE/{name}/USD/{end}"
        quotes |= {spot: asset["spot"], dividend: asset["dividend"]} | _smile(name, asset)
        head = common + _xml(CurveId=name)
        equities.append(
            head
            + _xml(ForecastingCurve="FLAT", Type="DividendYield", SpotQuote=spot)
            # Extrapolation spares a range check at every step, which more than halves the time.
            + _xml(Quotes=_xml(Quote=dividend), Extrapolation="true", DividendExtrapolation="true")
        )
        smiles.append(head + _xml(Dimension="Smile", Expiries="*", Strikes="*"))
        equity_links += f'<EquityCurve name="{name}">Equity/USD/{name}</EquityCurve>'
        smile_links += (
            f'<EquityVolatility name="{name}">EquityVolatility/USD/{name}</EquityVolatility>'
        )
    for (i, first), (j, second) in itertools.combinations(enumerate(assets), 2):
        quotes[f"CORRELATION/RATE/EQ-{first}/EQ-{second}/1Y/ATM"] = correlation[i][j]
        pair = f"EQ-{first}&amp;EQ-{second}"
        pairs.append(
            common
            + _xml(CurveId=pair, CorrelationType="Generic", QuoteType="RATE", Extrapolation="true")
            + _xml(Index1=f"EQ-{first}", Index2=f"EQ-{second}", Dimension="Constant")
            + _xml(OptionTenors="1Y", BusinessDayConvention="Unadjusted")
        )
        pair_links += f'<Correlation name="{pair}">Correlation/{pair}</Correlation>'

    curves = _xml(
        YieldCurves=_xml(YieldCurve=curve),
        EquityCurves=_xml(EquityCurve=equities),
        EquityVolatilities=_xml(EquityVolatility=smiles),
        Correlations=_xml(Correlation=pairs),
    )
    links = f"""<TodaysMarket><Configuration id="default"/>
      <DiscountingCurves id="default">
        <DiscountingCurve currency="USD">Yield/USD/FLAT</DiscountingCurve>
      </DiscountingCurves>
      <EquityCurves id="default">{equity_links}</EquityCurves>
      <EquityVolatilities id="default">{smile_links}</EquityVolatilities>
      <Correlations id="default">{pair_links}</Correlations></TodaysMarket>"""
    lines = [f"{_TODAY.ISO()} {key} {value!r}" for key, value in quotes.items()]
    return _xml(CurveConfiguration=curves), links, lines


def _engine(paths: int, steps_per_year: int, seed: int) -> str:
    model = {
        "Model": "Heston",
        "BaseCcy": "USD",
        "EnforceBaseCcy": "false",
        "FullDynamicFx": "false",
        "GridCoarsening": "",
    }
    engine = {
        "Engine": "MC",
        "Samples": paths,
        "TimeStepsPerYear": steps_per_year,
        "Seed": seed,
        "SequenceType": SEQUENCE,
        "RegressionOrder": 2,
        "Interactive": "false",
        "CalibrationMoneyness": ",".join(map(str, _MONEYNESS)),
        "Heston.CalibrationExpiries": ",".join(f"{months}M" for months in _EXPIRY_MONTHS),
        "Heston.CalibrationMethod": "ConstantBestFit",
        "Heston.MaxCalibrationAttempts": 0,
        "Heston.RelaxedFellerConstraint": 1e-6,  # As good as off; 0 is refused.
        "Heston.ProcessDiscretization": SCHEME,
        "Heston.QuantoProcessDiscretization": SCHEME,  # Unused, but required.
    }
    model_xml, engine_xml = (
        "".join(f'<Parameter name="{key}">{value}</Parameter>' for key, value in group.items())
        for group in (model, engine)
    )
    product = _xml(
        Model="Generic", ModelParameters=model_xml, Engine="Generic", EngineParameters=engine_xml
    )
    return _xml(PricingEngines=f'<Product type="ScriptedTrade">{product}</Product>')


def _portfolio(names: list[str]) -> str:
    dates = _xml(Date=[_date(3 * k).ISO() for k in range(1, 13)])
    schedule = _xml(Dates=_xml(Calendar="NullCalendar", Dates=dates))
    data = _xml(
        Event=_xml(Name="Dates", ScheduleData=schedule),
        Index=_xml(Name="Assets", Values=_xml(Value=[f"EQ-{name}" for name in names])),
        Currency=_xml(Name="Ccy", Value="USD"),
    )
    script = _xml(Code=f"<![CDATA[{_SCRIPT}]]>", NPV="Value")
    trade = _xml(
        TradeType="ScriptedTrade",
        Envelope=_xml(CounterParty="none"),
        ScriptedTradeData=_xml(Script=script, Data=data),
    )
    return _xml(Portfolio=f'<Trade id="note">{trade}</Trade>')


def _column(report: Any, header: str) -> int:
    return [report.header(i) for i in range(report.columns())].index(header)


def _check_fit(report: Any, assets: dict[str, dict]) -> None:
    columns = (report.dataAsString(_column(report, h)) for h in ("Index", "Name", "Value"))
    fitted = {(index, key): float(value) for index, key, value in zip(*columns, strict=True)}
    for (name, asset), key in itertools.product(assets.items(), _PARAMETERS):
        value = fitted[f"EQ-{name}", key]
        if not math.isclose(value, asset[key], rel_tol=1e-4, abs_tol=1e-6):
            raise RuntimeError(f"ORE fitted {key} = {value} to {name}, not {asset[key]}")


def price(
    assets: list[dict], correlation: list[list[float]], paths: int, steps_per_year: int, seed: int
) -> tuple[float, float]:
    """The note's value, and the seconds ORE's own timer gives for simulation and payoff."""
    ore.Settings.instance().evaluationDate = _TODAY
    named = {f"A{i}": asset for i, asset in enumerate(assets)}
    curves, links, quotes = _market(named, correlation)
    with tempfile.TemporaryDirectory() as folder:
        inputs = ore.InputParameters()
        inputs.setResultsPath(folder)
        inputs.setThreads(1)
        inputs.setAsOfDate(_TODAY.ISO())
        inputs.setBaseCurrency("USD")
        inputs.setEntireMarket(True)
        inputs.setAllFixings(True)
        inputs.setBuildFailedTrades(False)
        inputs.setOutputAdditionalResults(True)  # For the fitted parameters.
        inputs.setConventions("<Conventions/>")
        inputs.setCurveConfigs(curves)
        inputs.setTodaysMarketParams(links)
        inputs.setPricingEngine(_engine(paths, steps_per_year, seed))
        inputs.setPortfolio(_portfolio(list(named)))
        inputs.insertAnalytic("NPV")
        log = Path(folder, "log.txt")
        app = ore.OREApp(inputs, str(log), 7)  # Alerts, critical messages and errors.
        app.run(quotes, [])
        app.closeLog()
        if "assetmodel_calibration" not in app.getReportNames():
            raise RuntimeError(f"ORE did not price the trade:\n{log.read_text()}")
    _check_fit(app.getReport("assetmodel_calibration"), named)
    values, timings = app.getReport("npv"), app.getReport("pricingstats")
    (value,) = values.dataAsReal(_column(values, "NPV"))
    (microseconds,) = timings.dataAsSize(_column(timings, "CumulativeTiming"))
    return value, microseconds / 1e6
