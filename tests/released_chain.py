"""Writes saved/pickles/chain-and-fit.pickle, when run under a release whose chains have no bids.

Beside the chain and the fit it stores what that release said of them, in plain types.
"""

import pickle
from importlib.resources import files
from pathlib import Path

import heston_rg as hrg

PICKLE = Path(__file__).parent / "saved" / "pickles" / "chain-and-fit.pickle"
ARRAYS = ("forwards", "discounts", "strikes", "maturities", "vols", "weights")

if __name__ == "__main__":
    chain = hrg.read_chain(files("heston_rg") / "example_chain.csv")
    assert not hasattr(chain, "bids"), "this is not that release"
    fit = hrg.calibrate(hrg.Heston, chain=chain)
    record = {name: getattr(chain, name).tolist() for name in ARRAYS}
    record |= {"chain": str(chain), "fit": str(fit), "residuals": fit.residuals.tolist()}
    PICKLE.write_bytes(pickle.dumps((chain, fit, record)))
