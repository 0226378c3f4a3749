"""The golden cases and the public data sets, which live beside the checkout and not in it.

- MRCLAM, data sets 6 and 9: recorded and labelled at UTIAS by Keith Leung and colleagues (2009). The poses of the
  sparse set 9 are from Sunglok Choi's Triangulation Toolbox.
- Maps: the MovingAI benchmark (Stern, Sturtevant and colleagues, 2019; Open Data Commons Attribution), and Nav2's own
  (Apache-2.0).
- Walkers: pedestrians of the ETH data set, tracked and labelled by Pellegrini and colleagues (2009).
- Wi-Fi: the CRAWDAD data set rutgers/noise, by Kaul, Gruteser and Seskar.
"""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
GOLDEN = SHARED / "golden"
MRCLAM = SHARED / "data" / "mrclam6"
MAPS, WIFI = SHARED / "data" / "maps", SHARED / "data" / "wifi" / "links.csv"
WALKERS = SHARED / "data" / "walkers"
SPARSE = SHARED / "data" / "mrclam9_sparse"

needs_golden = pytest.mark.skipif(not GOLDEN.is_dir(), reason="the golden cases are not in ../shared/golden")
needs_maps = pytest.mark.skipif(not MAPS.is_dir(), reason="the maps are not in ../shared/data/maps")
needs_mrclam = pytest.mark.skipif(not MRCLAM.is_dir(), reason="MRCLAM 6 is not in ../shared/data/mrclam6")
needs_walkers = pytest.mark.skipif(not WALKERS.is_dir(), reason="the walkers are not in ../shared/data/walkers")
