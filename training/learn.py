"""Makes the files in src/suimon/runoff/learnt, from the public records in ../shared/data.

Run it after any change of the model "best", of the correction's inputs or of the traits. The
argument "networks" or "donors" makes only that file.
"""

import sys

from donors import write_donors
from networks import write_networks
from rivers import all_rivers

if __name__ == "__main__":
    wanted = sys.argv[1:] or ["networks", "donors"]
    if "networks" in wanted:
        write_networks(all_rivers())
    if "donors" in wanted:
        write_donors(all_rivers())
