"""From a file of option quotes to the price and Greeks of an autocallable note."""

from importlib.resources import files

import heston_rg as hrg

chain = hrg.read_chain(files("heston_rg") / "example_chain.csv")
fit = hrg.calibrate(hrg.StochasticLocalVol, chain=chain)
print(fit)

note = hrg.Autocallable(dates=[0.5, 1, 1.5, 2], initial=chain.spot, coupon=0.04)
greeks = fit.greeks(note)
results = {"price": hrg.price(fit.model, note, tol=0.01)}
results |= {name: getattr(greeks, name) for name in ("delta", "gamma", "vega", "theta", "rho")}
print("\nA two-year autocallable, with 95% intervals")
for name, estimate in results.items():
    print(f"  {name:6}{estimate.value:10.4f} +- {estimate.ci[1] - estimate.value:.4f}")
